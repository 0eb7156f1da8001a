import type { Node, VariableSetStmt } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { constantText, nodeAs } from '../../translate/parse/nodes.js';
import { quoteIfNeeded } from '../../translate/parse/parser.js';
import { CHECKED_BY_ROLE } from '../access.js';
import type { Session } from '../session.js';
import type { Command } from '../statement.js';
import { action, outsideBlock, warn } from './action.js';

/** The hours of `INTERVAL '+05:30' HOUR TO MINUTE` or `INTERVAL '-8 hours'`. */
function intervalHours(text: string): string {
  const [, sign, hours, minutes = '0'] = /^\s*([+-]?)(\d+(?:\.\d+)?)(?::(\d\d)(?::00)?|\s*h\w*)?\s*$/i.exec(text) ?? [];
  return hours === undefined ? text : `${sign}${Number(hours) + Number(minutes) / 60}`;
}

function argumentText(node: Node | undefined, quote = false): string {
  const cast = nodeAs(node, 'TypeCast');
  if (cast) return intervalHours(argumentText(cast.arg));
  const text = constantText(node);
  if (text !== undefined) return quote && nodeAs(node, 'A_Const')?.sval ? quoteIfNeeded(text) : text;
  throw new PgError('syntax_error', 'SET takes only constants', { hint: 'Use set_config() to pass a parameter.' });
}

/** `prefix` is `default_` for SET SESSION CHARACTERISTICS. */
export function setTransactionModes(
  { settings }: Session,
  modes: readonly Node[],
  prefix: string,
  local: boolean,
): void {
  for (const mode of modes) {
    if ('DefElem' in mode) settings.set(prefix + mode.DefElem.defname, argumentText(mode.DefElem.arg), local);
  }
}

function warnOutsideBlock(session: Session, command: string): void {
  const error = outsideBlock(session, command);
  if (error) warn(session, error);
}

function setModes(session: Session, { name, args = [], is_local: local = false }: VariableSetStmt): void {
  if (name === 'TRANSACTION SNAPSHOT') throw unsupported('SET TRANSACTION SNAPSHOT');
  if (name === 'TRANSACTION') warnOutsideBlock(session, 'SET TRANSACTION');
  setTransactionModes(session, args, name === 'TRANSACTION' ? '' : 'default_', local);
}

async function setOne(session: Session, node: VariableSetStmt): Promise<void> {
  const { settings, context } = session;
  const { name = '', args = [], kind, is_local: local = false } = node;
  const definition = settings.find(name);
  const list = definition?.kind.list;
  if (local) warnOutsideBlock(session, 'SET LOCAL');
  if (args.length > 1 && !list) throw new PgError('invalid_parameter_value', `SET ${name} takes only one argument`);
  const given =
    kind === 'VAR_SET_VALUE' ? args.map((arg) => argumentText(arg, list === 'names')).join(', ') : undefined;
  if (given !== undefined && CHECKED_BY_ROLE.has(name.toLowerCase())) await context.environment();
  settings.set(name, kind === 'VAR_SET_CURRENT' ? settings.show(name) : given, local);
  // Only DuckDB can check a value for one of its own settings.
  if (definition?.engine) await context.environment();
}

export function setVariable(session: Session, node: VariableSetStmt): Command {
  if (node.kind === 'VAR_RESET_ALL') return action('RESET', () => session.settings.resetAll());
  if (node.kind === 'VAR_SET_MULTI') return action('SET', () => setModes(session, node));
  return action(node.kind === 'VAR_RESET' ? 'RESET' : 'SET', () => setOne(session, node));
}
