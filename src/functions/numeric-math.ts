/** The mathematical functions of `numeric`. */

import { MIN_SIGNIFICANT_DIGITS } from '../kernels/contract.js';
import { SQL, type Sql } from '../sql/fragment.js';
import {
  decimal,
  exactly,
  FAST_DIGITS,
  fromExact,
  isVarying,
  numericText,
  scaleOfText,
  shapeOf,
  withScale,
} from '../translate/coercion/numeric.js';
import { estimateOf, type Rounding, roundedSql } from '../translate/coercion/numeric-estimate.js';
import { repeating } from '../translate/coercion/numeric-formula.js';
import { trueQuotient } from '../translate/coercion/numeric-quotient.js';
import { constant, derived, Expr, sharing, stored } from '../translate/expr.js';
import { onDigits, withSign } from '../translate/expressions/numeric-operators.js';
import { type Emit, operator, type Routine, scalar } from '../translate/library.js';
import { T } from '../types/builtin.js';
import { decimalText, ten } from '../types/decimal.js';
import { MAX_DIGITS, numericTypeOf } from '../types/numeric-type.js';
import { all, fail } from './shorthand.js';

const digits =
  (operation: string): Emit =>
  (_, ...args) =>
    onDigits(operation, ...args);

/** With more decimals, a DECIMAL would have too little room before its point. */
const MAX_DECIMAL_PLACES = 18;

/** So many whole digits can be rounded off without the host. */
const MAX_ROUNDED_DIGITS = 9;

function powerOfTen(exponent: number): Expr {
  const text = decimalText({ unscaled: ten(Math.max(0, exponent)), scale: Math.max(0, -exponent) });
  return constant(numericTypeOf(text), text);
}

function rounding(name: Rounding): Emit {
  return ({ invoke }, value, places = constant(T.int4, 0)) => {
    const scale = Number(places.known ?? Number.NaN);
    const from = shapeOf(value.type);
    if (from && scale < 0 && scale >= -MAX_ROUNDED_DIGITS && from.precision <= FAST_DIGITS) {
      const shifted = invoke('*', stored(value, decimal(MAX_DIGITS, from.scale)), powerOfTen(scale));
      return invoke('*', invoke(name, shifted, constant(T.int4, 0)), powerOfTen(-scale));
    }
    if (!(scale >= 0 && scale <= MAX_DECIMAL_PLACES) || (!from && value.isConstant))
      return onDigits(name, value, places);
    const type = decimal(from ? from.precision - from.scale + scale + 1 : MAX_DIGITS, scale);
    return new Expr(roundedSql(name, value, scale, type.storage), type);
  };
}

const wholeQuotient: Emit = (_, dividend, divisor) => {
  if (!shapeOf(dividend.type) || !shapeOf(divisor.type)) return onDigits('div', dividend, divisor);
  const type = decimal(MAX_DIGITS, 0);
  const sql = repeating([dividend, divisor], (a, b) => {
    const { value, isExact } = trueQuotient(a, b);
    return SQL`CASE WHEN NOT ${isExact} THEN CAST(${exactly('div', a, b)} AS ${type.storage})
      ELSE CAST(CAST(trunc(${value}) AS BIGINT) AS ${type.storage}) END`;
  });
  return new Expr(sql, type);
};

/** A small whole power of a short DECIMAL is a product, which PostgreSQL shows with sixteen decimals. */
const power: Emit = (_, base, exponent) => {
  const [shape, times] = [shapeOf(base.type), Number(exponent.facts.constant)];
  const isShort = shape && shape.precision * times <= MAX_DIGITS && shape.scale * times <= MIN_SIGNIFICANT_DIGITS;
  if (!isShort || !(times === 2 || times === 3) || base.isConstant || base.facts.scale || base.facts.volatile)
    return onDigits('power', base, exponent);
  const wide = decimal(shape.precision * times <= FAST_DIGITS ? shape.precision : MAX_DIGITS, shape.scale);
  const type = decimal(shape.precision * times, shape.scale * times, 0);
  const product = sharing(
    [base],
    (of) => SQL`CAST(${SQL.join(Array(times).fill(stored(of, wide)), ' * ')} AS ${type.storage})`,
  );
  return withScale(new Expr(product, type), SQL.of(MIN_SIGNIFICANT_DIGITS), MIN_SIGNIFICANT_DIGITS);
};

function trimmed(value: Expr): Expr {
  const shape = shapeOf(value.type);
  if (!shape && !isVarying(value.type)) return fromExact(numericText(value), [value]);
  const plain = derived(value.sql, { ...value.type, typmod: -1, padded: shape !== undefined, leastScale: 0 }, [value]);
  if (!shape || shape.scale === 0 || value.facts.volatile) return plain;
  // Sums and products of it go by the decimals that are left.
  const exact = numericText(plain);
  return new Expr(plain.sql, plain.type, { exact, scale: { sql: scaleOfText(exact), most: shape.scale } });
}

export const BUCKET_ERROR = fail(
  'invalid_argument_for_width_bucket_function',
  'count must be greater than zero, the bounds must be finite and differ, and the operand cannot be NaN',
);

/** A DECIMAL is always finite. */
export const isUnusual = (value: Expr, test: 'isnan' | 'NOT isfinite'): Sql =>
  shapeOf(value.type) ? SQL`false` : SQL`${test}(${estimateOf(value).value})`;

const bucket: Emit = ({ invoke, cast }, ...args) =>
  repeating(args, (value, low, high, count) => {
    const share = invoke('/', invoke('*', invoke('-', value, low), count), invoke('-', high, low));
    const place = cast(invoke('floor', share), T.int4);
    const outside = (before: string, past: string) =>
      SQL`CASE WHEN ${invoke(before, value, low)} THEN 0 WHEN ${invoke(past, value, high)} THEN ${count} + 1 END`;
    return SQL`CASE WHEN ${SQL.join([value, low, high, count], ' IS NULL OR ')} IS NULL THEN NULL
      WHEN ${count} <= 0 OR ${invoke('=', low, high)} OR ${isUnusual(value, 'isnan')}
        OR ${isUnusual(low, 'NOT isfinite')} OR ${isUnusual(high, 'NOT isfinite')} THEN ${BUCKET_ERROR}
      ELSE coalesce(CASE WHEN ${invoke('<', low, high)} THEN ${outside('<', '>=')} ELSE ${outside('>', '<=')} END, ${place} + 1) END`;
  });

export const NUMERIC_MATH: readonly Routine[] = [
  ...all(operator, {
    '^(numeric, numeric) numeric': power,
    '@(numeric) numeric': (_, value) => withSign('abs', value),
  }),
  ...all(scalar, {
    'abs(numeric) numeric': (_, value) => withSign('abs', value),
    'sign(numeric) numeric': (_, value) =>
      shapeOf(value.type) ? stored(new Expr(SQL`sign(${value})`, T.int2), decimal(1, 0)) : onDigits('sign', value),
    'round(numeric, int4 = 0) numeric': rounding('round'),
    'trunc(numeric, int4 = 0) numeric': rounding('trunc'),
    'ceil|ceiling(numeric) numeric': rounding('ceil'),
    'floor(numeric) numeric': rounding('floor'),
    'div(numeric, numeric) numeric': wholeQuotient,
    'gcd(numeric, numeric) numeric': digits('gcd'),
    'lcm(numeric, numeric) numeric': digits('lcm'),
    'sqrt(numeric) numeric': digits('sqrt'),
    'exp(numeric) numeric': digits('exp'),
    'ln(numeric) numeric': digits('ln'),
    'log(numeric, numeric) numeric': digits('log'),
    'log|log10(numeric) numeric': (call, value) => call.invoke('log', constant(T.int4, 10), value),
    'power|pow(numeric, numeric) numeric': power,
    'width_bucket(numeric, numeric, numeric, int4) int4': bucket,
    'factorial(int8) numeric': (_, value) =>
      new Expr(SQL`factorial(CAST(${value} AS INTEGER))`, { ...decimal(MAX_DIGITS, 0), storage: 'HUGEINT' }),
    'scale(numeric) int4': (_, value) =>
      scaleOfText(
        shapeOf(value.type) ? numericText(value) : SQL`nullif(regexp_extract(${numericText(value)}, '^-?[0-9.]+'), '')`,
      ),
    'trim_scale(numeric) numeric': (_, value) => trimmed(value),
    'min_scale(numeric) int4': (call, value) => call.invoke('scale', call.invoke('trim_scale', value)),
  }),
];
