/** Roots, logarithms and powers, worked out in pairs of floats. A result too near a tie is declined. */

import { EXP_STEPS, Known, MIN_SIGNIFICANT_DIGITS } from '../../contract';
import { BASE, isZero, Limbs, POINT, weightOf } from './limbs';
import { PAIR_BYTES, Pair, readLimbs, readSigned, writeRounded } from './pairs';
import { readUnscaled } from './read';

/** Puts a pair at `at`. */
declare function askKnown(known: Known, whole: i32, at: usize): void;

const PAIRS: usize = memory.data(3 * PAIR_BYTES, 16);
const X: Pair = changetype<Pair>(PAIRS);
const Y: Pair = changetype<Pair>(PAIRS + PAIR_BYTES);
const TERM: Pair = changetype<Pair>(PAIRS + 2 * PAIR_BYTES);

const MAX_EXPONENT: i32 = 40;

/** The logarithms of whole numbers up to 1024, and the powers of e for whole numbers and for steps up to 1. */
const LOGARITHMS: usize = memory.data(1025 * PAIR_BYTES, 16);
const WHOLE_POWERS: usize = memory.data((2 * MAX_EXPONENT + 1) * PAIR_BYTES, 16);
const STEP_POWERS: usize = memory.data(2 * EXP_STEPS * PAIR_BYTES, 16);

/** Each is asked for once. None is zero. */
function remembered(table: usize, index: i32, known: Known, whole: i32): Pair {
  const at = table + usize(index * PAIR_BYTES);
  if (load<f64>(at) === 0) askKnown(known, whole, at);
  return changetype<Pair>(at);
}

/** A root is right to this many digits, with some to spare. */
const ROOT_DIGITS: i32 = 29;

export function rootAt(a: Limbs, scale: i32, out: Limbs): bool {
  if (a.isNegative) return false;
  if (isZero(a)) return readUnscaled(0, scale, out);
  const power = readLimbs(a, X);
  if (power & 1) X.multiply(BASE, 0);
  const rough = sqrt(X.high);
  const rest = Y.set(rough, 0).multiply(-rough, 0).add(X.high, X.low);
  X.set(rough, rest.high / (2 * rough));
  return writeRounded(X, power >> 1, scale, ROOT_DIGITS - 2 * (weightOf(a) + 1), out);
}

export function root(a: Limbs, out: Limbs): bool {
  return rootAt(a, max(MIN_SIGNIFICANT_DIGITS - 2 * weightOf(a) - 1, a.scale), out);
}

/** A logarithm is right to this many decimals, with some to spare. */
const LN_DECIMALS: i32 = 25;

function addLn(sum: Pair, whole: i32, times: i32): Pair {
  const known = remembered(LOGARITHMS, whole, Known.Ln, whole);
  const term = TERM.set(known.high, known.low).multiply(times, 0);
  return sum.add(term.high, term.low);
}

/** Halving or doubling brings x between 512 and 1024. There, beside the nearest whole number n, ln x = ln n + 2 artanh((x − n) / (x + n)). */
function naturalLog(a: Limbs, into: Pair): Pair {
  const power = readLimbs(a, into);
  const halvings = i32(reinterpret<u64>(into.high) >> 52) - 1023 - 9;
  const factor = reinterpret<f64>(u64(1023 - halvings) << 52);
  into.set(into.high * factor, into.low * factor);
  const near = nearest(into.high);
  const sum = TERM.set(into.high, into.low).add(near, 0);
  const z = into.add(-near, 0).divide(sum.high, sum.low).high;
  into.add(z * z * z * (1.0 / 3 + z * z * (1.0 / 5 + (z * z) / 7)), 0).multiply(2, 0);
  return addLn(addLn(addLn(into, i32(near), 1), 2, halvings), 10, 8 * power);
}

/** The place of a logarithm's first digit, as PostgreSQL estimates it. It is -1 near 1 and near an edge, where its rules are finer. */
function placeOf(logarithm: Pair): i32 {
  const size = abs(logarithm.high);
  return size < 0.11 || size > 99 || abs(size - 10) < 1e-9 ? -1 : i32(size > 10);
}

function isPositive(a: Limbs): bool {
  return !a.isNegative && !isZero(a);
}

export function ln(a: Limbs, out: Limbs): bool {
  if (!isPositive(a)) return false;
  const place = placeOf(naturalLog(a, X));
  return place >= 0 && writeRounded(X, 0, max(MIN_SIGNIFICANT_DIGITS - place, a.scale), LN_DECIMALS, out);
}

export function log(base: Limbs, a: Limbs, out: Limbs): bool {
  if (!isPositive(a) || !isPositive(base)) return false;
  const top = placeOf(naturalLog(a, X));
  const bottom = placeOf(naturalLog(base, Y));
  const scale = max(MIN_SIGNIFICANT_DIGITS - top + bottom, max(a.scale, base.scale));
  // Dividing by a small logarithm makes the errors up to 10,000 times larger.
  return top >= 0 && bottom >= 0 && writeRounded(X.divide(Y.high, Y.low), 0, scale, LN_DECIMALS - 4, out);
}

/** A power of e is right to this many digits, with some to spare. */
const EXP_DIGITS: i32 = 29;

/** e ** x, in place: that of x's whole part, of its further steps, and of the rest, which is so small that a short series serves. */
function raiseE(x: Pair): Pair {
  const steps = i32(nearest(x.high * EXP_STEPS));
  const further = steps % EXP_STEPS;
  const large = remembered(WHOLE_POWERS, MAX_EXPONENT + steps / EXP_STEPS, Known.Exp, steps - further);
  const small = remembered(STEP_POWERS, EXP_STEPS + further, Known.Exp, further);
  const t = x.add(-f64(steps) / EXP_STEPS, 0).high;
  const low = x.low;
  // The series is multiplied by 24, so that its first coefficients are whole.
  const tail = 1.0 / 210 + t * (1.0 / 1680 + t * (1.0 / 15120 + t / 151200));
  x.set(1, 0).add(t * (1.0 / 5 + t * (1.0 / 30 + t * tail)), 0);
  x.multiply(t, low).add(4, 0).multiply(t, low).add(12, 0).multiply(t, low).add(24, 0).multiply(t, low).add(24, 0);
  return x.divide(24, 0).multiply(small.high, small.low).multiply(large.high, large.low);
}

/** Rounds e ** x, where x is right to so many `decimals`. It gets PostgreSQL's usual digits, and at least `least` decimals. */
function writeExp(x: Pair, decimals: i32, least: i32, out: Limbs): bool {
  const place = x.high * Math.LOG10E;
  // PostgreSQL only estimates the place of the first digit.
  const isNearEdge = abs(place) > 0.5 && abs(place - nearest(place)) < 1e-5;
  if (!(abs(x.high) < MAX_EXPONENT) || isNearEdge) return false;
  const shown = max(MIN_SIGNIFICANT_DIGITS - i32(place), least);
  return writeRounded(raiseE(x), 0, shown, min(EXP_DIGITS, decimals) - i32(ceil(place)), out);
}

export function exp(a: Limbs, out: Limbs): bool {
  return writeExp(readSigned(a, X), EXP_DIGITS, a.scale, out);
}

/** A product of pairs is right to this many digits, with some to spare. */
const PRODUCT_DIGITS: i32 = 30;

/** By repeated squaring, which multiplies the first error by `times`. */
function writeWholePower(a: Limbs, times: i32, out: Limbs): bool {
  const square = readSigned(a, Y);
  X.set(1, 0);
  for (let left = abs(times); left > 0; left >>= 1) {
    if (left & 1) X.multiply(square.high, square.low);
    square.multiply(square.high, square.low);
  }
  const result = times < 0 ? Y.set(1, 0).divide(X.high, X.low) : X;
  const size = abs(result.high);
  if (!(size > 1e-40 && size < 1e40)) return false;
  const accuracy = PRODUCT_DIGITS - i32(ceil(Math.log10(size * (abs(f64(times)) + 1))));
  return writeRounded(result, 0, max(MIN_SIGNIFICANT_DIGITS, a.scale), accuracy, out);
}

export function power(a: Limbs, b: Limbs, out: Limbs): bool {
  const high = readSigned(b, Y).high;
  const low = Y.low;
  // PostgreSQL takes a larger whole exponent for any other number.
  if (abs(high) > i32.MAX_VALUE) return false;
  if (b.end <= POINT) return writeWholePower(a, i32(high), out);
  if (!isPositive(a)) return false;
  const decimals = LN_DECIMALS - (abs(high) > 1 ? i32(ceil(Math.log10(abs(high)))) : 0);
  return writeExp(naturalLog(a, X).multiply(high, low), decimals, max(a.scale, b.scale), out);
}
