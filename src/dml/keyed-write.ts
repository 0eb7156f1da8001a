/** An UPDATE or DELETE that names its row by a key. Finding the row again costs less than holding it in a stage. */

import type { Node } from '@pgsql/types';
import type { Relation } from '../schema/model.js';
import { hasTriggers } from '../schema/triggers.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { enforcedKeys, isOnColumns } from '../store/keys.js';
import { uniqueKeys } from '../store/locks/row-keys.js';
import { oldName } from '../store/staged.js';
import { storeOf } from '../store/stores.js';
import { findAll, namesOf, nodeAs } from '../translate/parse/nodes.js';
import type { Execution, Outcome } from '../translate/plan.js';
import { type Changes, TARGET, targetColumn } from './changes.js';
import { explained } from './constraint-errors.js';
import { lockHashes } from './row-locks.js';
import { runStatement } from './run-statement.js';

/** The columns that a condition sets equal to something that reads no row. */
function fixedColumns(test: Node | undefined): string[] {
  const { boolop, args = [] } = nodeAs(test, 'BoolExpr') ?? {};
  if (boolop === 'AND_EXPR') return args.flatMap(fixedColumns);
  const { kind, name, lexpr, rexpr } = nodeAs(test, 'A_Expr') ?? {};
  if (kind !== 'AEXPR_OP' || namesOf(name).join() !== '=' || findAll(test, 'ColumnRef').length !== 1) return [];
  return namesOf((nodeAs(lexpr, 'ColumnRef') ?? nodeAs(rexpr, 'ColumnRef'))?.fields).slice(-1);
}

/** Whether `test` picks a row by a key, in a table whose store replaces a row that is updated. */
export function picksByKey(table: Relation, test: Node | undefined): boolean {
  const keys = enforcedKeys(table);
  const isPlain =
    !storeOf(table).sharing && keys.length === uniqueKeys(table).length && !hasTriggers(table, ['update', 'delete']);
  const fixed = isPlain ? fixedColumns(test) : [];
  return keys.some(
    (index) => isOnColumns(table, index) && index.keys.every(({ column = '' }) => fixed.includes(column)),
  );
}

/** A FROM item with the old side of a stage, for the stored row that has this id. */
function storedRow({ table, actions: [action] }: Changes, id: string): string {
  const values = table.columns.map((column) => SQL`${targetColumn(column)} AS ${oldName(column)}`);
  const rowId = storeOf(table).rowIdSql(table, TARGET);
  return SQL`(SELECT '${action ?? ''}' AS duckgres_action, ${rowId} AS duckgres_row, ${SQL.join(values)}
    FROM ${table.sql} AS ${TARGET} WHERE ${rowId} = ${id})`.text;
}

/** Locks the row and keeps it, and then runs `sql`, which must come to the same one. Gives nothing if it finds several. */
export async function runByKey(
  execution: Execution,
  changes: Changes,
  sql: Sql,
  givesRows: boolean,
): Promise<Outcome | undefined> {
  const { session, parameters } = execution;
  const { list, locksOf } = lockHashes(session.schema, changes);
  const probe = SQL`SELECT ${SQL.join([...list, 'CAST(duckgres_row AS VARCHAR)'])} FROM (${changes.sql})`;
  const [row, another] = await session.connection.rows(probe, parameters);
  if (!row) return { rowCount: 0 };
  if (another) return undefined;
  await execution.lockRows(locksOf([row]));
  await execution.noteStaged({ ...changes, stage: storedRow(changes, String(row.at(-1))) }, 1);
  return runStatement(execution, sql, givesRows, []).catch((error) => Promise.reject(explained(changes, error)));
}
