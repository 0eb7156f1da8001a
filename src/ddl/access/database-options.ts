/** The options that CREATE DATABASE and ALTER DATABASE share. */

import type { DefElem } from '@pgsql/types';
import { PgError } from '../../pg/error.js';
import type { DatabaseRecord } from '../../schema/cluster.js';
import { constantText } from '../../translate/parse/nodes.js';

function flagOf({ defname, arg }: DefElem): boolean | undefined {
  const text = constantText(arg);
  if (text === undefined) return undefined;
  if (/^(true|false|on|off|[01])$/i.test(text)) return /^(true|on|1)$/i.test(text);
  throw new PgError('syntax_error', `${defname} requires a Boolean value`);
}

function limitOf({ arg }: DefElem): number | undefined {
  const text = constantText(arg) ?? '-1';
  if (!/^-?\d+$/.test(text)) throw new PgError('syntax_error', 'connection_limit requires an integer value');
  if (Number(text) < -1) throw new PgError('invalid_parameter_value', `invalid connection limit: ${text}`);
  return text === '-1' ? undefined : Number(text);
}

/** What the option changes in a database's record. Gives nothing for one of another kind. */
export function recordedOption(option: DefElem): Partial<DatabaseRecord> | undefined {
  if (option.defname === 'is_template') return { isTemplate: flagOf(option) };
  if (option.defname === 'allow_connections') return { allowsConnections: flagOf(option) };
  return option.defname === 'connection_limit' ? { connectionLimit: limitOf(option) } : undefined;
}
