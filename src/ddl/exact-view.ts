/** DuckDB's copy of a view has a DOUBLE for a numeric of varying scale. The server reads the view by a query of its own. */

import type { ExactQuery } from '../schema/model.js';
import { isVarying, numericText } from '../translate/coercion/numeric.js';
import { Expr } from '../translate/expr.js';
import type { Query } from '../translate/scope.js';
import { T } from '../types/builtin.js';

/** `values` are the query's outputs, of known types. Gives nothing if DuckDB's copy has all their digits. */
export function exactQuery(query: Query, values: readonly Expr[]): ExactQuery | undefined {
  if (!values.some(({ type, facts }) => isVarying(type) || facts.scale)) return undefined;
  const scales: Expr[] = [];
  const outputs = values.map((value) => (isVarying(value.type) ? new Expr(numericText(value), T.text) : value));
  const columns = values.map(({ type, facts }) =>
    isVarying(type) ? 'digits' : facts.scale ? values.length + scales.push(new Expr(facts.scale.sql, T.int4)) : 'plain',
  );
  return { sql: query.render([...outputs, ...scales]).text, columns };
}
