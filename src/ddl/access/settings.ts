import type { Node, VariableSetStmt } from '@pgsql/types';
import { PgError } from '../../pg/error.js';
import { denied } from '../../schema/authority.js';
import { constantText } from '../../translate/parse/nodes.js';
import { quoteIfNeeded } from '../../translate/parse/parser.js';
import type { Definition } from '../definition.js';
import { authorityOf } from './rules.js';

/** They would let their author act as another role, or turn off another's foreign keys and triggers. */
const FOR_SUPERUSERS = ['role', 'session_authorization', 'session_replication_role'];

/** A role's or a database's defaults, each `name=value`, after the SET or RESET of an ALTER. */
export function withSetting(
  ddl: Definition,
  settings: readonly string[] | undefined,
  { kind, name: given = '', args = [] }: VariableSetStmt,
): string[] {
  const { session } = ddl.analyzer;
  const current = session.setting(given);
  if (kind !== 'VAR_RESET_ALL' && current === undefined && !given.includes('.'))
    throw new PgError('undefined_object', `unrecognized configuration parameter "${given}"`);
  const key = given.toLowerCase();
  if (FOR_SUPERUSERS.includes(key) && authorityOf(ddl).ofServer.isRestricted)
    throw denied(`permission denied to set parameter "${key}"`);
  const textOf = (arg: Node): string =>
    key === 'search_path' ? quoteIfNeeded(constantText(arg) ?? '') : (constantText(arg) ?? '');
  const kept = (kind === 'VAR_RESET_ALL' ? [] : (settings ?? [])).filter(
    (one) => !one.toLowerCase().startsWith(`${key}=`),
  );
  const value =
    kind === 'VAR_SET_CURRENT' ? current : kind === 'VAR_SET_VALUE' ? args.map(textOf).join(', ') : undefined;
  return value === undefined ? kept : [...kept, session.defaultSetting(given, value)];
}
