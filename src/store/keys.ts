/** How a unique key is put to DuckDB. */

import { withoutRaising } from '../engine/raise.js';
import { PgError } from '../pg/error.js';
import type { Column, Index, IndexKey, Relation } from '../schema/model.js';
import { SQL, type Sql, type SqlPart } from '../sql/fragment.js';
import { tokenize } from '../sql/tokens.js';
import { traitsOf } from '../types/builtin.js';
import type { SqlType } from '../types/sql-type.js';

/** The template by which keys of a type that is held as text are compared, if not by that text. */
export const keyTemplate = (type: SqlType): string | undefined =>
  type.storage === 'VARCHAR' || type.storage === 'JSON' ? traitsOf(type).equalityKey : undefined;

const filled = (template: string | undefined, value: SqlPart): Sql =>
  SQL.of(template ?? '$1').replaceTokens(({ kind }) => (kind === 'parameter' ? SQL.of(value) : undefined));

/** SQL that is equal just where the values of a key's column are. */
export const comparedAs = ({ type }: Pick<Column, 'type'>, value: SqlPart): Sql => filled(keyTemplate(type), value);

/** The table with each key on a column compared as the column's type says. */
export function withEqualityKeys(table: Relation): Relation {
  const follow = (key: IndexKey): IndexKey => {
    const column = keyColumn(table, key.column);
    return column ? { ...key, equalityKey: keyTemplate(column.type) } : key;
  };
  const isStale = ({ keys }: Index): boolean => keys.some((key) => follow(key).equalityKey !== key.equalityKey);
  if (!table.indexes.some(isStale)) return table;
  return {
    ...table,
    indexes: table.indexes.map((index) => (isStale(index) ? { ...index, keys: index.keys.map(follow) } : index)),
  };
}

/** SQL for an index's keys, which are NULL for a row that a partial index leaves out. */
export function keysOf({ keys, predicate: partial, nullsNotDistinct }: Index): string[] {
  return keys
    .map(({ expression: { sql }, equalityKey }) => (equalityKey ? filled(equalityKey, sql).text : sql))
    .map((sql) => (nullsNotDistinct ? `coalesce('=' || CAST(${sql} AS VARCHAR), 'null')` : sql))
    .map((sql) => (partial ? `CASE WHEN ${partial.sql} THEN ${sql} END` : sql));
}

export const isIndexable = ({ type }: Pick<Column, 'type'>): boolean =>
  !/\]$|^(STRUCT|MAP|UNION|INTERVAL|BIT)/.test(type.storage);

/** Those that the table's store enforces. */
export const enforcedKeys = ({ indexes }: Relation): Index[] =>
  indexes.filter(({ unique, unenforced, checkedByServer }) => unique && !unenforced && !checkedByServer);

export const deferrableKeys = ({ indexes }: Relation): Index[] =>
  indexes.filter(({ unenforced, checkedByServer }) => checkedByServer && !unenforced);

const keyColumn = (table: Relation, name: string | undefined): Column | undefined =>
  table.columns.find((column) => column.name === name);

/** Whether the key can be declared with the table. Any other needs an index of its own. */
export function isOnColumns(table: Relation, { keys, predicate, nullsNotDistinct }: Index): boolean {
  const columns = keys.map(({ column, equalityKey }) => !equalityKey && keyColumn(table, column));
  return !predicate && !nullsNotDistinct && columns.every((column) => column && isIndexable(column));
}

/** DuckDB alters next to nothing of a table that has one. */
export function hasSeparateIndex(table: Relation): boolean {
  return table.indexes.some(({ native }) => native) || enforcedKeys(table).some((index) => !isOnColumns(table, index));
}

/** A column that DuckDB cannot index is indexed by a value that is equal just when it is. */
export function indexedValues(table: Relation, index: Index): string {
  const values = keysOf(index).map((sql, place) => {
    const column = keyColumn(table, index.keys[place]?.column);
    if (!column || isIndexable(column) || index.nullsNotDistinct) return `(${sql})`;
    return column.type.storage === 'INTERVAL' ? `(epoch(${sql}))` : `(CAST(${sql} AS VARCHAR))`;
  });
  return withoutRaising(SQL.join(values)).text;
}

/** The table's columns that some stored expressions mention. */
export function columnsRead(table: Relation, expressions: readonly string[]): Column[] {
  const names = expressions.flatMap(tokenize).flatMap((token) => (token.kind === 'name' ? token.path : []));
  return table.columns.filter(({ name }) => names.includes(name));
}

/** The columns that an index's keys and its WHERE clause read. */
export const columnsOfKey = (table: Relation, index: Index): Column[] => columnsRead(table, keysOf(index));

/** A query for the values of a key, as text, that several rows of the FROM item `rows` have. */
export function repeatedKeySql(index: Index, rows: string): string {
  const list = keysOf(index).map((sql, place) => `${sql} AS k${place}`);
  const names = list.map((_, place) => `k${place}`);
  return `
    SELECT concat_ws(', ', ${names.join(', ')}) FROM (SELECT ${list.join(', ')} FROM ${rows})
    WHERE ${names.join(' IS NOT NULL AND ')} IS NOT NULL
    GROUP BY ${names.join(', ')} HAVING count(*) > 1`;
}

export const keyLabel = ({ keys }: Index): string =>
  keys.map(({ column, expression }) => column ?? expression.source).join(', ');

export function duplicateKey(table: Relation, index: Index, values: string | undefined): PgError {
  return new PgError('unique_violation', `duplicate key value violates unique constraint "${index.name}"`, {
    schema: table.namespace.name,
    table: table.name,
    detail: values === undefined ? undefined : `Key (${keyLabel(index)})=(${values}) already exists.`,
    constraint: index.name,
  });
}
