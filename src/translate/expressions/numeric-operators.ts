/** Arithmetic on numerics: in a DECIMAL where one holds the result, and on digits where none does. */

import { raiseSql } from '../../engine/raise.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { type Decimal, decimalText, parseDecimal, wholeDigits, withoutTrailingZeros } from '../../types/decimal.js';
import { type DecimalShape, MAX_DIGITS, numericTypeOf } from '../../types/numeric-type.js';
import { calculate, leadingDigit } from '../coercion/exact-numeric.js';
import {
  AMPLE_WHOLE_DIGITS,
  decimal,
  exactly,
  FAST_DIGITS,
  leastScaleOf,
  mostShownScale,
  scaleOfText,
  shapeOf,
  shownScale,
  withScale,
} from '../coercion/numeric.js';
import { estimateFrom } from '../coercion/numeric-estimate.js';
import { computed, repeating, withInputs } from '../coercion/numeric-formula.js';
import { heldExactly } from '../coercion/numeric-parts.js';
import { constant, derived, Expr, type GroupScale, sharing, stored } from '../expr.js';
import { required } from '../parse/nodes.js';

/** A 64-bit result must have room for this many digits before its point, or it is widened. */
const MIN_WHOLE_DIGITS = 12;

/** With more decimals, DuckDB casts most values to a DOUBLE slowly, so the operands are cast instead. */
const MAX_QUICK_SCALE = 9;

/** `body` divides, where DuckDB would give NULL or infinity for a zero. */
export function guardedDivision(a: Expr, b: Expr, body: (a: Expr, b: Expr) => Sql): Sql {
  if (b.isConstant && Number(b.facts.constant ?? 1) !== 0) return body(a, b);
  const failure = raiseSql('division_by_zero', "'division by zero'");
  return sharing(
    [a, b],
    (top, bottom) => SQL`CASE WHEN ${bottom} = 0 AND ${top} IS NOT NULL THEN ${failure} ELSE ${body(top, bottom)} END`,
  );
}

/** One of `duckgres_numeric`'s operations, as a numeric of varying scale. */
export const onDigits = (operation: string, ...operands: Expr[]): Expr =>
  computed(operation, operands, (a, b) => exactly(operation, a, b));

const wholeOf = ({ precision, scale }: DecimalShape): number => precision - scale;

function inDecimals(symbol: string, a: Expr, b: Expr, left: DecimalShape, right: DecimalShape): Expr | undefined {
  const scale = symbol === '*' ? left.scale + right.scale : Math.max(left.scale, right.scale);
  const whole = symbol === '*' ? wholeOf(left) + wholeOf(right) : Math.max(wholeOf(left), wholeOf(right)) + 1;
  const precision = scale + whole;
  const areConstants = a.isConstant && b.isConstant;
  // A sum needs little more room than its operands had.
  const hasRoom =
    symbol === '*'
      ? scale + AMPLE_WHOLE_DIGITS <= MAX_DIGITS
      : scale + Math.min(whole - 1, AMPLE_WHOLE_DIGITS) <= MAX_DIGITS;
  if (precision > MAX_DIGITS && (areConstants || !hasRoom)) return undefined;
  const apply = (x: Expr, y: Expr): Sql => SQL`(${x} ${symbol} ${y})`;
  const [leastA, leastB] = [leastScaleOf(a.type), leastScaleOf(b.type)];
  const least = symbol === '*' ? leastA + leastB : Math.max(leastA, leastB);
  const isWide = precision > FAST_DIGITS && scale > MAX_QUICK_SCALE && a.isRepeatable && b.isRepeatable;
  const estimate = isWide ? estimateFrom(symbol, [a, b]) : undefined;
  const result = (sql: Sql, digits: number): Expr => derived(sql, decimal(digits, scale, least), [a, b], { estimate });
  const isDecimal = ({ type }: Expr): boolean => type.storage.startsWith('DECIMAL');
  if (precision <= FAST_DIGITS || Math.max(left.precision, right.precision) > FAST_DIGITS) {
    if (![a, b].some(isDecimal)) return derived(apply(a, b), { ...decimal(MAX_DIGITS, 0), storage: 'HUGEINT' }, [a, b]);
    const widened = (value: Expr): Expr => (isDecimal(value) ? value : stored(value, decimal(MAX_DIGITS, 0)));
    return result(apply(widened(a), widened(b)), precision);
  }
  const staysNarrow =
    FAST_DIGITS - scale >= MIN_WHOLE_DIGITS && !areConstants && [a, b].every((value) => mostShownScale(value) <= scale);
  if (staysNarrow) return result(apply(a, b), FAST_DIGITS);
  return result(apply(stored(a, decimal(FAST_DIGITS + 1, left.scale)), b), precision);
}

/** DuckDB computes in a DOUBLE unless one DECIMAL holds both operands. */
function remainder(a: Expr, b: Expr, left: DecimalShape, right: DecimalShape): Expr | undefined {
  const scale = Math.max(left.scale, right.scale);
  const precision = Math.max(wholeOf(left), wholeOf(right)) + scale;
  if (precision > MAX_DIGITS) return undefined;
  const type = decimal(precision, scale, Math.max(leastScaleOf(a.type), leastScaleOf(b.type)));
  const sql = guardedDivision(a, b, (top, bottom) => SQL`(${stored(top, type)} % ${stored(bottom, type)})`);
  return derived(sql, type, [a, b]);
}

/** The inverse of a constant that is made of twos and fives, as 100.0 is. */
function inverseOf(known: Decimal): Decimal | undefined {
  const unit = 10n ** BigInt(MAX_DIGITS);
  if (known.unscaled === 0n || known.scale > MAX_DIGITS || unit % known.unscaled !== 0n) return undefined;
  return withoutTrailingZeros({ unscaled: unit / known.unscaled, scale: MAX_DIGITS - known.scale });
}

const MAX_PRODUCT_SCALE = 16;
/** The dividend is repeated, so a long chain of divisions would grow exponentially. */
const MAX_DIVIDEND_LENGTH = 3000;
/** Up to here it costs less to repeat, since DuckDB evaluates it once in a select list, than to bind. */
const MAX_REPEATED_DIVIDEND = 300;

/**
 * PostgreSQL gives a quotient 16 decimals if it expects it between 1 and 10,000, and four fewer for each further 10,000.
 * It goes by the operands' first digits in base 10,000, so with a known divisor the scale steps down at known sizes of `a`.
 */
function quotientScale(a: Expr, shape: DecimalShape, divisor: Decimal): Sql {
  if (a.isConstant)
    return SQL.of(parseDecimal(calculate('/', String(a.facts.constant ?? 0), decimalText(divisor)))?.scale);
  const [weight, digit] = leadingDigit(divisor);
  const scaleBelow = (step: number): number => 16 - 4 * (step - weight - 1);
  const lowest = -Math.ceil(shape.scale / 4);
  const passed: Sql[] = [];
  for (let step = lowest; scaleBelow(step) > 0; step++) {
    const bound = `${digit + 1n}e${4 * step}`;
    if (wholeDigits(required(parseDecimal(bound))) > wholeOf(shape)) break;
    // Rounded up to the dividend's scale, it divides the same values, and DuckDB compares without a cast.
    const held = calculate('ceil', bound, String(shape.scale));
    passed.push(SQL` - 4 * CAST(abs(${a}) >= ${held} AS INTEGER)`);
  }
  const ofZero = scaleBelow(0) - scaleBelow(lowest);
  return SQL`${scaleBelow(lowest)}${SQL.join(passed, '')}${ofZero === 0 ? '' : SQL` - ${-ofZero} * CAST(${a} = 0 AS INTEGER)`}`;
}

/** A quotient that is a product, and so a DECIMAL. Only the number of zeros that it shows differs from row to row. */
function byInverse(a: Expr, b: Expr): Expr | undefined {
  const divisor = b.isConstant ? parseDecimal(String(b.facts.constant)) : undefined;
  const [shape, inverse] = [shapeOf(a.type), divisor && inverseOf(divisor)];
  const length = a.sql.text.length + shownScale(a).text.length;
  if (!shape || !divisor || !inverse || a.facts.volatile || length > MAX_DIVIDEND_LENGTH) return undefined;
  const [scale, whole] = [shape.scale + inverse.scale, wholeOf(shape) + wholeDigits(inverse)];
  if (scale > MAX_PRODUCT_SCALE || wholeDigits(inverse) > MIN_WHOLE_DIGITS) return undefined;
  const factor = constant(numericTypeOf(decimalText(inverse)), decimalText(inverse));
  const digits = shape.precision + (shapeOf(factor.type)?.precision ?? 0);
  const type = decimal(digits, scale, 0);
  const product = (of: Expr): Sql =>
    SQL`(${stored(of, decimal(digits > FAST_DIGITS ? MAX_DIGITS : shape.precision, shape.scale))} * ${factor})`;
  // PostgreSQL gives a quotient past this fewer decimals than the product has, and so rounds it.
  const roundedFrom = 4 * Math.floor((MAX_PRODUCT_SCALE - scale) / 4) + 4;
  const limit = Math.abs(Number(b.facts.constant)) * 10 ** roundedFrom * 0.99;
  const isLarge = (of: Expr): Sql => SQL`abs(CAST(${of} AS DOUBLE)) > ${limit.toExponential()}`;
  const guarded = (of: Expr): Sql => SQL`CASE WHEN ${isLarge(of)}
    THEN ${heldExactly(exactly('/', of, b), type)} ELSE CAST(${product(of)} AS ${type.storage}) END`;
  const value = whole <= roundedFrom ? SQL`CAST(${product(a)} AS ${type.storage})` : repeating([a], guarded);
  // A padded dividend may have more decimals than it shows at least, and a large one then has more than the quotient would.
  const ofLarge = (of: Expr): Sql =>
    whole > roundedFrom && leastScaleOf(a.type) < shape.scale
      ? SQL`, CASE WHEN ${isLarge(of)} THEN ${scaleOfText(SQL`rtrim(CAST(${of} AS VARCHAR), '0')`)} END`
      : SQL.empty;
  const scaleOf = (of: Expr): Sql =>
    SQL`greatest(${quotientScale(of, shape, divisor)}, ${shownScale(of)}, ${shownScale(b)}${ofLarge(of)})`;
  const shown = a.isRepeatable && length <= MAX_REPEATED_DIVIDEND ? scaleOf(a) : withInputs([a], scaleOf);
  // The smaller the dividend, the more decimals; but a zero counts as a small whole number.
  const groupScale: GroupScale = (aggregate) => {
    const sizes = [SQL`abs(${a})`, ...(shape.scale > 0 ? [SQL`nullif(abs(${a}), 0)`] : [])];
    return SQL`greatest(${SQL.join(sizes.map((size) => scaleOf(new Expr(aggregate('min', size), a.type))))})`;
  };
  const showsOneScale = !a.facts.scale && leastScaleOf(a.type) === shape.scale && a.isRepeatable && !a.isConstant;
  return withScale(new Expr(value, type), shown, Infinity, showsOneScale ? groupScale : undefined);
}

export function onNumerics(symbol: string, a: Expr, b: Expr): Expr {
  if (symbol === '/') return byInverse(a, b) ?? onDigits('/', a, b);
  const [left, right] = [shapeOf(a.type), shapeOf(b.type)];
  const result =
    left && right && (symbol === '%' ? remainder(a, b, left, right) : inDecimals(symbol, a, b, left, right));
  if (!result) return onDigits(symbol, a, b);
  if (!a.facts.scale && !b.facts.scale) return result;
  const [x, y, mostX, mostY] = [shownScale(a), shownScale(b), mostShownScale(a), mostShownScale(b)];
  return symbol === '*'
    ? withScale(result, SQL`(${x} + ${y})`, mostX + mostY)
    : withScale(result, SQL`greatest(${x}, ${y})`, Math.max(mostX, mostY));
}

/** The negative or the absolute value. */
export function withSign(operation: 'negate' | 'abs', value: Expr): Expr {
  if (!shapeOf(value.type))
    return computed(operation, [value], (of) =>
      operation === 'abs' ? exactly('abs', of) : exactly('-', SQL`'0'`, of),
    );
  const result = derived(operation === 'abs' ? SQL`abs(${value})` : SQL`(- ${value})`, { ...value.type, typmod: -1 }, [
    value,
  ]);
  const { scale } = value.facts;
  return scale ? withScale(result, scale.sql, scale.most) : result;
}
