/**
 * DuckDB mixes up the outer rows of a WITH query that uses an outer query's column, if a subquery with outer columns of
 * its own reads it. So such a query is written out in each place that reads it.
 */

import type { SelectStmt } from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { Expr } from '../expr.js';
import { findAll, nodesOf } from '../parse/nodes.js';
import type { Scope } from '../scope.js';
import { columnTest } from './lifting.js';
import { isVolatile } from './per-row.js';

function usesOuterColumn(sql: Sql, scope: Scope | undefined): boolean {
  if (!scope) return false;
  const columns = [...scope.columns, ...(scope.args ?? []).map((expr) => ({ name: '', expr }))];
  return sql.tokens().some(columnTest({ ranges: scope.ranges, columns })) || usesOuterColumn(sql, scope.parent);
}

/** Whether a subquery in an expression, or a lateral one, reads one of the statement's own WITH queries. */
export function readsWithInSubquery(statement: SelectStmt): boolean {
  const names = nodesOf(statement.withClause?.ctes, 'CommonTableExpr').map(({ ctename }) => ctename);
  const subqueries = [
    findAll(statement, 'SubLink'),
    findAll(statement, 'RangeSubselect').filter(({ lateral }) => lateral),
  ];
  return findAll(subqueries, 'RangeVar').some(({ schemaname, relname }) => !schemaname && names.includes(relname));
}

/** The query as a FROM item, if it is correlated. A recursive one calls itself `ownName`. */
export function writtenOut(body: Sql, ownName: Sql | undefined, scope: Scope): Sql | undefined {
  if (!usesOuterColumn(body, scope)) return undefined;
  if (isVolatile(body)) throw unsupported('reading a volatile WITH query that uses an outer column from a subquery');
  const sql = ownName ? SQL`(WITH RECURSIVE ${ownName} AS (${body}) SELECT * FROM ${ownName})` : SQL`(${body})`;
  scope.analyzer.checkGrowth(new Expr(sql, T.opaque));
  return sql;
}
