/** Comparing a jsonb with a constant, without the host's sort key. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { equalJsonbPattern } from '../../types/json/print.js';
import { doubleConstant } from '../coercion/numeric.js';
import { evaluatedOnce } from '../evaluate-once.js';
import type { Expr } from '../expr.js';

/** It goes by the text that the value is held as, so it also serves in an index, which cannot call the server. */
function equality(symbol: string, value: Expr, known: string): Sql {
  const matches = SQL`regexp_full_match(CAST(${value} AS VARCHAR), ${quoteText(equalJsonbPattern(known))})`;
  return symbol === '=' ? matches : SQL`(NOT ${matches})`;
}

/** DuckDB refuses a pattern that is much longer. */
const MAX_MATCHED_LENGTH = 10_000;

/** `byKey` compares in the general way. */
export function jsonbWithConstant(symbol: string, a: Expr, b: Expr, byKey: (a: Expr, b: Expr) => Sql): Sql | undefined {
  const [value, { facts }] = b.isConstant ? [a, b] : [b, a];
  if (
    value.type.oid !== T.jsonb.oid ||
    typeof facts.constant !== 'string' ||
    facts.constant.length > MAX_MATCHED_LENGTH
  )
    return undefined;
  if (symbol === '=' || symbol === '<>') return equality(symbol, value, facts.constant);
  const number = Number(facts.constant);
  if (!/^[<>]=?$/.test(symbol) || !Number.isFinite(number) || value !== a) return undefined;
  // Floats that differ are in the order of their numbers.
  const bound = doubleConstant(number);
  return evaluatedOnce(value, (of) => {
    const float = SQL`TRY_CAST(CAST(${of} AS VARCHAR) AS DOUBLE)`;
    return SQL`CASE WHEN ${float} <> ${bound} THEN ${float} ${symbol} ${bound} ELSE ${byKey(of, b)} END`;
  });
}
