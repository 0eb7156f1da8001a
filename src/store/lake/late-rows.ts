/** Rows that another transaction put into an empty lake table in the moment when our copy replaced it. */

import { isDeepStrictEqual } from 'node:util';
import { HIDDEN_SCHEMA, LAKE_CATALOG } from '../../engine/api.js';
import { quoteText } from '../../pg/quote.js';
import type { Relation, Schema } from '../../schema/model.js';
import { readAll } from '../../schema/stored-columns.js';
import { SQL } from '../../sql/fragment.js';
import { convertedColumns, type TableChange } from '../table-change.js';
import type { StoreSession } from '../transaction.js';
import { snapshotId } from './snapshot-id.js';
import { convertedRows, valueRules } from './values.js';

/** Our commit is the first after `start` to record the table: an earlier one would have been a conflict. */
async function versionBeforeCommit(session: StoreSession, { oid }: Relation, start: number): Promise<number> {
  const now = await snapshotId(session.connection);
  if (now === start + 1) return start;
  const records = [LAKE_CATALOG, HIDDEN_SCHEMA, 'objects'].map(quoteText).join(', ');
  const [row] = await session.connection.rows(
    `SELECT (min(snapshot_id) - 1)::VARCHAR FROM ducklake_table_insertions(${records}, ${start + 1}, ${now}) WHERE oid = ${oid}`,
  );
  return Number(row?.[0] ?? start);
}

const sameShape = (one: Relation, other: Relation): boolean =>
  one.sql === other.sql && isDeepStrictEqual(one.columns, other.columns);

/**
 * Moves them into the copy, or else says where they are. The transaction began at snapshot `start` with the schema
 * `was`, and has committed, so nothing here may fail it.
 */
export async function rescueLateRows(
  session: StoreSession,
  change: TableChange,
  { start, was, is }: { start: number; was: Schema; is: Schema },
): Promise<void> {
  const { before, after } = change;
  const [original, final] = [was.relationWithOid(before.oid), is.relationWithOid(before.oid)];
  if (!original || !final) return;
  let source = `the history of ${original.sql}`;
  try {
    const version = await versionBeforeCommit(session, original, start);
    if (version === start) return;
    source = `${original.sql} AT (VERSION => ${version})`;
    if ((await session.connection.rows(`SELECT 1 FROM ${source} LIMIT 1`)).length === 0) return;
    // After any other change in the transaction, the copy's conversion is not the whole way.
    if (sameShape(original, before) && sameShape(after, final)) {
      const rows = SQL`SELECT ${convertedColumns(change)} FROM (SELECT ${readAll(before)} FROM ${source})`;
      await session.connection.run(SQL`INSERT INTO ${after.sql} ${convertedRows(after, rows, valueRules(after))}`);
      return;
    }
  } catch {
    // The warning below covers this too.
  }
  session.notify({
    severity: 'WARNING',
    condition: 'warning',
    message: `rows that were written to "${original.name}" while it was being altered could not be carried over: read them from ${source}`,
  });
}
