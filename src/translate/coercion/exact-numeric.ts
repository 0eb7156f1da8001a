/** PostgreSQL's numeric arithmetic on digits, for what DuckDB's fixed-point types cannot give. */

import { PgError } from '../../pg/error.js';
import {
  type Decimal,
  decimalText,
  parseDecimal,
  rescale,
  ten,
  wholeDigits,
  withoutTrailingZeros,
} from '../../types/decimal.js';
import { noRoom } from '../../types/numeric-room.js';
import { MAX_DIGITS, tooManyDigits } from '../../types/numeric-type.js';
import { hostFunction } from '../library.js';
import { abs, exp, ln, log, MAX_SCALE, nonZero, power, ratio, rootAt, scaleFor } from './transcendental.js';

function aligned(a: Decimal, b: Decimal): [a: bigint, b: bigint, scale: number] {
  const scale = Math.max(a.scale, b.scale);
  return [rescale(a, scale).unscaled, rescale(b, scale).unscaled, scale];
}

/** PostgreSQL counts in digits of base 10,000: this is the place and the value of the first. */
export function leadingDigit({ unscaled, scale }: Decimal): [weight: number, digit: bigint] {
  if (unscaled === 0n) return [0, 0n];
  const weight = Math.floor((String(abs(unscaled)).length - scale - 1) / 4);
  const shift = scale + 4 * weight;
  return [weight, shift >= 0 ? abs(unscaled) / ten(shift) : abs(unscaled) * ten(-shift)];
}

function divide(a: Decimal, b: Decimal): Decimal {
  const [[weightA, digitA], [weightB, digitB]] = [leadingDigit(a), leadingDigit(b)];
  const [top, bottom] = aligned(a, b);
  return ratio(top, bottom, scaleFor(4 * (weightA - weightB - (digitA <= digitB ? 1 : 0)), a, b));
}

/** Cuts off at `places` decimals, then lets `adjust` move the last digit given what was cut. */
function cut(a: Decimal, places: number, adjust: (rest: bigint, unit: bigint) => bigint): Decimal {
  const scale = Math.max(-2 * MAX_SCALE, Math.min(2 * MAX_SCALE, places));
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

const add = onAligned((a, b) => a + b);
const subtract = onAligned((a, b) => a - b);
const multiply = (a: Decimal, b: Decimal): Decimal => ({ unscaled: a.unscaled * b.unscaled, scale: a.scale + b.scale });
const whole = (value: number | bigint): Decimal => ({ unscaled: BigInt(value), scale: 0 });

function commonDivisor(a: bigint, b: bigint): bigint {
  let [x, y] = [abs(a), abs(b)];
  while (y !== 0n) [x, y] = [y, x % y];
  return x;
}

type Operation = (a: Decimal, b: Decimal) => Decimal;

const ROUNDINGS: Readonly<Record<string, Operation>> = {
  round: (a, b) => cut(a, Number(b.unscaled), (rest, unit) => (2n * rest) / unit),
  trunc: (a, b) => cut(a, Number(b.unscaled), () => 0n),
  ceil: (a, b) => cut(a, Number(b.unscaled), (rest) => (rest > 0n ? 1n : 0n)),
  floor: (a, b) => cut(a, Number(b.unscaled), (rest) => (rest < 0n ? -1n : 0n)),
};

const withinDecimal =
  (operation: Operation): Operation =>
  (a, b) => {
    const result = operation(a, b);
    if (wholeDigits(result) + result.scale > MAX_DIGITS) throw tooManyDigits(decimalText(result));
    return result;
  };

/** Stored views call these by name, so none may go. */
const OPERATIONS: Readonly<Record<string, Operation>> = {
  ...ROUNDINGS,
  // The same, for a result that goes into a DECIMAL, which has no NaN.
  ...Object.fromEntries(
    Object.entries(ROUNDINGS).map(([name, operation]) => [`finite ${name}`, withinDecimal(operation)]),
  ),
  same: (a) => a,
  plain: withoutTrailingZeros,
  /** With at least `b` decimals, and no zeros after those. */
  shown: (a, b) => rescale(a, Math.max(withoutTrailingZeros(a).scale, Math.min(Number(b.unscaled), MAX_SCALE))),
  '+': add,
  '-': subtract,
  '%': onAligned((a, b) => a % nonZero(b)),
  '*': multiply,
  '/': divide,
  div: (a, b) => whole(onAligned((top, bottom) => top / nonZero(bottom))(a, b).unscaled),
  gcd: onAligned(commonDivisor),
  lcm: onAligned((a, b) => (a === 0n ? 0n : abs((a / commonDivisor(a, b)) * b))),
  abs: (a) => ({ ...a, unscaled: abs(a.unscaled) }),
  compare: (a, b) => whole(Math.sign(Number(subtract(a, b).unscaled))),
  sign: (a) => whole(Math.sign(Number(a.unscaled))),
  sqrt: (a) => rootAt(a, scaleFor(2 * leadingDigit(a)[0] + 1, a)),
  /** The root of a variance keeps the variance's scale. */
  deviation: (a) => rootAt(a, a.scale),
  exp,
  ln,
  log,
  power,
  /** A number that can be summed: with 38 digits before its point and `b` after it, at most. */
  parts(a, b) {
    if (wholeDigits(a) > MAX_DIGITS || withoutTrailingZeros(a).scale > b.unscaled) throw tooManyDigits(decimalText(a));
    return a;
  },
};

/** DuckDB's spellings. */
const NOT_FINITE: Readonly<Record<string, string>> = {
  inf: 'Infinity',
  '-inf': '-Infinity',
  nan: 'NaN',
  '-nan': 'NaN',
};

const rank = (value: number): number => (Number.isNaN(value) ? 2 : Number.isFinite(value) ? 0 : Math.sign(value));

/** With NaN or an infinity, these follow a float's rules. A finite operand stands here as its sign. */
const BEYOND_FINITE: Readonly<Record<string, (a: number, b: number) => number>> = {
  ...Object.fromEntries(['same', 'plain', ...Object.keys(ROUNDINGS)].map((name) => [name, (a: number) => a])),
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => (b === 0 && !Number.isNaN(a) ? Number(nonZero(0n)) : a / b),
  abs: Math.abs,
  sign: Math.sign,
  exp: Math.exp,
  compare: (a, b) => Math.sign(rank(a) - rank(b)),
};

function beyondFinite(name: string, left: string, right: string): string {
  const [a = 0, b = 0] = [left, right].map((text) => {
    const finite = parseDecimal(text);
    return finite ? Math.sign(Number(finite.unscaled)) : Number(NOT_FINITE[text] ?? text);
  });
  const operation = BEYOND_FINITE[name];
  if (operation) return String(operation(a, b));
  const needsFinite = name === 'parts' || name.startsWith('finite');
  if (!needsFinite && (Number.isNaN(a) || Number.isNaN(b)))
    return name === 'power' && (b === 0 || Number(left) === 1) ? '1' : 'NaN';
  throw new PgError('feature_not_supported', `numeric cannot hold ${Number.isFinite(a) ? b : a} here`, {
    hint: 'Use double precision.',
  });
}

export function calculate(name: string, left: string, right: string): string {
  const [a, b, operation] = [parseDecimal(left), parseDecimal(right), OPERATIONS[name]];
  return a && b && operation ? decimalText(operation(a, b)) : beyondFinite(name, left, right);
}

const isNumber = (value: Decimal | undefined): value is Decimal => value !== undefined;

/** Of at least one number. `kind` is `sum` or `squares`, after `distinct` if equal values count once. A `scale` that is not negative is the result's. */
export function total(texts: readonly string[], kind: string, scale = -1): string {
  const all = texts.map(parseDecimal);
  if (!all.every(isNumber))
    return texts.filter((_, index) => !all[index]).reduce((a, b) => beyondFinite('+', a, b), '0');
  const values = kind.startsWith('distinct')
    ? [...new Map(all.toReversed().map((value) => [decimalText(withoutTrailingZeros(value)), value])).values()]
    : all;
  const sum = values.map((value) => (kind.endsWith('squares') ? multiply(value, value) : value)).reduce(add);
  return decimalText(scale < 0 ? sum : rescale(sum, scale));
}

/** The variance is (n Σx² − (Σx)²) / (n `freedom`). Its scale follows from that of Σx. */
export function spread(isRoot: boolean, count: bigint, freedom: bigint, sumText: string, squaresText: string): string {
  const [sum, squares] = [parseDecimal(sumText), parseDecimal(squaresText)];
  if (!sum || !squares) return 'NaN';
  const numerator = subtract(multiply(whole(count), withoutTrailingZeros(squares)), multiply(sum, sum));
  if (numerator.unscaled <= 0n) return '0';
  const variance = divide(numerator, whole(count * freedom));
  return decimalText(isRoot ? rootAt(variance, variance.scale) : variance);
}

export const EXACT_NUMERIC = [
  hostFunction(
    { name: 'duckgres_no_room', parameters: ['VARCHAR', 'VARCHAR'], returns: 'VARCHAR', volatile: true },
    (_, column, text) => {
      throw noRoom(column, text);
    },
  ),
  hostFunction(
    { name: 'duckgres_numeric_total', parameters: ['VARCHAR[]', 'VARCHAR', 'INTEGER'], returns: 'VARCHAR' },
    (_, list, kind, scale) => {
      const texts = list.filter((text) => text !== null);
      return texts.length > 0 ? total(texts, kind, scale) : null;
    },
  ),
];
