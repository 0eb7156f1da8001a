/**
 * A one-row INSERT with foreign keys or ON CONFLICT, as one DuckDB statement. It locks no row and explains no broken
 * constraint, so it serves only where nobody else is at those tables, and the staged plan takes over if it fails.
 */

import { raiseSql } from '../engine/raise.js';
import { quoteName } from '../pg/quote.js';
import type { Relation, Schema } from '../schema/model.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { fallbackOf } from '../store/defaults.js';
import { deferrableKeys, isOnColumns } from '../store/keys.js';
import { checkRules, failureBranches, nullRules } from '../store/row-rules.js';
import { newName, newNames, newValuesByName } from '../store/staged.js';
import { storeOf } from '../store/stores.js';
import { type Changes, insertSql, TARGET, targetColumn } from './changes.js';
import { type Link, linksFrom, linksTo } from './foreign-key.js';
import { conflictsWithRow, hasKeyOfRow, type NewRow } from './key-lookup.js';
import type { ConflictUpdate, Upsert } from './upsert.js';

/** The CASE branch that fails a row whose parent is missing. */
function danglingBranch({ key, parent, childColumns, parentColumns }: Link, row: NewRow): Sql | undefined {
  const isLeftOut = childColumns.every((column) => !row.has(column) && !fallbackOf(column) && !column.generated);
  if (isLeftOut) return SQL.empty;
  const isParent = hasKeyOfRow('parent', parentColumns, row, childColumns);
  const present = childColumns.map((column) => `${newName(column)} IS NOT NULL`).join(key.matchFull ? ' OR ' : ' AND ');
  return (
    isParent &&
    SQL`WHEN (${present}) AND NOT EXISTS (SELECT 1 FROM ${parent.sql} AS parent WHERE ${isParent})
      THEN ${raiseSql('foreign_key_violation', "'a parent is missing'")}`
  );
}

/** A key that is drawn anew, as from a sequence, is not looked up. Should it be taken, the insert fails. */
function skippingBranches(table: Relation, { arbiters }: Upsert, row: NewRow): Sql[] {
  return arbiters.flatMap((index) => {
    const conflicts = conflictsWithRow(TARGET, table, index, row);
    return conflicts ? SQL`WHEN EXISTS (SELECT 1 FROM ${table.sql} AS ${TARGET} WHERE ${conflicts}) THEN false` : [];
  });
}

/** LIMIT keeps the test from being moved below the values, which must be computed even for a row that is skipped. */
function testedRow({ table, sql }: Changes, branches: readonly Sql[]): Sql {
  const names = newNames(table);
  const named = newValuesByName(table);
  const all = [
    SQL`WHEN false THEN false`,
    ...failureBranches([...nullRules(table), ...checkRules(table)]),
    ...branches,
  ];
  return SQL`(SELECT ${names} FROM (SELECT ${names}, ${named} FROM (${sql}) LIMIT 1) WHERE CASE ${SQL.join(all, ' ')} ELSE true END)`;
}

/** Whether the updated row needs no check beyond those that the proposed row has passed. MERGE may compute values that it does not use. */
function isPlainUpdate(schema: Schema, table: Relation, { values, test }: ConflictUpdate): boolean {
  const keepsParent = ({ childColumns }: Link): boolean =>
    childColumns.every((column) => !values.has(column)) ||
    childColumns.every((column) => values.get(column)?.sql.equals(SQL`excluded.${newName(column)}`));
  return (
    [...values.values(), ...(test ? [test] : [])].every(({ isRepeatable }) => isRepeatable) &&
    checkRules(table).length === 0 &&
    !table.columns.some(({ generated }) => generated) &&
    linksFrom(schema, table).every(keepsParent) &&
    linksTo(schema, table).every(({ parentColumns }) => !parentColumns.some((column) => values.has(column)))
  );
}

/** The key is assigned too, since DuckDB would miss a conflict with another writer if it updated in place. */
function mergeSql(
  table: Relation,
  source: Sql,
  { arbiters: [index] }: Upsert,
  update: ConflictUpdate,
  row: NewRow,
): Sql | undefined {
  const conflicts = index && conflictsWithRow(TARGET, table, index, row);
  const key = table.columns.find(({ name }) => name === index?.keys[0]?.column);
  if (!conflicts || !key) return undefined;
  const values = new Map([
    [key, targetColumn(key)],
    ...[...update.values].map(([column, { sql }]) => [column, sql] as const),
  ]);
  return SQL`MERGE INTO ${table.sql} AS ${TARGET} USING ${source} AS excluded ON ${conflicts}
    WHEN MATCHED${update.test ? SQL` AND ${update.test}` : ''} THEN
      UPDATE SET ${SQL.join([...values].map(([{ name }, value]) => SQL`${quoteName(name)} = ${value}`))}
    WHEN NOT MATCHED THEN INSERT VALUES (${table.columns.map((column) => `excluded.${newName(column)}`).join(', ')})`;
}

const isPlainTable = (table: Relation): boolean =>
  !storeOf(table).sharing && !table.partitioning && !table.partitionOf && deferrableKeys(table).length === 0;

/** Gives nothing where the write needs its steps. */
export function loneInsertSql(schema: Schema, proposed: Changes, row: NewRow, upsert?: Upsert): Sql | undefined {
  const { table } = proposed;
  const links = linksFrom(schema, table);
  if (![table, ...links.map(({ parent }) => parent)].every(isPlainTable) || table.triggersDisabled) return undefined;
  if (upsert?.arbiters.some((index) => index.unenforced || !isOnColumns(table, index))) return undefined;
  const dangling = links.flatMap((link) => danglingBranch(link, row) ?? []);
  if (dangling.length < links.length) return undefined;
  if (!upsert?.update) {
    const skipping = upsert ? skippingBranches(table, upsert, row) : [];
    return insertSql(table, testedRow(proposed, [...skipping, ...dangling]));
  }
  if (!isPlainUpdate(schema, table, upsert.update)) return undefined;
  return mergeSql(table, testedRow(proposed, dangling), upsert, upsert.update, row);
}
