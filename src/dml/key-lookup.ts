/** Finds the stored row that has the key of a lone new row. DuckDB uses its index for a constant, and scans for a join. */

import type { Column, Index, Relation } from '../schema/model.js';
import { readColumn } from '../schema/stored-columns.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { comparedAs, isOnColumns } from '../store/keys.js';
import type { Expr } from '../translate/expr.js';
import { columnsNamed } from './changes.js';

/** The values that a one-row INSERT gives. */
export type NewRow = ReadonlyMap<Column, Expr>;

/** The condition that `columns` of `alias` equal the row's `sources`, unless one of those cannot be computed twice. */
export function hasKeyOfRow(
  alias: string,
  columns: readonly Column[],
  row: NewRow,
  sources = columns,
): Sql | undefined {
  const tests = columns.flatMap((column, index) => {
    const source = sources[index];
    const value = source && !source.generated ? row.get(source) : undefined;
    if (!source || !value?.isRepeatable) return [];
    const wanted = SQL`CAST(${value} AS ${source.type.storage})`;
    return SQL`${comparedAs(column, readColumn(alias, column))} = ${comparedAs(column, wanted)}`;
  });
  return tests.length === columns.length ? SQL.join(tests, ' AND ') : undefined;
}

/** The same for a unique key, if it is made of plain columns. */
export function conflictsWithRow(alias: string, table: Relation, index: Index, row: NewRow): Sql | undefined {
  const names = index.keys.flatMap(({ column }) => column ?? []);
  return isOnColumns(table, index) ? hasKeyOfRow(alias, columnsNamed(table, names), row) : undefined;
}
