/**
 * DuckDB runs a correlated subquery once for each distinct value of the outer columns that it uses, and joins the
 * results back in no order. PostgreSQL runs it for each row in turn, which shows in volatile calls and in set-returning ones.
 */

import { SQL, type Sql } from '../../sql/fragment.js';
import { RANDOM_UUID_SQL } from '../../sql/pinned-calls.js';
import type { Names, Query, Scope } from '../scope.js';
import { columnTest, type PieceTest, type Replacement } from './lifting.js';

const VOLATILE_CALLS = ['random', 'duckgres_nextval', RANDOM_UUID_SQL.replace('()', '')];

export const isVolatile = (sql: Sql): boolean =>
  VOLATILE_CALLS.some((name) => sql.callsAnyOf(name) && sql.calls.has(name));

export function refersTo(sql: Sql, names: Names): boolean {
  const columns = names.ranges.length > 0 ? sql.tokens().filter(({ kind }) => kind === 'column') : [];
  return columns.length > 0 && columns.some(columnTest(names));
}

/** The query's rows, if `test` holds. That may use only columns of outer queries. */
export function provided(query: Query, test: Sql): Query {
  return { ...query, render: (values) => SQL`SELECT * FROM (${query.render(values)}) WHERE ${test}` };
}

/** In a lateral function, it stands for the test of the rows to its left, until that is known. */
export const LEFT_ROW_TEST = SQL`('left row' IS NOT NULL)`;

/** Gives each row of some FROM items a value of its own. A subquery that uses `test` then runs for each row. */
export function rowTags({ analyzer }: Scope, from: Sql, names: Names): { test: Sql; replacement: Replacement } {
  const alias = analyzer.alias();
  const query = (inputs: readonly Sql[]): Sql => SQL`SELECT ${SQL.join([...inputs, 'uuidv4() AS tag'])} FROM ${from}`;
  return {
    test: SQL`${alias}.tag IS NOT NULL`,
    replacement: { part: from, alias, isInput: columnTest(names), query },
  };
}

/** Has the calls made for each of the rows before they are grouped or windows are computed. Set-returning ones multiply them. */
export function withEarlyCalls(
  { analyzer }: Scope,
  from: Sql,
  isColumn: PieceTest,
  calls: readonly Sql[],
): Replacement {
  return {
    part: from,
    alias: analyzer.alias(),
    isInput: (piece) => isColumn(piece) || calls.some(({ text }) => text === piece.text),
    query: (inputs) => SQL`SELECT ${SQL.join(inputs)} FROM ${from}`,
  };
}
