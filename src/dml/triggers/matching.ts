/** Which triggers fire, and what they see. */

import { unsupported } from '../../pg/error.js';
import type { Relation, Trigger, TriggerEvent, UserFunction } from '../../schema/model.js';
import { descendantsOf } from '../../schema/partitions.js';
import { nameIn, quoteIfNeeded, replaceTokens } from '../../translate/parse/parser.js';
import type { SessionView } from '../../translate/plan.js';
import { parseProgram } from '../../translate/procedural/parse.js';
import { arrayOf, T } from '../../types/builtin.js';
import type { TypedValue } from '../../types/sql-type.js';

/** What happens to a table. `assigned` are the columns that an UPDATE names. */
export interface Event {
  readonly table: Relation;
  readonly action: TriggerEvent;
  readonly assigned?: readonly string[];
}

function isListed({ columns }: Trigger, { table, action, assigned }: Event): boolean {
  if (!columns || action !== 'update') return true;
  if (!assigned) throw unsupported('this statement on a table with an UPDATE OF trigger');
  return table.columns.some(({ number, name }) => columns.includes(number) && assigned.includes(name));
}

/** In PostgreSQL a row that moves fires the triggers of a delete and an insert, and each trigger knows its partition. */
function checkPartitioned(session: SessionView, { table, action, assigned = [] }: Event): void {
  const { schema } = session;
  const active = (table.triggers ?? []).filter(({ mode }) => mode !== 'D');
  const asksForTable = active.some((trigger) => {
    const { words } = parseProgram(routineOf(session, trigger).body);
    return (
      trigger.events.includes(action) &&
      ['tg_relid', 'tg_relname', 'tg_table_name', 'tg_table_schema'].some((name) => words.has(name))
    );
  });
  if (asksForTable) throw unsupported("a trigger on a partitioned table that asks for its table's name");
  const keys = [table, ...descendantsOf(schema, table)].flatMap(
    (one) =>
      one.partitioning?.keys.map(({ column }) => one.columns.find(({ number }) => number === column)?.name) ?? [],
  );
  const mayMove = action === 'update' && keys.some((name) => name === undefined || assigned.includes(name));
  if (mayMove && active.some(({ timing, events }) => timing === 'after' || events.some((event) => event !== 'update')))
    throw unsupported('an update of the partition key of a table with such triggers');
}

/** In the order in which they fire, which is that of their names. */
export function triggersFor(
  session: SessionView,
  event: Event,
  timing: Trigger['timing'],
  forEachRow: boolean,
): Trigger[] {
  if (event.table.partitioning) checkPartitioned(session, event);
  const modes = ['A', session.setting('session_replication_role') === 'replica' ? 'R' : 'O'];
  return (event.table.triggers ?? [])
    .filter((trigger) => trigger.timing === timing && trigger.forEachRow === forEachRow && modes.includes(trigger.mode))
    .filter((trigger) => trigger.events.includes(event.action) && isListed(trigger, event))
    .toSorted((a, b) => Buffer.compare(Buffer.from(a.name), Buffer.from(b.name)));
}

export function routineOf({ schema }: SessionView, trigger: Trigger): UserFunction {
  const routine = schema.objectWithOid(trigger.routine);
  if (routine?.kind !== 'function') throw new TypeError(`trigger ${trigger.name} has lost its function`);
  return routine;
}

/** Its WHEN, with the names that the columns have now. */
export function conditionOf(table: Relation, { condition }: Trigger): string | undefined {
  if (!condition) return undefined;
  const numbers = new Map(Object.entries(condition.columns));
  return replaceTokens(condition.source, (index, tokens) => {
    const isField = tokens[index - 1]?.text === '.' && ['old', 'new'].includes(nameIn(tokens[index - 2]) ?? '');
    const column = isField
      ? table.columns.find(({ number }) => number === numbers.get(nameIn(tokens[index]) ?? ''))
      : undefined;
    return column && quoteIfNeeded(column.name);
  });
}

/** All but NEW and OLD. */
export function triggerVariables(
  { table, action }: Event,
  { name, timing, forEachRow, args }: Trigger,
): [string, TypedValue][] {
  return Object.entries({
    tg_name: { type: T.name, value: name },
    tg_when: { type: T.text, value: timing.toUpperCase() },
    tg_level: { type: T.text, value: forEachRow ? 'ROW' : 'STATEMENT' },
    tg_op: { type: T.text, value: action.toUpperCase() },
    tg_relid: { type: T.oid, value: table.oid },
    tg_relname: { type: T.name, value: table.name },
    tg_table_name: { type: T.name, value: table.name },
    tg_table_schema: { type: T.name, value: table.namespace.name },
    tg_nargs: { type: T.int4, value: args.length },
    tg_argv: { type: { ...arrayOf(T.text), fromZero: true }, value: args.length > 0 ? args : null },
  });
}
