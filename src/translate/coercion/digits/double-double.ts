/** Roots, logarithms and powers of limbs, worked out to about 30 digits in pairs of floats. Results too near a tie are left to transcendental.ts. */

import { MIN_SIGNIFICANT_DIGITS } from '../../../kernels/contract.js';
import { fixedExp, fixedLn } from '../transcendental.js';
import { cut, type DigitsOperation, HALF_UP } from './arithmetic.js';
import { BASE, type Digits, MAX_SCALE, POINT, UNITS } from './digits.js';

/** Cuts a float into two halves whose products are exact. */
const SPLITTER = 2 ** 27 + 1;

/** The number `high + low`. Its methods change it in place. */
class DoubleDouble {
  high = Number.NaN;
  low = Number.NaN;

  set(high: number, low: number): this {
    this.high = high + low;
    this.low = low - (this.high - high);
    return this;
  }

  add(high: number, low: number): this {
    const sum = this.high + high;
    const added = sum - this.high;
    return this.set(sum, this.high - (sum - added) + (high - added) + this.low + low);
  }

  multiply(high: number, low: number): this {
    const own = this.high;
    const a = SPLITTER * own - (SPLITTER * own - own);
    const b = SPLITTER * high - (SPLITTER * high - high);
    const product = own * high;
    const error = a * b - product + a * (high - b) + (own - a) * b + (own - a) * (high - b);
    return this.set(product, error + own * low + this.low * high);
  }

  divide(high: number, low: number): this {
    const rough = this.high / high;
    const rest = REST.set(high, low).multiply(-rough, 0).add(this.high, this.low);
    return this.set(rough, rest.high / high);
  }
}

const [REST, X, Y, TERM] = [new DoubleDouble(), new DoubleDouble(), new DoubleDouble(), new DoubleDouble()];

/** More limbs than this would be lost in a pair of floats. */
const MAX_LIMBS = 9;

/** Reads the leading limbs as a whole number, and gives the power of 10,000 that they are to be multiplied by. */
function readLimbs(number: Digits, into: DoubleDouble): number {
  const end = Math.min(number.end, number.first + MAX_LIMBS);
  into.set(0, 0);
  for (let index = number.first; index < end; index++) into.multiply(BASE, 0).add(number.at(index), 0);
  return POINT - end;
}

/** Rounds `value * 10,000 ** power`, which is off by `10 ** -accuracy` at most, unless that could change the result. */
function writeRounded(value: DoubleDouble, power: number, scale: number, accuracy: number, out: Digits): boolean {
  if (scale + 4 > accuracy || scale + 4 > MAX_SCALE) return false;
  const isNegative = value.high < 0;
  if (isNegative) value.set(-value.high, -value.low);
  let first = POINT - 1 - power;
  let unit = 1;
  for (; value.high >= unit * BASE; unit *= BASE) first--;
  if (unit > 1) value.divide(unit, 0);
  const end = POINT + (scale >> 2) + 1;
  if (first < 1 || first >= end) return false;
  out.open(first, end, isNegative, scale);
  // The pair is needed until no more than three limbs are to come.
  let index = first;
  for (; index < end - 3; index++) {
    const limb = Math.floor(value.high) - (Number.isInteger(value.high) && value.low < 0 ? 1 : 0);
    out.limbs[index] = limb;
    value.add(-limb, 0).multiply(BASE, 0);
  }
  let rest = value.high;
  for (; index < end; index++) {
    out.limbs[index] = rest;
    rest = (rest - Math.floor(rest)) * BASE;
  }
  const unitOfLast = 10 * (UNITS[scale & 3] ?? 1);
  const lost = ((out.at(end - 1) % unitOfLast) + rest / BASE) / unitOfLast;
  return value.high < BASE && Math.abs(lost - 0.5) > 3e-4 && out.trim() && cut(out, scale, HALF_UP);
}

/** A root is right to this many digits, with some to spare. */
const ROOT_DIGITS = 29;

export function rootAt(a: Digits, scale: number, out: Digits): boolean {
  if (a.isNegative) return false;
  if (a.isZero) return out.readUnscaled(0, scale);
  const power = readLimbs(a, X);
  if (power & 1) X.multiply(BASE, 0);
  const rough = Math.sqrt(X.high);
  const rest = Y.set(rough, 0).multiply(-rough, 0).add(X.high, X.low);
  return writeRounded(X.set(rough, rest.high / (2 * rough)), power >> 1, scale, ROOT_DIGITS - 2 * (a.weight + 1), out);
}

export const sqrt: DigitsOperation = (a, _, out) =>
  rootAt(a, Math.max(MIN_SIGNIFICANT_DIGITS - 2 * a.weight - 1, a.scale), out);

const FIXED_BITS = 192n;

/** A function of whole numbers, worked out once for each in fixed point, to the full length of a pair. */
function remembered(fixedOf: (whole: bigint) => bigint): (whole: number) => DoubleDouble {
  const known = new Map<number, DoubleDouble>();
  const unit = Number(1n << FIXED_BITS);
  return (whole) => {
    let pair = known.get(whole);
    if (!pair) {
      const fixed = fixedOf(BigInt(whole));
      const high = Number(fixed);
      pair = new DoubleDouble().set(high / unit, Number(fixed - BigInt(high)) / unit);
      known.set(whole, pair);
    }
    return pair;
  };
}

const knownLn = remembered((whole) => fixedLn({ unscaled: whole, scale: 0 }, FIXED_BITS));

/** A logarithm is right to this many decimals, with some to spare. */
const LN_DECIMALS = 25;

const POWERS_OF_HALF = Float64Array.from({ length: 128 }, (_, index) => 2 ** (9 - index));

/** Halving or doubling brings x between 512 and 1024. There, beside the nearest whole number n, ln x = ln n + 2 artanh((x − n) / (x + n)). */
function naturalLog(a: Digits, into: DoubleDouble): DoubleDouble {
  const power = readLimbs(a, into);
  const halvings = Math.floor(Math.log2(into.high)) - 9;
  const factor = POWERS_OF_HALF[halvings + 9] ?? Number.NaN;
  into.set(into.high * factor, into.low * factor);
  const near = Math.round(into.high);
  const sum = TERM.set(into.high, into.low).add(near, 0);
  const z = into.add(-near, 0).divide(sum.high, sum.low).high;
  into.add(z * z * z * (1 / 3 + z * z * (1 / 5 + (z * z) / 7)), 0).multiply(2, 0);
  addLn(into, near, 1);
  addLn(into, 2, halvings);
  return addLn(into, 10, 4 * power);
}

function addLn(sum: DoubleDouble, whole: number, times: number): DoubleDouble {
  const known = knownLn(whole);
  const term = TERM.set(known.high, known.low).multiply(times, 0);
  return sum.add(term.high, term.low);
}

/** The place of a logarithm's first digit, as PostgreSQL estimates it. NaN near 1 and near an edge, where its rules are finer. */
function placeOf({ high }: DoubleDouble): number {
  const size = Math.abs(high);
  return size < 0.11 || size > 99 || Math.abs(size - 10) < 1e-9 ? Number.NaN : size > 10 ? 1 : 0;
}

const isPositive = (a: Digits): boolean => !a.isNegative && !a.isZero;

export const ln: DigitsOperation = (a, _, out) => {
  if (!isPositive(a)) return false;
  const scale = Math.max(MIN_SIGNIFICANT_DIGITS - placeOf(naturalLog(a, X)), a.scale);
  return !Number.isNaN(scale) && writeRounded(X, 0, scale, LN_DECIMALS, out);
};

export const log: DigitsOperation = (base, a, out) => {
  if (!isPositive(a) || !isPositive(base)) return false;
  const place = placeOf(naturalLog(a, X)) - placeOf(naturalLog(base, Y));
  const scale = Math.max(MIN_SIGNIFICANT_DIGITS - place, a.scale, base.scale);
  // Dividing by a small logarithm makes the errors up to 10,000 times larger.
  return !Number.isNaN(scale) && writeRounded(X.divide(Y.high, Y.low), 0, scale, LN_DECIMALS - 4, out);
};

/** Exponents are cut into steps of one in so many. */
const STEPS = 256;
const MAX_EXPONENT = 40;
/** A power of e is right to this many digits, with some to spare. */
const EXP_DIGITS = 29;

const knownExp = remembered((steps) => fixedExp((steps << FIXED_BITS) / BigInt(STEPS), FIXED_BITS));

/** e ** x, in place: that of x's whole part, of its further steps, and of the rest, which is so small that a short series serves. */
function raiseE(x: DoubleDouble): DoubleDouble {
  const steps = Math.round(x.high * STEPS);
  const [large, small] = [knownExp(steps - (steps % STEPS)), knownExp(steps % STEPS)];
  const { high: t, low } = x.add(-steps / STEPS, 0);
  // The series is multiplied by 24, so that its first coefficients are whole.
  x.set(1, 0).add(t * (1 / 5 + t * (1 / 30 + t * (1 / 210 + t * (1 / 1680 + t * (1 / 15120 + t / 151200))))), 0);
  for (const coefficient of [4, 12, 24, 24]) x.multiply(t, low).add(coefficient, 0);
  return x.divide(24, 0).multiply(small.high, small.low).multiply(large.high, large.low);
}

/** Rounds e ** x, where x is right to so many `decimals`. It gets PostgreSQL's usual digits, and at least `least` decimals. */
function writeExp(x: DoubleDouble, decimals: number, least: number, out: Digits): boolean {
  const place = x.high * Math.LOG10E;
  // PostgreSQL only estimates the place of the first digit.
  const isNearEdge = Math.abs(place) > 0.5 && Math.abs(place - Math.round(place)) < 1e-5;
  if (!(Math.abs(x.high) < MAX_EXPONENT) || isNearEdge) return false;
  const shown = Math.max(MIN_SIGNIFICANT_DIGITS - Math.trunc(place), least);
  return writeRounded(raiseE(x), 0, shown, Math.min(EXP_DIGITS, decimals) - Math.ceil(place), out);
}

function readSigned(number: Digits, into: DoubleDouble): DoubleDouble {
  const power = readLimbs(number, into);
  for (let step = power; step < 0; step++) into.divide(BASE, 0);
  for (let step = 0; step < power; step++) into.multiply(BASE, 0);
  return number.isNegative ? into.set(-into.high, -into.low) : into;
}

export const exp: DigitsOperation = (a, _, out) => writeExp(readSigned(a, X), EXP_DIGITS, a.scale, out);

/** PostgreSQL takes a larger whole exponent for any other number. */
const MAX_WHOLE_EXPONENT = 2 ** 31 - 1;

/** A product of pairs is right to this many digits, with some to spare. */
const PRODUCT_DIGITS = 30;

/** By repeated squaring, which multiplies the first error by `times`. */
function writeWholePower(a: Digits, times: number, out: Digits): boolean {
  const square = readSigned(a, Y);
  X.set(1, 0);
  for (let left = Math.abs(times); left > 0; left >>= 1) {
    if (left & 1) X.multiply(square.high, square.low);
    square.multiply(square.high, square.low);
  }
  const result = times < 0 ? Y.set(1, 0).divide(X.high, X.low) : X;
  const place = Math.log10(Math.abs(result.high));
  const accuracy = PRODUCT_DIGITS - Math.ceil(place + Math.log10(Math.abs(times) + 1));
  return (
    Math.abs(place) < MAX_EXPONENT && writeRounded(result, 0, Math.max(MIN_SIGNIFICANT_DIGITS, a.scale), accuracy, out)
  );
}

export const power: DigitsOperation = (a, b, out) => {
  const { high, low } = readSigned(b, Y);
  if (Math.abs(high) > MAX_WHOLE_EXPONENT) return false;
  if (b.end <= POINT) return writeWholePower(a, high, out);
  if (!isPositive(a)) return false;
  const decimals = LN_DECIMALS - Math.ceil(Math.log10(Math.max(1, Math.abs(high))));
  return writeExp(naturalLog(a, X).multiply(high, low), decimals, Math.max(a.scale, b.scale), out);
};
