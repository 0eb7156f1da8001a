/** ORDER BY a long calculation with a small LIMIT: estimates rule most rows out, and only the others get exact keys. */

import type { SortBy } from '@pgsql/types';
import { SQL, type Sql } from '../../sql/fragment.js';
import { errorOf, estimateFrom } from '../coercion/numeric-estimate.js';
import { isCheap } from '../coercion/numeric-formula.js';
import { quotientOperands } from '../coercion/numeric-quotient.js';
import type { Expr } from '../expr.js';
import { directionOf, type Limits } from './ordering.js';

const MAX_TOP_ROWS = 1000;

/**
 * A QUALIFY clause that keeps every row which may be among the first, given the first sort key. It has DuckDB hold all
 * the rows, so a plain quotient, whose exact key costs no more than that, goes without.
 */
export function possibleTopRows(sort: SortBy, key: Expr, { count, offset }: Limits): Sql | undefined {
  const wanted = Number(count?.facts.constant) + Number(offset ? offset.facts.constant : 0);
  const { formula } = key.facts;
  if (!(wanted >= 1 && wanted <= MAX_TOP_ROWS) || !formula || quotientOperands(key) || !isCheap(key)) return undefined;
  const estimate = estimateFrom(formula.operation, formula.operands);
  if (!estimate || key.sql.has('OVER') || key.sql.has('lambda')) return undefined;
  const place = directionOf(sort).descending ? SQL`(- ${estimate.value})` : estimate.value;
  // The constant covers a number that is too small for a DOUBLE.
  const error = SQL`(${errorOf(estimate)} + 1e-300)`;
  const bound = SQL`(min(${place} + ${error}, ${wanted}) OVER ())[${wanted}]`;
  // A row stays if anything is NULL. One with no finite estimate makes a NaN, which is greater than any number.
  return SQL` QUALIFY (${bound} - (${place} - ${error}) + 0 * ${error} < 0) IS NOT TRUE`;
}
