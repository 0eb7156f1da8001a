/** Deferrable unique keys. A store would check them row by row, so the server does, after the statement or at commit. */

import type { Connection } from '../engine/api.js';
import type { Index, Relation } from '../schema/model.js';
import { readRows } from '../schema/stored-columns.js';
import { duplicateKey, keysOf, repeatedKeySql } from '../store/keys.js';
import { newValuesByName, type StagedChanges } from '../store/staged.js';

/** The values of a key that several of the table's rows have, if there are such. */
export async function repeatedKey(connection: Connection, table: Relation, index: Index): Promise<string | undefined> {
  const [row] = await connection.rows(`${repeatedKeySql(index, readRows(table))} LIMIT 1`);
  return row && String(row[0]);
}

/** The same among the keys of changes that have been applied. */
export async function repeatedNewKey(
  connection: Connection,
  { table, stage }: StagedChanges,
  index: Index,
): Promise<string | undefined> {
  const keys = keysOf(index)
    .map((sql, place) => `${sql} AS k${place}`)
    .join(', ');
  const names = index.keys.map((_, place) => `k${place}`).join(', ');
  const named = newValuesByName(table);
  const [row] = await connection.rows(`
    SELECT concat_ws(', ', ${names}) FROM (SELECT ${keys} FROM ${readRows(table)}) AS stored
    SEMI JOIN (SELECT ${keys} FROM (SELECT ${named} FROM ${stage} WHERE duckgres_action <> 'delete')) AS fresh USING (${names})
    GROUP BY ${names} HAVING count(*) > 1 LIMIT 1`);
  return row && String(row[0]);
}

export async function requireUnique(connection: Connection, table: Relation, index: Index): Promise<void> {
  const values = await repeatedKey(connection, table, index);
  if (values !== undefined) throw duplicateKey(table, index, values);
}
