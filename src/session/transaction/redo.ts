/** Puts kept writes into a new transaction of DuckDB's. */

import { namedError } from '../../dml/constraint-errors.js';
import type { Connection } from '../../engine/api.js';
import type { Relation } from '../../schema/model.js';
import { SCRATCH_PREFIX } from '../../schema/names.js';
import { removalSql } from '../../store/kept-rows.js';
import { storeOf } from '../../store/stores.js';
import { concurrentUpdate } from './commit-log.js';
import type { KeptState, LoggedStatement, Removal } from './kept-writes.js';
import type { RowList } from './row-lists.js';

/** Makes a temporary table of each list, and gives their names. */
async function load(connection: Connection, lists: readonly RowList[]): Promise<Map<RowList, string>> {
  const names = new Map(lists.map((list, index) => [list, `${SCRATCH_PREFIX}kept_${index}`]));
  const creations = [...names].map(([{ columnsSql }, name]) => `CREATE TEMP TABLE ${name} (${columnsSql})`);
  if (creations.length > 0) await connection.run(creations.join('; '));
  for (const [list, name] of names) await connection.raw.append(name, list.read());
  return new Map([...names].map(([list, name]) => [list, `temp.main.${name}`]));
}

/** Locks keep the rows as they were, except from a program that writes to the lake without them. */
async function remove(connection: Connection, { table, rows }: Removal, kept: string): Promise<void> {
  if ((await connection.run(removalSql(table, kept))) !== rows.length) throw concurrentUpdate();
  await storeOf(table).forcedConflict(connection, table, 'delete')?.(connection);
}

async function clearOwnRows(connection: Connection, table: Relation): Promise<void> {
  const rows = `FROM ${table.sql} WHERE ${storeOf(table).ownRows(table)?.testSql}`;
  if ((await connection.rows(`SELECT 1 ${rows} LIMIT 1`)).length > 0) await connection.run(`DELETE ${rows}`);
}

export async function redo(
  connection: Connection,
  log: readonly (LoggedStatement | Removal)[],
  { tables, redefined }: KeptState,
): Promise<void> {
  const lists = [...log, ...tables.values()].flatMap((entry) => ('rows' in entry ? entry.rows : []));
  const names = await load(
    connection,
    lists.filter(({ length }) => length > 0),
  );
  for (const entry of log) {
    const name = 'rows' in entry ? names.get(entry.rows) : undefined;
    if ('sql' in entry) await connection.run(entry.sql, entry.parameters);
    else if (entry.followsDefinition) await clearOwnRows(connection, entry.table);
    if ('rows' in entry && name) await remove(connection, entry, name);
  }
  for (const [oid, kept] of tables) {
    const name = names.get(kept.rows);
    if (redefined.has(oid)) await clearOwnRows(connection, kept.table);
    if (!name) continue;
    const virtual = kept.table.columns.flatMap((column, index) => (column.virtual ? `c${index + 1}` : []));
    await connection
      .run(
        `INSERT INTO ${kept.table.sql} SELECT *${virtual.length > 0 ? ` EXCLUDE (${virtual.join(', ')})` : ''} FROM ${name}`,
      )
      .catch((error: unknown) => Promise.reject(namedError(kept.table, error)));
  }
  if (names.size > 0) await connection.run([...names.values()].map((name) => `DROP TABLE ${name}`).join('; '));
}
