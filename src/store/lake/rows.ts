/** Writes to a lake table, where not every row has an id of its own and not every conflict is seen. */

import type { Connection } from '../../engine/api.js';
import { unsupported } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import { isConverted } from '../../schema/stored-columns.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { columnsOfKey, enforcedKeys } from '../keys.js';
import { type InsertFrom, newName, removesRows, type StagedChanges, stagedRows } from '../staged.js';
import type { RowStorage } from '../store.js';
import { rewriteConflictTable } from './conflicts.js';
import { FIRST_PROVISIONAL_ID, rowIdSql } from './row-id.js';
import { checkAllKeys, checkChanges } from './unique-keys.js';
import { needsValuesVerified, storedValue, updateRules, verifyValues } from './values.js';

const IS_KEPT = `duckgres_action = 'update' AND duckgres_row < ${FIRST_PROVISIONAL_ID}`;
const IS_DELETED = `duckgres_action <> 'insert' AND NOT (${IS_KEPT})`;
const IS_INSERTED = `duckgres_action <> 'delete' AND NOT (${IS_KEPT})`;

/**
 * An UPDATE keeps a row's identity, which the lake's change feed shows. A row with a provisional id has none to keep,
 * so it is deleted and inserted. The DELETE goes first, since any other write may shift such rows.
 */
async function changeRows(connection: Connection, changes: StagedChanges, insertFrom: InsertFrom): Promise<void> {
  const { table, stage } = changes;
  const rows = (test: string): Sql => stagedRows(changes, test);
  const list = table.columns
    .map((column) => `${quoteName(column.name)} = ${storedValue(column, `staged.${newName(column)}`)}`)
    .join(', ');
  const target = `${table.sql} AS target`;
  const writes = [
    [
      IS_DELETED,
      SQL`DELETE FROM ${target} WHERE ${rowIdSql(table, 'target')} IN (SELECT duckgres_row FROM ${rows(IS_DELETED)})`,
    ],
    [
      IS_KEPT,
      SQL`UPDATE ${target} SET ${list} FROM ${rows(IS_KEPT)} AS staged WHERE target.rowid = staged.duckgres_row`,
    ],
    [IS_INSERTED, insertFrom(rows(IS_INSERTED))],
  ] as const;
  const [counts] = await connection.rows(
    `SELECT ${writes.map(([test]) => `CAST(count(*) FILTER (${test}) AS VARCHAR)`).join(', ')} FROM ${stage}`,
  );
  for (const [index, [, sql]] of writes.entries()) {
    const wanted = Number(counts?.[index]);
    if (wanted > 0 && (await connection.run(sql)) !== wanted)
      throw unsupported(
        `this write to rows of "${table.name}" that the lake cannot tell apart`,
        'Make one change to the table in each statement, with no RETURNING, FROM or USING.',
      );
  }
}

export const LAKE_ROWS: RowStorage = {
  supportsReturning: false,
  seesUpdateConflicts: true,
  // Each batch becomes a file.
  loadBatchBytes: 48 * 1024 * 1024,
  rowIdSql,
  needsStaging(table, assigned) {
    if (assigned && (assigned.some(isConverted) || updateRules(table, assigned).length > 0)) return true;
    return enforcedKeys(table).some(
      (index) => !assigned || columnsOfKey(table, index).some((column) => assigned.includes(column)),
    );
  },
  needsVerifying: (table) => enforcedKeys(table).length > 0 || table.columns.some(needsValuesVerified),
  async verifyRows(connection, table) {
    await verifyValues(connection, table);
    await checkAllKeys(connection, table);
  },
  async applyChanges(connection, changes, insertFrom) {
    await checkChanges(connection, changes);
    if (removesRows(changes)) await changeRows(connection, changes, insertFrom);
    else await connection.run(insertFrom(stagedRows(changes, "duckgres_action = 'insert'")));
  },
  forcedConflict({ lakeMissesConflicts }, table, write) {
    if (write === 'delete' && !lakeMissesConflicts) return undefined;
    return (connection) => rewriteConflictTable(connection, table);
  },
};
