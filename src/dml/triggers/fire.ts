import { PgError } from '../../pg/error.js';
import type { Relation, Trigger } from '../../schema/model.js';
import { rowTypeOf } from '../../schema/row-type.js';
import type { Execution } from '../../translate/plan.js';
import type { Activity, TransitionTables } from '../../translate/routine-host.js';
import type { TypedValue } from '../../types/sql-type.js';
import type { HeldRow } from './held-rows.js';
import { conditionOf, type Event, routineOf, triggersFor, triggerVariables } from './matching.js';

const shapeOf = (table: Relation | undefined): string =>
  JSON.stringify([
    table?.columns.map(({ name, type }) => [name, type.storage]),
    table?.constraints.length,
    table?.indexes.length,
  ]);

/** Has the interpreter run a trigger's function once. */
export async function fire(
  execution: Execution,
  event: Event,
  trigger: Trigger,
  row?: HeldRow,
  tables?: TransitionTables,
): Promise<{ readonly row?: TypedValue; readonly activity: Activity }> {
  const { session, routines, signal } = execution;
  const { table, action } = event;
  signal.throwIfAborted();
  await execution.allowRestart();
  const rowType = rowTypeOf(table);
  const variables = new Map([
    ...triggerVariables(event, trigger),
    ['old', { type: rowType, value: row && action !== 'insert' ? row.old : null }],
    ['new', { type: rowType, value: row && action !== 'delete' ? row.new : null }],
  ]);
  const [routine, condition] = [routineOf(session, trigger), conditionOf(table, trigger)];
  const usesResult = trigger.timing === 'before' && trigger.forEachRow;
  const before = session.schema.relationWithOid(table.oid);
  const outcome = await routines.fire({ routine, rowType, variables, condition, tables, usesResult });
  const after = session.schema.relationWithOid(table.oid);
  if (after !== before && shapeOf(after) !== shapeOf(before))
    throw new PgError(
      'object_in_use',
      `cannot alter table "${table.name}" because it is being used by active queries in this session`,
    );
  return outcome;
}

export async function fireForStatement(execution: Execution, event: Event, timing: Trigger['timing']): Promise<void> {
  for (const trigger of triggersFor(execution.session, event, timing, false)) await fire(execution, event, trigger);
}
