/** Arithmetic on limbs. Each function writes its result into `out`, or gives false and leaves the case to exact-numeric.ts. */

import { MIN_SIGNIFICANT_DIGITS } from '../../../kernels/contract.js';
import { BASE, Digits, LIMBS, MAX_SCALE, POINT, UNITS } from './digits.js';

export type DigitsOperation = (a: Digits, b: Digits, out: Digits) => boolean;

export function compareSizes(a: Digits, b: Digits): number {
  for (let index = Math.min(a.first, b.first); index < a.end || index < b.end; index++)
    if (a.at(index) !== b.at(index)) return a.at(index) < b.at(index) ? -1 : 1;
  return 0;
}

export function compare(a: Digits, b: Digits): number {
  if (a.isNegative !== b.isNegative) return a.isNegative ? -1 : 1;
  return a.isNegative ? compareSizes(b, a) : compareSizes(a, b);
}

function sum(a: Digits, b: Digits, bIsNegative: boolean, out: Digits): boolean {
  const isOpposed = a.isNegative !== bIsNegative;
  const isSwapped = isOpposed && compareSizes(a, b) < 0;
  const signA = isSwapped ? -1 : 1;
  const signB = isOpposed ? -signA : 1;
  const isNegative = isSwapped ? bIsNegative : a.isNegative;
  out.open(Math.min(a.first, b.first) - 1, Math.max(a.end, b.end), isNegative, Math.max(a.scale, b.scale));
  for (let index = out.end - 1, carry = 0; index >= out.first; index--) {
    const limb = signA * a.at(index) + signB * b.at(index) + carry;
    carry = limb < 0 ? -1 : limb >= BASE ? 1 : 0;
    out.limbs[index] = limb - carry * BASE;
  }
  return out.trim();
}

export const add: DigitsOperation = (a, b, out) => sum(a, b, b.isNegative, out);
export const subtract: DigitsOperation = (a, b, out) => sum(a, b, !b.isNegative, out);

export const multiply: DigitsOperation = (a, b, out) => {
  const first = a.first + b.first - POINT;
  const end = a.end + b.end - POINT;
  if (first < 0 || end > LIMBS) return false;
  out.open(first, end, a.isNegative !== b.isNegative, a.scale + b.scale);
  for (let i = a.end - 1; i >= a.first; i--) {
    let index = i + b.end - POINT;
    let carry = 0;
    for (let k = b.end - 1; k >= b.first; k--, index--) {
      const limb = out.at(index) + a.at(i) * b.at(k) + carry;
      carry = (limb / BASE) | 0;
      out.limbs[index] = limb - carry * BASE;
    }
    out.limbs[index] = carry;
  }
  return out.trim();
};

/** Whether to raise the size, given what is cut off, in halves of the last digit that stays: 0 for nothing, else 1 or 2 rounded up. */
export type Rounding = (halves: number, isNegative: boolean) => boolean;

export const HALF_UP: Rounding = (halves) => halves === 2;

/** Keeps `scale` decimals, in place. */
export function cut(number: Digits, scale: number, raises: Rounding): boolean {
  if (scale < 0 || scale > MAX_SCALE) return false;
  number.scale = scale;
  let index = POINT + (scale >> 2);
  if (number.isZero || index >= number.end) return true;
  const unit = 10 * (UNITS[scale & 3] ?? 1);
  const rest = number.at(index) % unit;
  const halves = 2 * rest >= unit ? 2 : rest > 0 || index + 1 < number.end ? 1 : 0;
  while (number.end > index + 1) number.limbs[--number.end] = 0;
  let limb = number.at(index) - rest + (raises(halves, number.isNegative) ? unit : 0);
  for (; limb === BASE; limb = number.at(--index) + 1) number.limbs[index] = 0;
  number.limbs[index] = limb;
  number.first = Math.min(number.first, index);
  return number.trim();
}

/** With one more limb, a remainder below this is still a safe integer. */
const MAX_SHORT_DIVISOR = 9e11;

function divideByShort(a: Digits, divisor: number, shift: number, out: Digits): void {
  let rest = 0;
  for (let from = a.first; from + shift < out.end; from++) {
    rest = rest * BASE + (from < a.end ? a.at(from) : 0);
    if (rest < divisor) continue;
    const limb = (rest / divisor) | 0;
    out.limbs[from + shift] = limb;
    rest -= limb * divisor;
  }
}

const remainder = new Int32Array(3 * LIMBS);

/** Takes `times` the divisor from the limbs of `remainder` that end at `last`, and gives what is then left in the limb above them. */
function takeAway(divisor: Digits, times: number, last: number): number {
  let index = last;
  let borrow = 0;
  for (let from = divisor.end - 1; from >= divisor.first; from--, index--) {
    const limb = (remainder[index] ?? 0) - times * divisor.at(from) + borrow;
    borrow = Math.floor(limb / BASE);
    remainder[index] = limb - borrow * BASE;
  }
  remainder[index] = (remainder[index] ?? 0) + borrow;
  return remainder[index] ?? 0;
}

/** Each limb is guessed from the leading ones. The guess is right, or one too high. */
function divideByLong(a: Digits, b: Digits, out: Digits): void {
  remainder.fill(0);
  for (let from = a.first; from < a.end; from++) remainder[1 + from - a.first] = a.at(from);
  const divisor = (b.at(b.first) * BASE + b.at(b.first + 1)) * BASE + b.at(b.first + 2);
  for (let step = 0; out.first + step < out.end; step++) {
    let leading = 0;
    for (let index = step; index < step + 4; index++) leading = leading * BASE + (remainder[index] ?? 0);
    // The margin is more than `leading` can have lost to rounding.
    let limb = Math.floor(leading / divisor + 1e-9);
    const last = step + b.end - b.first;
    if (takeAway(b, limb, last) < 0) {
      takeAway(b, -1, last);
      limb--;
    }
    out.limbs[out.first + step] = limb;
  }
}

export const divide: DigitsOperation = (a, b, out) => {
  if (b.isZero) return false;
  const weight = a.weight - b.weight;
  const expected = a.at(a.first) <= b.at(b.first) ? weight - 1 : weight;
  const scale = Math.max(MIN_SIGNIFICANT_DIGITS - 4 * expected, a.scale, b.scale);
  const first = POINT - 1 - weight;
  if (first < 1 || scale > MAX_SCALE) return false;
  out.open(first, POINT + (scale >> 2) + 1, a.isNegative !== b.isNegative, scale);
  let divisor = 0;
  for (let index = b.first; index < b.end; index++) divisor = divisor * BASE + b.at(index);
  if (divisor > MAX_SHORT_DIVISOR) divideByLong(a, b, out);
  else if (!a.isZero) divideByShort(a, divisor, POINT - b.end, out);
  return out.trim() && cut(out, scale, HALF_UP);
};

/** A larger exponent seldom leaves a product that limbs hold. */
const MAX_MULTIPLIED_POWER = 40;
const PRODUCT = new Digits();

/** A small whole power, multiplied out. */
export const wholePower: DigitsOperation = (a, b, out) => {
  const times = b.isNegative || b.weight !== 0 || b.end > POINT ? Infinity : b.at(POINT - 1);
  if (times > MAX_MULTIPLIED_POWER) return false;
  out.readUnscaled(1, 0);
  for (let done = 0; done < times; done++) {
    PRODUCT.copy(out);
    if (!multiply(PRODUCT, a, out)) return false;
  }
  return cut(out, Math.max(MIN_SIGNIFICANT_DIGITS, a.scale), HALF_UP);
};

const [SQUARED, SCALED, NUMERATOR, COUNT] = [new Digits(), new Digits(), new Digits(), new Digits()];

/** (n Σx² − (Σx)²) / (n `freedom`), unless that is zero. */
export function variance(count: number, freedom: number, total: Digits, squares: Digits, out: Digits): boolean {
  squares.scale = squares.leastScale;
  return (
    Number.isSafeInteger(count * freedom) &&
    multiply(total, total, SQUARED) &&
    COUNT.readUnscaled(count, 0) &&
    multiply(COUNT, squares, SCALED) &&
    subtract(SCALED, SQUARED, NUMERATOR) &&
    !(NUMERATOR.isZero || NUMERATOR.isNegative) &&
    COUNT.readUnscaled(count * freedom, 0) &&
    divide(NUMERATOR, COUNT, out)
  );
}
