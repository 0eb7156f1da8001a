/** A row is locked by the hashes of its unique keys, which, unlike its id, stay the same in every snapshot. */

import { quoteName } from '../../pg/quote.js';
import type { Column, Index, Relation } from '../../schema/model.js';
import { readColumn } from '../../schema/stored-columns.js';
import { SQL, type Sql, type SqlPart } from '../../sql/fragment.js';
import { comparedAs, keysOf } from '../keys.js';

export type ColumnSql = (column: Column) => SqlPart;

export const uniqueKeys = ({ indexes }: Relation): Index[] => indexes.filter(({ unique }) => unique);

/** Gives nothing for a key with an expression or a WHERE clause. */
export function keyColumns(table: Relation, { keys, predicate }: Index): Column[] | undefined {
  const columns = keys.flatMap(({ column }) => table.columns.filter(({ name }) => name === column));
  return predicate || columns.length < keys.length ? undefined : columns;
}

/** A key that every row has. */
export function identifyingKey(table: Relation, keys = uniqueKeys(table)): Index | undefined {
  return keys.find((index) => keyColumns(table, index)?.every(({ notNull }) => notNull));
}

/** It is NULL where a part is, since such a key equals no other. */
export function hashOfKey(parts: readonly SqlPart[]): Sql {
  const present = parts.map((part) => SQL`(${part}) IS NOT NULL`);
  return SQL`CASE WHEN ${SQL.join(present, ' AND ')} THEN hash(${SQL.join(parts)}) END`;
}

/** A foreign key may name the columns in any order, so they are hashed in the table's. */
export const inTableOrder = (columns: readonly Column[]): Column[] => columns.toSorted((a, b) => a.number - b.number);

/** Tells apart the same values in different keys of a table. */
export const keyTag = (columns: readonly Column[]): string => `'${inTableOrder(columns).map(({ number }) => number)}'`;

export function keyHash(table: Relation, index: Index, sqlOf: ColumnSql): Sql {
  const columns = keyColumns(table, index);
  if (columns) {
    const parts = [keyTag(columns), ...inTableOrder(columns).map((column) => comparedAs(column, sqlOf(column)))];
    return index.nullsNotDistinct ? SQL`hash(${SQL.join(parts)})` : hashOfKey(parts);
  }
  const named = table.columns.map((column) => SQL`${sqlOf(column)} AS ${quoteName(column.name)}`);
  return SQL`(SELECT ${hashOfKey([index.oid, ...keysOf(index)])} FROM (SELECT ${SQL.join(named)}))`;
}

/** For a table in which a row may have no key, the hash of all its values. Equal rows then share their lock. */
export function wholeRowHashes(table: Relation, sqlOf: ColumnSql): Sql[] {
  return identifyingKey(table) ? [] : [SQL`hash(${SQL.join([0, ...table.columns.map(sqlOf)])})`];
}

/** The hashes under which a stored row is locked. */
export function identityHashes(table: Relation, sqlOf: ColumnSql): Sql[] {
  const plain = uniqueKeys(table).filter((index) => keyColumns(table, index));
  return [...plain.map((index) => keyHash(table, index, sqlOf)), ...wholeRowHashes(table, sqlOf)];
}

/** The condition that the stored row `alias` has one of the keys of a lock. */
export function hasKeySql(table: Relation, alias: string, keys: ReadonlySet<string> | undefined): string {
  if (!keys) return 'true';
  const sqlOf: ColumnSql = (column) => readColumn(alias, column);
  const hashes = [...uniqueKeys(table).map((index) => keyHash(table, index, sqlOf)), ...wholeRowHashes(table, sqlOf)];
  return SQL`list_has_any([${SQL.join(hashes)}], CAST('[${[...keys].join(', ')}]' AS UBIGINT[]))`.text;
}
