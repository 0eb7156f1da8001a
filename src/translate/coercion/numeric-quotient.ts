/** What DuckDB's own operations can tell of the quotient of two DECIMALs, without its digits. */

import { SQL, type Sql } from '../../sql/fragment.js';
import type { Expr } from '../expr.js';
import { FAST_DIGITS, shapeOf } from './numeric.js';

/** Below this, a DECIMAL that is cast to a DOUBLE, multiplied by a power of ten and rounded, is the exact whole number. */
const EXACT_WHOLE = '4e14';
/** A type with more decimals than this mostly holds values with few, as a `numeric` with no declared scale does. */
const [MAX_SHIFT, USUAL_DECIMALS] = [6, 4];

/** Of a whole number in a DOUBLE, below 10^18: the DECIMAL that has those digits, `scale` of them after the point. */
export function shiftedDecimal(whole: Sql, scale: number): Sql {
  const narrow = SQL`CAST(CAST(${whole} AS BIGINT) AS DECIMAL(${FAST_DIGITS},0))`;
  return scale === 0 ? narrow : SQL`(${narrow} * CAST('1e-${scale}' AS DECIMAL(${scale + 1},${scale})))`;
}

function shiftOf(...values: Expr[]): number {
  const scales = values.map(({ type }) => shapeOf(type)?.scale ?? 0);
  return Math.max(...scales.map((scale) => (scale > MAX_SHIFT ? USUAL_DECIMALS : scale)));
}

/** A DECIMAL times 10^shift, as a DOUBLE, and the condition on which that is exact and whole. It repeats the value. */
function unscaled(value: Expr, shift: number): { readonly whole: Sql; readonly isExact: Sql } {
  const double = SQL`CAST(${value} AS DOUBLE)`;
  const scale = shapeOf(value.type)?.scale ?? 0;
  const shifted = shift === 0 ? double : SQL`${double} * 1e${shift}`;
  const whole = scale === 0 ? SQL`(${shifted})` : SQL`round(${shifted})`;
  const isSmall = SQL`abs(${shifted}) < ${EXACT_WHOLE}`;
  if (scale <= shift) return { whole, isExact: isSmall };
  const isSame = SQL`TRY_CAST(${shiftedDecimal(whole, shift)} AS ${value.type.storage}) = ${value}`;
  return { whole, isExact: SQL`CASE WHEN ${isSmall} THEN coalesce(${isSame}, false) ELSE ${value} <> ${value} END` };
}

/** The operands of a value that is the quotient of two DECIMALs. */
export function quotientOperands({ facts: { formula } }: Expr): readonly [Expr, Expr] | undefined {
  const [a, b] = formula?.operation === '/' ? formula.operands : [];
  return a && b && shapeOf(a.type) && shapeOf(b.type) ? [a, b] : undefined;
}

/**
 * The true quotient times 10^places, correctly rounded to a DOUBLE, and the condition for that. It is a whole number or
 * a half only if the true one is, and PostgreSQL's has too many digits to round otherwise. It repeats `a` and `b`.
 */
export function trueQuotient(a: Expr, b: Expr, places = 0): { readonly value: Sql; readonly isExact: Sql } {
  const shift = shiftOf(a, b);
  const [top, bottom] = [unscaled(a, shift), unscaled(b, shift)];
  const shifted = places === 0 ? top.whole : SQL`(${top.whole} * 1e${places})`;
  const hasRoom = places === 0 ? '' : SQL` AND abs(${shifted}) < 4e15`;
  return {
    value: SQL`(${shifted} / ${bottom.whole})`,
    isExact: SQL`(${top.isExact} AND ${bottom.isExact} AND ${b} <> 0${hasRoom})`,
  };
}

/**
 * A value that sorts as this one does, and costs less: it lacks the factors that are positive constants. A quotient is
 * rounded, so a divisor goes only from a DECIMAL, whose neighbouring values stay apart.
 */
export function withoutFactor(value: Expr): Expr {
  const { operation, operands: [a, b] = [] } = value.facts.formula ?? {};
  const isPositive = (operand: Expr): boolean => Number(operand.facts.constant) > 0;
  if (!a || !b || value.facts.volatile || (a.isConstant && b.isConstant)) return value;
  if (operation === '/') return isPositive(b) && shapeOf(a.type) ? a : value;
  if (operation !== '*') return value;
  return isPositive(b) ? withoutFactor(a) : isPositive(a) ? withoutFactor(b) : value;
}
