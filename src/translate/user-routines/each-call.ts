/** DuckDB runs a subquery once for each distinct value of the outer columns that it uses, but a volatile routine must run for each call. */

import type { Sql } from '../../sql/fragment.js';
import { storedRowTest } from '../expressions/guards.js';
import { CannotInline } from '../procedural/values.js';
import { isVolatile, LEFT_ROW_TEST, provided, refersTo } from '../query/per-row.js';
import type { Query, Scope } from '../scope.js';

/**
 * The routine's query, made to run for each of the caller's rows. `sql` is one rendering of it. It is left to the interpreter if
 * it uses no column of those rows, or draws from a sequence, which shows the order of the calls.
 */
export function forEachCall(query: Query, sql: Sql, caller: Scope): Query {
  if (!isVolatile(sql)) return query;
  const isDirect = caller.analyzer.inlining.size === 1 && refersTo(sql, caller) && !sql.calls.has('duckgres_nextval');
  if (!isDirect) throw new CannotInline();
  const isLateral = caller.clause === 'functions in FROM' && caller.level.isSelect;
  const test = isLateral ? LEFT_ROW_TEST : (caller.level.rowTest?.(caller) ?? storedRowTest(caller));
  if (!test) throw new CannotInline();
  return provided(query, test);
}
