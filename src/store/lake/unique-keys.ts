/** The lake has no indexes, so a key is kept unique by looking for the new values among the stored ones. */

import type { Connection } from '../../engine/api.js';
import { quoteName } from '../../pg/quote.js';
import type { Column, Index, Relation, RowRule } from '../../schema/model.js';
import { readAll, readRows } from '../../schema/stored-columns.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { columnsOfKey, duplicateKey, enforcedKeys, keysOf, repeatedKeySql } from '../keys.js';
import { checkRules, failureBranches, nullRules } from '../row-rules.js';
import { newName, newValuesByName, oldName, removesRows, type StagedChanges } from '../staged.js';
import { keysRise, MANY_KEYS, rangeIsFree } from './bulk-keys.js';
import { rowIdSql } from './row-id.js';
import { textRules, valueRules } from './values.js';

const differs = (column: Column): string => `${oldName(column)} IS DISTINCT FROM ${newName(column)}`;

/** A FROM item with the staged rows that pass `test`, whose new values have their columns' own names. */
function newRows({ table, stage }: StagedChanges, test: string): string {
  const named = newValuesByName(table);
  return `(SELECT ${named} FROM ${stage} WHERE ${test})`;
}

/** Like `newRows` for the updated rows, with NULL for each value that stays as it was. */
function changedValues({ table, stage }: StagedChanges): string {
  const named = table.columns.map(
    (column) => `CASE WHEN ${differs(column)} THEN ${newName(column)} END AS ${quoteName(column.name)}`,
  );
  return `(SELECT ${named.join(', ')} FROM ${stage} WHERE duckgres_action = 'update')`;
}

/** A subquery that fails if one of `rows` breaks a rule. */
const failureSql = (rules: readonly RowRule[], rows: string): Sql =>
  rules.length > 0 ? SQL`(SELECT count(CASE ${SQL.join(failureBranches(rules), ' ')} END) FROM ${rows})` : SQL`0`;

/** The condition that a staged row gives the key a value that the row did not have. */
function bringsKey({ table, actions }: StagedChanges, index: Index): string {
  const changed = actions.includes('update') ? columnsOfKey(table, index).map(differs) : [];
  return `(duckgres_action = 'insert' OR duckgres_action = 'update' AND (${changed.join(' OR ') || 'false'}))`;
}

const keyNames = ({ keys }: Index): string[] => keys.map((_, place) => `k${place}`);

function keyValues(index: Index, rows: Sql | string): Sql {
  const list = keysOf(index).map((sql, place) => `${sql} AS k${place}`);
  return SQL`SELECT ${list.join(', ')} FROM ${rows}`;
}

/** The stored rows that keep their value of the key. */
function remainingRows(changes: StagedChanges, index: Index): Sql {
  const { table, stage } = changes;
  if (!removesRows(changes)) return SQL.of(readRows(table));
  const leaving = `
    SELECT duckgres_row FROM ${stage}
    WHERE duckgres_row IS NOT NULL AND (duckgres_action = 'delete' OR ${bringsKey(changes, index)})`;
  return SQL`(SELECT ${readAll(table)} FROM ${table.sql} AS stored WHERE ${rowIdSql(table, 'stored')} NOT IN (${leaving}))`;
}

async function checkKey(connection: Connection, changes: StagedChanges, index: Index, count: number): Promise<void> {
  const rows = newRows(changes, bringsKey(changes, index));
  const names = keyNames(index);
  const [fresh, stored] = [keyValues(index, rows), keyValues(index, remainingRows(changes, index))];
  const isBulk = count >= MANY_KEYS;
  const areDistinct = count === 1 || (isBulk && (await keysRise(connection, fresh, names)));
  const areNew = isBulk && (await rangeIsFree(connection, stored, fresh, 'k0'));
  // DuckDB skips the files and row groups that lie outside the range of the new values.
  const taken = SQL`SELECT concat_ws(', ', ${names.join(', ')})
    FROM (${stored}) AS stored SEMI JOIN (${fresh}) AS fresh USING (${names.join(', ')})`;
  for (const query of [...(areDistinct ? [] : [repeatedKeySql(index, rows)]), ...(areNew ? [] : [taken])]) {
    const [row] = await connection.rows(SQL`${query} LIMIT 1`);
    if (row) throw duplicateKey(changes.table, index, String(row[0]));
  }
}

/**
 * Call it before the changes are applied, and while their keys are locked. As in PostgreSQL, NOT NULL and checks come
 * before keys.
 */
export async function checkChanges(connection: Connection, changes: StagedChanges): Promise<void> {
  const { table, actions, stage } = changes;
  const keys = enforcedKeys(table);
  const updates = actions.includes('update');
  // An INSERT has the rules in its own SQL.
  if (!updates && (keys.length === 0 || !actions.includes('insert'))) return;
  const rowRules = [...nullRules(table), ...checkRules(table), ...(updates ? valueRules(table) : [])];
  const list = [
    ...keys.map((index) => `CAST(count(*) FILTER (${bringsKey(changes, index)}) AS DOUBLE)`),
    failureSql(rowRules, newRows(changes, "duckgres_action <> 'delete'")),
    ...(updates ? [failureSql(textRules(table.columns), changedValues(changes))] : []),
  ];
  const [row = []] = await connection.rows(SQL`SELECT ${SQL.join(list)} FROM ${stage} LIMIT 1`);
  for (const [place, index] of keys.entries()) {
    const count = Number(row[place]);
    if (count > 0) await checkKey(connection, changes, index, count);
  }
}

/** Checks all the table's rows, after a write that was not staged. */
export async function checkAllKeys(connection: Connection, table: Relation): Promise<void> {
  for (const index of enforcedKeys(table)) {
    const [row] = await connection.rows(`${repeatedKeySql(index, readRows(table))} LIMIT 1`);
    if (row) throw duplicateKey(table, index, String(row[0]));
  }
}
