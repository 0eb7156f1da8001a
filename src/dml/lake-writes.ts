/** Writes to a lake table, where not every row has an id of its own and not every conflict is seen. */

import type { Connection } from '../engine/api.js';
import { unsupported } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import type { Relation } from '../schema/model.js';
import { isInLake } from '../schema/names.js';
import { conflictToken } from '../schema/records.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { FIRST_PROVISIONAL_ID, rowIdSql } from '../translate/query/row-id.js';
import { insertSql, newName, type Staged, TARGET } from './changes.js';

const IS_KEPT = `duckgres_action = 'update' AND duckgres_row < ${FIRST_PROVISIONAL_ID}`;
const IS_DELETED = `duckgres_action <> 'insert' AND NOT (${IS_KEPT})`;
const IS_INSERTED = `duckgres_action <> 'delete' AND NOT (${IS_KEPT})`;

/** Two deletes from a file that already has deleted rows would both commit, and its other rows would then show twice. */
export const deleteNeedsToken = (connection: Connection, table: Relation): boolean =>
  connection.lakeMissesConflicts && isInLake(table);

/** Of two transactions that do this for a table, the later fails to commit. */
export async function takeToken(connection: Connection, table: Relation): Promise<void> {
  const token = conflictToken(table);
  // Unlike an UPDATE, neither step writes a file.
  await connection.run(`CREATE TABLE IF NOT EXISTS ${token} (uses BIGINT); DELETE FROM ${token}`);
  await connection.run(`INSERT INTO ${token} VALUES (1)`);
}

/**
 * An UPDATE keeps a row's identity, which the lake's change feed shows. A row with a provisional id has none to keep,
 * so it is deleted and inserted. The DELETE goes first, since any other write may shift such rows.
 */
export async function changeLakeRows(connection: Connection, { table, stage }: Staged): Promise<void> {
  const rows = (test: string): Sql => SQL`(SELECT * FROM ${stage} WHERE ${test})`;
  const list = table.columns.map((column) => `${quoteName(column.name)} = staged.${newName(column)}`).join(', ');
  const target = `${table.sql} AS ${TARGET}`;
  const writes = [
    [
      IS_DELETED,
      SQL`DELETE FROM ${target} WHERE ${rowIdSql(table, TARGET)} IN (SELECT duckgres_row FROM ${rows(IS_DELETED)})`,
    ],
    [
      IS_KEPT,
      SQL`UPDATE ${target} SET ${list} FROM ${rows(IS_KEPT)} AS staged WHERE ${TARGET}.rowid = staged.duckgres_row`,
    ],
    [IS_INSERTED, insertSql(table, rows(IS_INSERTED))],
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
