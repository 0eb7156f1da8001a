/** Roots and logarithms of limbs, worked out to about 30 digits in pairs of floats. Results too near a tie are left to transcendental.ts. */

import { MIN_SIGNIFICANT_DIGITS } from '../../../kernels/contract.js';
import { fixedLn } from '../transcendental.js';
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

const KNOWN_LOGARITHMS: DoubleDouble[] = [];

/** The logarithm of a whole number, to the full length of a pair. */
function knownLn(whole: number): DoubleDouble {
  let known = KNOWN_LOGARITHMS[whole];
  if (!known) {
    const fixed = fixedLn({ unscaled: BigInt(whole), scale: 0 }, 128n);
    const high = Number(fixed);
    known = new DoubleDouble().set(high / 2 ** 128, Number(fixed - BigInt(high)) / 2 ** 128);
    KNOWN_LOGARITHMS[whole] = known;
  }
  return known;
}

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
