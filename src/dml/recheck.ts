/** After a wait, PostgreSQL tests again only the rows that the statement had found. One that starts again must leave out any others. */

import type { Connection } from '../engine/api.js';
import { readColumn } from '../schema/stored-columns.js';
import { enforcedKeys } from '../store/keys.js';
import type { RowLock } from '../store/locks/requests.js';
import { type ColumnSql, identifyingKey, keyHash } from '../store/locks/row-keys.js';
import { oldName, type StagedChanges } from '../store/staged.js';
import type { FoundRows } from '../translate/plan.js';

/** Gives nothing if `locks` do not list the keys of the staged rows. */
export function foundRows({ table }: StagedChanges, locks: readonly RowLock[], count: number): FoundRows | undefined {
  const own = locks.filter(({ id }) => id === String(table.oid));
  return own.every(({ keys }) => keys)
    ? { count, keys: new Set(own.flatMap(({ keys = [] }) => [...keys])) }
    : undefined;
}

/**
 * Deletes from the stage the rows that the `first` attempt did not find, and gives their number. It leaves them if one of the
 * first rows is gone, since that may be among them under a new key.
 */
export async function dropLateRows(
  connection: Connection,
  { table, stage }: StagedChanges,
  first: FoundRows,
  now: FoundRows,
): Promise<number> {
  const key = identifyingKey(table, enforcedKeys(table));
  if (!key || [...now.keys].every((hash) => first.keys.has(hash))) return 0;
  const wasFound = (sqlOf: ColumnSql): string =>
    `${keyHash(table, key, sqlOf).text} IN (SELECT unnest(CAST('[${[...first.keys].join(', ')}]' AS UBIGINT[])))`;
  const remaining = `SELECT count(*) FROM ${table.sql} AS stored WHERE ${wasFound((column) => readColumn('stored', column))}`;
  return connection.run(`DELETE FROM ${stage} WHERE NOT ${wasFound(oldName)} AND (${remaining}) >= ${first.count}`);
}
