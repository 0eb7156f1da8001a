/** DuckDB runs a subquery for every row, before the CASE or COALESCE around it is looked at. These keep it from failing there. */

import { SQL, Sql } from '../../sql/fragment.js';
import type { Expr } from '../expr.js';
import { CannotInline } from '../procedural/values.js';
import { columnTest } from '../query/lifting.js';
import { isVolatile, provided, refersTo } from '../query/per-row.js';
import type { Guard, Query, Scope } from '../scope.js';

const FAILING_CALL = /^(error|sqrt|ln|duckgres_\w+)$/;
/** Guards repeat SQL, so their number and length are bounded. */
const MAX_GUARDS = 16;
const MAX_GUARD_LENGTH = 2000;

export const mayFail = (sql: Sql): boolean => [...sql.calls].some((name) => FAILING_CALL.test(name));

/** The scope of an expression that is evaluated only if `guards` hold. They are made only when they are needed. */
export function guardedBy(scope: Scope, guards: () => readonly Guard[]): Scope {
  return { ...scope, guards: () => [...(scope.guards?.() ?? []), ...guards()] };
}

/** Each guard may rely on those before it, so it stops at the first that cannot stand in a subquery. */
function isReached({ guards, level }: Scope): Sql | undefined {
  const all = guards?.().slice(0, MAX_GUARDS) ?? [];
  const canRepeat = ({ sql, isRepeatable }: Expr): boolean =>
    isRepeatable && sql.text.length <= MAX_GUARD_LENGTH && !level.computed.some((part) => sql.contains(part));
  const end = all.findIndex(({ test }) => !canRepeat(test));
  const cases = all
    .slice(0, end < 0 ? undefined : end)
    .map(({ test, holds }) => SQL`WHEN ${test} IS ${holds ? 'NOT ' : ''}TRUE THEN false`);
  return cases.length > 0 ? SQL`CASE ${SQL.join(cases, ' ')} ELSE true END` : undefined;
}

/** A query with no FROM is computed for the rows of the one around it. */
const rowsOf = (scope: Scope): Scope => (scope.ranges.length === 0 && scope.parent ? rowsOf(scope.parent) : scope);

/** Where the subquery is not reached, it sees NULL for the outer row's columns, and gives no rows. */
function onlyIfReached(query: Query, sql: Sql, isScalar: boolean, scope: Scope): Query {
  const isRisky = scope.guards !== undefined && mayFail(sql) && refersTo(sql, rowsOf(scope));
  const reached = (isRisky || (isScalar && !query.hasOneRow)) && isReached(scope);
  if (!reached) return query;
  const isOuter = columnTest(rowsOf(scope));
  const masked = (rows: Sql): Sql =>
    rows.replaceTokens((token) =>
      isOuter(token) ? SQL`CASE WHEN ${reached} THEN ${new Sql([token])} END` : undefined,
    );
  return provided(isRisky ? { ...query, render: (values) => masked(query.render(values)) } : query, reached);
}

/** Has a subquery of an expression run for just the rows that PostgreSQL would run it for. `sql` is one rendering of it. */
export function forEachReachedRow(query: Query, sql: Sql, isScalar: boolean, scope: Scope): Query {
  // Such a subquery must run for each call of the routine that holds it.
  if (scope.analyzer.inlining.size > 0 && isVolatile(sql)) throw new CannotInline();
  const guarded = onlyIfReached(query, sql, isScalar, scope);
  const perRow = isVolatile(sql) && refersTo(sql, scope) && (scope.level.rowTest?.(scope) ?? storedRowTest(scope));
  return perRow ? provided(guarded, perRow) : guarded;
}

/** In an UPDATE, the target's rows are told apart by their ids. */
export function storedRowTest({ clause, ranges }: Scope): Sql | undefined {
  const id = clause === 'UPDATE' ? ranges[0]?.systemColumns?.find(({ name }) => name === 'rowid') : undefined;
  return id && SQL`${id.expr} IS NOT NULL`;
}
