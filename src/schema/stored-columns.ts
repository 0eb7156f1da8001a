/** Reads the columns that a table holds in another type than the one that queries work with. */

import { quoteName } from '../pg/quote.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { portableStorage } from '../types/parquet.js';
import type { Column, Relation } from './model.js';

/** The column's type in DuckDB's table. */
export const storedType = ({ type, portable }: Column): string =>
  portable ? portableStorage(type.storage) : type.storage;

export const isConverted = (column: Column): boolean => storedType(column) !== column.type.storage;

/**
 * DuckLake skips files by their least and greatest values, and misjudges floats: it overlooks NaN for `<>`, and compares
 * a REAL with a DOUBLE. So it must not see a filter on such a column.
 */
export const hidesFilters = ({ type, portable }: Column): boolean =>
  portable === true && (type.storage === 'FLOAT' || type.storage === 'DOUBLE');

export const isReadAsStored = (column: Column): boolean => !isConverted(column) && !hidesFilters(column);

/** The column's value, where `alias` stands for its table. */
export function readColumn(alias: string | undefined, column: Column): Sql {
  const stored = SQL.column(alias, column.name);
  if (isConverted(column)) return SQL`CAST(${stored} AS ${column.type.storage})`;
  return hidesFilters(column) ? SQL`coalesce(${stored}, NULL)` : stored;
}

/** A select list of all the table's columns. */
export function readAll({ columns }: Pick<Relation, 'columns'>): string {
  const replaced = columns
    .filter((column) => !isReadAsStored(column))
    .map((column) => `${readColumn(undefined, column).text} AS ${quoteName(column.name)}`);
  return replaced.length > 0 ? `* REPLACE (${replaced.join(', ')})` : '*';
}

/** A FROM item over which the table's stored expressions can be computed. It may lack `rowid`. */
export const readRows = (table: Relation): string =>
  table.columns.every(isReadAsStored) ? table.sql : `(SELECT ${readAll(table)} FROM ${table.sql})`;
