/** A fast path tests a value and then uses it. DuckDB does not share work between the parts of a CASE, so these do. */

import { SQL, type Sql } from '../sql/fragment.js';
import { Expr } from './expr.js';

/** `body` of a value that is computed once. It must use no other column, and no subquery. */
export function withValue(value: Sql, body: (value: Sql) => Sql): Sql {
  // The name follows from the value, so that equal expressions get equal SQL, as GROUP BY needs.
  const name = `value${value.text.length}`;
  return SQL`list_transform([${value}], lambda ${name}: ${body(SQL.of(name))})[1]`;
}

/** Lets `body` repeat a value, under the rule of `withValue`. A column is simply repeated. */
export function evaluatedOnce(value: Expr, body: (value: Expr) => Sql): Sql {
  if (value.facts.simple) return body(value);
  return withValue(value.sql, (name) => body(new Expr(name, value.type, { simple: true })));
}
