/** PostgreSQL's numeric arithmetic on digits, for what DuckDB's fixed-point types cannot give. */

import { PgError } from '../../pg/error.js';
import { type Decimal, decimalText, parseDecimal, rescale, withoutTrailingZeros } from '../../types/decimal.js';
import { hostFunction } from '../library.js';

const MIN_SIGNIFICANT_DIGITS = 16;
const MAX_SCALE = 1000;
const MAX_POWER_DIGITS = 100_000;

const ten = (power: number): bigint => 10n ** BigInt(power);
const abs = (value: bigint): bigint => (value < 0n ? -value : value);

function aligned(a: Decimal, b: Decimal): [a: bigint, b: bigint, scale: number] {
  const scale = Math.max(a.scale, b.scale);
  return [rescale(a, scale).unscaled, rescale(b, scale).unscaled, scale];
}

/** PostgreSQL counts in digits of base 10,000: this is the place and the value of the first. */
function leadingDigit({ unscaled, scale }: Decimal): [weight: number, digit: bigint] {
  if (unscaled === 0n) return [0, 0n];
  const weight = Math.floor((String(abs(unscaled)).length - scale - 1) / 4);
  const shift = scale + 4 * weight;
  return [weight, shift >= 0 ? abs(unscaled) / ten(shift) : abs(unscaled) * ten(-shift)];
}

function nonZero(divisor: bigint): bigint {
  if (divisor === 0n) throw new PgError('division_by_zero', 'division by zero');
  return divisor;
}

function quotient(a: Decimal, b: Decimal, scale: number): Decimal {
  const [top, bottom] = aligned(a, b);
  return rescale({ unscaled: (top * ten(scale + 1)) / nonZero(bottom), scale: scale + 1 }, scale);
}

const scaleFor = (digitsBeforePoint: number, ...operands: Decimal[]): number =>
  Math.min(MAX_SCALE, Math.max(MIN_SIGNIFICANT_DIGITS - digitsBeforePoint, 0, ...operands.map(({ scale }) => scale)));

function divide(a: Decimal, b: Decimal): Decimal {
  const [[weightA, digitA], [weightB, digitB]] = [leadingDigit(a), leadingDigit(b)];
  return quotient(a, b, scaleFor(4 * (weightA - weightB - (digitA <= digitB ? 1 : 0)), a, b));
}

function rootAt(a: Decimal, scale: number): Decimal {
  if (a.unscaled < 0n)
    throw new PgError('invalid_argument_for_power_function', 'cannot take square root of a negative number');
  const square = rescale(a, 2 * scale + 2).unscaled;
  let root = square === 0n ? 0n : 1n << BigInt(Math.ceil(square.toString(2).length / 2));
  while (root * root > square) root = (root + square / root) / 2n;
  return rescale({ unscaled: root, scale: scale + 1 }, scale);
}

/** Logarithms and powers are worked out in fixed point, with far more digits than are shown. */
const WORKING = 90;
const ONE = ten(WORKING);
const fixed = (value: Decimal): bigint => rescale(value, WORKING).unscaled;
const shown = (unscaled: bigint, scale: number): Decimal =>
  rescale({ unscaled, scale: WORKING }, Math.min(scale, WORKING - 10));
const magnitude = (value: bigint): number => Math.log10(Math.abs(Number(value) / Number(ONE)) || 1);

function exp(x: bigint): bigint {
  if (abs(x) > 200n * ONE) throw new PgError('numeric_value_out_of_range', 'value overflows numeric format');
  let [sum, term] = [ONE, ONE];
  for (let n = 1n; term !== 0n; n++) {
    term = (term * abs(x)) / (ONE * n);
    sum += term;
  }
  return x < 0n ? (ONE * ONE) / sum : sum;
}

function ln(value: Decimal): bigint {
  if (value.unscaled <= 0n) {
    throw new PgError(
      'invalid_argument_for_logarithm',
      `cannot take logarithm of ${value.unscaled === 0n ? 'zero' : 'a negative number'}`,
    );
  }
  const x = fixed(value);
  let guess = BigInt(Math.round(Math.log(Number(decimalText(value))) * 1e12)) * ten(WORKING - 12);
  for (let round = 0; round < 2; round++) {
    const power = exp(guess);
    guess += (2n * ONE * (x - power)) / (x + power);
  }
  return guess;
}

function power(a: Decimal, b: Decimal): Decimal {
  const whole = withoutTrailingZeros(b);
  if (a.unscaled === 0n && b.unscaled < 0n)
    throw new PgError('invalid_argument_for_power_function', 'zero raised to a negative power is undefined');
  if (whole.scale === 0) {
    const times = abs(whole.unscaled);
    if (times * BigInt(String(a.unscaled).length) > MAX_POWER_DIGITS)
      throw new PgError('numeric_value_out_of_range', 'value overflows numeric format');
    const product = { unscaled: a.unscaled ** times, scale: a.scale * Number(times) };
    return whole.unscaled < 0n
      ? quotient({ unscaled: 1n, scale: 0 }, product, scaleFor(0, a))
      : rescale(product, scaleFor(0, a));
  }
  if (a.unscaled < 0n)
    throw new PgError(
      'invalid_argument_for_power_function',
      'a negative number raised to a non-integer power yields a complex result',
    );
  const result = a.unscaled === 0n ? 0n : exp((ln(a) * fixed(b)) / ONE);
  return shown(result, scaleFor(Math.trunc(magnitude(result)), a, b));
}

/** Cuts off at `places` decimals, then lets `adjust` move the last digit given what was cut. */
function cut(a: Decimal, places: number, adjust: (rest: bigint, unit: bigint) => bigint): Decimal {
  const scale = Math.max(-MAX_SCALE, Math.min(MAX_SCALE, places));
  if (scale >= a.scale) return rescale(a, scale);
  const unit = ten(a.scale - scale);
  const kept = a.unscaled / unit + adjust(a.unscaled % unit, unit);
  return scale >= 0 ? { unscaled: kept, scale } : { unscaled: kept * ten(-scale), scale: 0 };
}

function onAligned(operation: (a: bigint, b: bigint) => bigint): (a: Decimal, b: Decimal) => Decimal {
  return (a, b) => {
    const [left, right, scale] = aligned(a, b);
    return { unscaled: operation(left, right), scale };
  };
}

const OPERATIONS: Readonly<Record<string, (a: Decimal, b: Decimal) => Decimal>> = {
  plain: withoutTrailingZeros,
  '+': onAligned((a, b) => a + b),
  '-': onAligned((a, b) => a - b),
  '%': onAligned((a, b) => a % nonZero(b)),
  '*': (a, b) => ({ unscaled: a.unscaled * b.unscaled, scale: a.scale + b.scale }),
  '/': divide,
  div: (a, b) => ({ unscaled: onAligned((top, bottom) => top / nonZero(bottom))(a, b).unscaled, scale: 0 }),
  abs: (a) => ({ ...a, unscaled: abs(a.unscaled) }),
  round: (a, b) => cut(a, Number(b.unscaled), (rest, unit) => (2n * rest) / unit),
  trunc: (a, b) => cut(a, Number(b.unscaled), () => 0n),
  ceil: (a) => cut(a, 0, (rest) => (rest > 0n ? 1n : 0n)),
  floor: (a) => cut(a, 0, (rest) => (rest < 0n ? -1n : 0n)),
  sqrt: (a) => rootAt(a, scaleFor(2 * leadingDigit(a)[0] + 1, a)),
  /** The root of a variance keeps the variance's scale. */
  deviation: (a) => rootAt(a, a.scale),
  exp: (a) => shown(exp(fixed(a)), scaleFor(Math.trunc(magnitude(exp(fixed(a)))), a)),
  ln: (a) => shown(ln(a), scaleFor(Math.trunc(magnitude(ln(a))), a)),
  log: (base, a) =>
    shown(
      (ln(a) * ONE) / nonZero(ln(base)),
      scaleFor(Math.trunc(magnitude(ln(a))) - Math.trunc(magnitude(ln(base))), base, a),
    ),
  power,
};

const NOT_FINITE: Readonly<Record<string, string>> = {
  inf: 'Infinity',
  '-inf': '-Infinity',
  nan: 'NaN',
  '-nan': 'NaN',
};

export function calculate(name: string, left: string, right: string): string {
  const [a, b, operation] = [parseDecimal(left), parseDecimal(right), OPERATIONS[name]];
  if (a && b && operation) return decimalText(operation(a, b));
  if (name === 'plain') return NOT_FINITE[left] ?? left;
  if (left === 'NaN' || right === 'NaN') return 'NaN';
  throw new PgError('feature_not_supported', 'arithmetic on an infinite numeric is not supported', {
    hint: 'Use double precision.',
  });
}

export const EXACT_NUMERIC = hostFunction(
  { name: 'duckgres_numeric', parameters: ['VARCHAR', 'VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
  (_, name, left, right) => calculate(name, left, right),
);
