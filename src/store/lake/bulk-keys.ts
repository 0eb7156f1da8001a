/** Cheap tests that spare a large load the hash tables of a full check, as they do whenever its keys rise. */

import type { Connection } from '../../engine/api.js';
import { SQL, type Sql } from '../../sql/fragment.js';

/** Below this many rows, the tests cost more than they save. */
export const MANY_KEYS = 10_000;

/** Whether each row of `keys`, whose columns are `names`, is greater than the one before it. Then no two are equal. */
export async function keysRise(connection: Connection, keys: Sql, names: readonly string[]): Promise<boolean> {
  const key = names.length > 1 ? `row(${names.join(', ')})` : names.join();
  const falls = await connection.rows(SQL`
    SELECT 1 FROM (${keys}) WHERE ${names.join(' IS NOT NULL AND ')} IS NOT NULL
    QUALIFY ${key} <= lag(${key}) OVER () LIMIT 1`);
  return falls.length === 0;
}

/** Whether no row of `stored` lies within the range of `keys`, by their column `name`. */
export async function rangeIsFree(connection: Connection, stored: Sql, keys: Sql, name: string): Promise<boolean> {
  const within = await connection.rows(SQL`
    SELECT 1 FROM (${stored})
    WHERE ${name} >= (SELECT min(${name}) FROM (${keys})) AND ${name} <= (SELECT max(${name}) FROM (${keys})) LIMIT 1`);
  return within.length === 0;
}
