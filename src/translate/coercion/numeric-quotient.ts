/** The quotient of two DECIMALs in DuckDB's own operations, for the rows whose digits fit 64 bits. */

import { SQL, type Sql } from '../../sql/fragment.js';
import { parseDecimal } from '../../types/decimal.js';
import type { Expr, Formula } from '../expr.js';
import { leadingDigit } from './exact-numeric.js';
import { binding, exactly, FAST_DIGITS, fromExact, keySql, mostShownScale, shapeOf } from './numeric.js';
import { repeating } from './numeric-formula.js';

/** Below this, a DECIMAL that is cast to a DOUBLE, multiplied by a power of ten and rounded, is the exact whole number. */
const EXACT_WHOLE = '4e14';
/** Eight more digits of a remainder below this, doubled, fit 64 bits. */
const MAX_DIVISOR = '4e10';
/** A type with more decimals than this mostly holds values with few, as a `numeric` with no declared scale does. */
const [MAX_SHIFT, USUAL_DECIMALS] = [6, 4];
/** The fewest decimals that long division gives. An operand that shows more would raise them. */
const LEAST_QUOTIENT_SCALE = 12;

/** Of a whole number in a DOUBLE, below 10^18: the DECIMAL that has those digits, `scale` of them after the point. */
export function shiftedDecimal(whole: Sql, scale: number): Sql {
  const narrow = SQL`CAST(CAST(${whole} AS BIGINT) AS DECIMAL(${FAST_DIGITS},0))`;
  return scale === 0 ? narrow : SQL`(${narrow} * CAST('1e-${scale}' AS DECIMAL(${scale + 1},${scale})))`;
}

export function shiftOf(...values: Expr[]): number {
  const scales = values.map(({ type }) => shapeOf(type)?.scale ?? 0);
  return Math.max(...scales.map((scale) => (scale > MAX_SHIFT ? USUAL_DECIMALS : scale)));
}

/** A DECIMAL times 10^shift, as a DOUBLE, and the condition on which that is exact and whole. It repeats the value. */
export function unscaled(value: Expr, shift: number): { readonly whole: Sql; readonly isExact: Sql } {
  const double = SQL`CAST(${value} AS DOUBLE)`;
  const scale = shapeOf(value.type)?.scale ?? 0;
  const shifted = shift === 0 ? double : SQL`${double} * 1e${shift}`;
  const whole = scale === 0 ? SQL`(${shifted})` : SQL`round(${shifted})`;
  const isSmall = SQL`abs(${shifted}) < ${EXACT_WHOLE}`;
  if (scale <= shift) return { whole, isExact: isSmall };
  const isSame = SQL`TRY_CAST(${shiftedDecimal(whole, shift)} AS ${value.type.storage}) = ${value}`;
  return { whole, isExact: SQL`CASE WHEN ${isSmall} THEN coalesce(${isSame}, false) ELSE ${value} <> ${value} END` };
}

/**
 * PostgreSQL picks a quotient's scale from the place and value of each operand's first digit in base 10,000.
 * This is the two as one number, for `size` / 10^shift, where `size` is a BIGINT that is not negative.
 */
export function rankSql(size: string, shift: number): Sql {
  const rungs: string[] = [];
  for (let weight = -Math.ceil(shift / 4); shift + 4 * weight < 15; weight++) {
    const place = shift + 4 * weight;
    const digit = place > 0 ? `${size} // ${10 ** place}` : `${size} * ${10 ** -place}`;
    rungs.push(`WHEN ${size} < ${10 ** (place + 4)} THEN ${digit} + ${weight * 10_000}`);
  }
  return SQL`CASE WHEN ${size} = 0 THEN 0 ${rungs.join(' ')} END`;
}

export function rankOfConstant(value: Expr): number | undefined {
  const known = value.isConstant ? parseDecimal(String(value.facts.constant)) : undefined;
  if (!known) return undefined;
  const [weight, digit] = leadingDigit(known);
  return weight * 10_000 + Number(digit);
}

/** The offset keeps the integer division from rounding towards zero. */
export const scaleOfRanks = (top: Sql, bottom: Sql | number): Sql =>
  SQL`CAST(416 - 4 * ((${top} - (${bottom}) + 999999) // 10000) AS INTEGER)`;

/** A quotient's digits, as SQL. Its size is `whole.high|low`, where `high` has 16 digits at most and `low` the rest. */
export interface QuotientDigits {
  readonly isNegative: string;
  readonly whole: string;
  readonly high: string;
  readonly low: string;
  /** Ten to the number of digits in `high` past the eighth, and in `low`. */
  readonly highUnit: string;
  readonly lowUnit: string;
  readonly scale: string;
}

const DIGITS: QuotientDigits = {
  isNegative: '(pair).negative',
  whole: '((pair).top // (pair).bottom)',
  high: '((ending).high + (ending).low // (step).low_unit)',
  low: '((ending).low % (step).low_unit)',
  highUnit: '(step).high_unit',
  lowUnit: '(step).low_unit',
  scale: '(scaled).scale',
};

const canDivideNatively = (a: Expr, b: Expr): boolean =>
  [a, b].every((value) => shapeOf(value.type) && mostShownScale(value) <= LEAST_QUOTIENT_SCALE);

/** Divides in three steps of eight digits, for quotients of 12 to 24 decimals. It repeats `a` and `b`. */
export function longDivision(a: Expr, b: Expr, result: (digits: QuotientDigits) => Sql, otherwise: Sql): Sql {
  const shift = shiftOf(a, b);
  const [top, bottom] = [unscaled(a, shift), unscaled(b, shift)];
  const [x, y] = [SQL`abs(${top.whole})`, SQL`abs(${bottom.whole})`];
  const fits = SQL`${top.isExact} AND ${bottom.isExact} AND ${y} BETWEEN 1 AND ${MAX_DIVISOR}
    AND CASE WHEN ${a} = 0 THEN ${y} BETWEEN 1e${shift - 4} AND 9e${shift + 7} ELSE ${x} / ${y} BETWEEN 3e-8 AND 9e7 END`;
  const second = '(step).rest % (pair).bottom * (step).high_unit';
  const ending = {
    high: `(step).rest // (pair).bottom * (step).high_unit + ${second} // (pair).bottom`,
    low: `(${second} % (pair).bottom * (step).low_unit * 2 + (pair).bottom) // (2 * (pair).bottom)`,
  };
  const step = {
    rest: '(pair).top % (pair).bottom * 100000000',
    high_unit: 'CAST(CASE (scaled).scale WHEN 12 THEN 10000 ELSE 100000000 END AS BIGINT)',
    low_unit: 'CAST(CASE (scaled).scale WHEN 20 THEN 10000 WHEN 24 THEN 100000000 ELSE 1 END AS BIGINT)',
  };
  const scale = scaleOfRanks(rankSql('(pair).top', shift), rankOfConstant(b) ?? rankSql('(pair).bottom', shift));
  const pair = {
    top: SQL`CAST(${x} AS BIGINT)`,
    bottom: SQL`CAST(${y} AS BIGINT)`,
    negative: SQL`sign(${a}) * sign(${b}) < 0`,
  };
  const steps = binding('scaled', { scale }, binding('step', step, binding('ending', ending, result(DIGITS))));
  return SQL`CASE WHEN ${fits} THEN ${binding('pair', pair, steps)} WHEN ${a} IS NOT NULL AND ${b} IS NOT NULL THEN ${otherwise} END`;
}

const textOfDigits = ({ isNegative, whole, high, low, highUnit, lowUnit }: QuotientDigits): Sql =>
  SQL`concat(CASE WHEN ${isNegative} THEN '-' END, ${whole}, '.',
    CAST(${highUnit} * 100000000 + ${high} AS VARCHAR)[2:], CAST(${lowUnit} + ${low} AS VARCHAR)[2:])`;

/** Groups are mostly few, and long SQL takes longer to plan than a call takes to answer them. */
const isOfGroups = ({ sql }: Expr): boolean => !sql.has('OVER') && (sql.calls.has('sum') || sql.calls.has('count'));

export function quotient(dividend: Expr, divisor: Expr, ofGroups = [dividend, divisor].some(isOfGroups)): Expr {
  const operands = [dividend, divisor];
  const formula: Formula = {
    operation: '/',
    operands,
    redo: ([a = dividend, b = divisor]) => quotient(a, b, ofGroups),
  };
  const brief = exactly('/', dividend, divisor);
  if (ofGroups || !canDivideNatively(dividend, divisor) || operands.every(({ isConstant }) => isConstant))
    return fromExact(brief, operands, { formula });
  const digits = repeating(operands, (a, b) => longDivision(a, b, textOfDigits, exactly('/', a, b)));
  return fromExact(digits, operands, { formula, brief });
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

/** Multiplying or dividing by a positive constant keeps the order. */
function withoutFactor(value: Expr): Expr {
  const { operation, operands: [a, b] = [] } = value.facts.formula ?? {};
  const isPositive = (operand: Expr): boolean => Number(operand.facts.constant) > 0;
  if (a && b && isPositive(b) && (operation === '*' || operation === '/')) return withoutFactor(a);
  return a && b && isPositive(a) && operation === '*' ? withoutFactor(b) : value;
}

/** For a quotient, something that sorts as it does and needs its digits only where its operands are long. */
export function quickSortKey(value: Expr): Sql | undefined {
  const core = withoutFactor(value);
  if (value.facts.volatile || core.isConstant) return undefined;
  if (core !== value && shapeOf(core.type)) return core.sql;
  const operands = quotientOperands(core);
  if (!operands) return undefined;
  const byDigits = SQL`{near: CAST((number).text AS DOUBLE),
    rest: CASE WHEN strlen(rtrim((number).text, '0.')) > 16 THEN ${keySql(SQL`(number).text`)} ELSE '' END}`;
  return repeating(operands, (a, b) => {
    const { value: near, isExact } = trueQuotient(a, b);
    return SQL`CASE WHEN ${isExact} THEN {near: ${near}, rest: ''} WHEN ${a} IS NOT NULL AND ${b} IS NOT NULL
      THEN ${binding('number', { text: exactly('/', a, b) }, byDigits)} END`;
  });
}
