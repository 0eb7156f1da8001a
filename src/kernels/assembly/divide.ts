/** The quotients of DECIMALs of up to 18 digits, with the decimals that PostgreSQL gives them. */

import { KeyMark, MIN_SIGNIFICANT_DIGITS, PART_DIGITS, QuotientForm } from '../contract';
import { byteAt, copyBytes, MINUS, PERIOD, writeByte, ZERO } from './bytes';
import { Column, integerAt, isNull } from './column';
import { powerOfTen, prepareDigits, valueOfDigits, writePadded, ZEROS } from './digits';
import { multiply, negate } from './wide';

const MAX_SCALE: i32 = 48;
const MAX_SIZE: u64 = 1800000000000000000;
const NINE: u32 = ZERO + 9;

/** The digits of the last quotient, with zeros before them. The unscaled values' quotient has its point at `ORIGIN`. */
const DIGITS: usize = memory.data(256, 16);
const ORIGIN: usize = DIGITS + 96;
let first: usize = 0;
let point: usize = 0;
let end: usize = 0;

/** PostgreSQL counts in digits of base 10,000. This is the place of the first. */
function weightOf(size: u64, scale: i32): i32 {
  if (size === 0) return 0;
  const guess = (i32(64 - clz<u64>(size)) * 1233) >> 12;
  return (guess + i32(size >= powerOfTen(guess)) - 1 - scale) >> 2;
}

function leadingDigit(size: u64, scale: i32, weight: i32): u64 {
  if (size === 0) return 0;
  const shift = scale + 4 * weight;
  return shift >= 0 ? size / powerOfTen(shift) : size * powerOfTen(-shift);
}

/** The decimals that a value shows, or `least` if that is more. */
function shownScale(size: u64, column: Column, least: i32): i32 {
  const kept = max<i32>(least, column.keptDecimals);
  let scale = column.scale;
  for (let rest = size; scale > kept && rest % 10 === 0; rest /= 10) scale--;
  return max<i32>(scale, kept);
}

function scaleOfQuotient(a: u64, dividends: Column, b: u64, divisors: Column): i32 {
  const weightA = weightOf(a, dividends.scale);
  const weightB = weightOf(b, divisors.scale);
  const isSmaller = leadingDigit(a, dividends.scale, weightA) <= leadingDigit(b, divisors.scale, weightB);
  const usual = MIN_SIGNIFICANT_DIGITS - 4 * (weightA - weightB - i32(isSmaller));
  return shownScale(a, dividends, shownScale(b, divisors, usual));
}

/** Long division, up to and with the digit at `end`. Each step takes as many digits as 64 bits have room for. */
function spellQuotient(a: u64, b: u64): void {
  const whole = a / b;
  const upper = whole / 100000000;
  writePadded(ORIGIN - 24, u32(upper / 100000000), 8);
  writePadded(ORIGIN - 16, u32(upper % 100000000), 8);
  writePadded(ORIGIN - 8, u32(whole - upper * 100000000), 8);
  const step = b < MAX_SIZE / 10000000 ? 8 : b < MAX_SIZE / 1000 ? 4 : 1;
  let rest = a - whole * b;
  for (let at = ORIGIN; at <= end; ) {
    rest *= powerOfTen(step);
    const digits = rest / b;
    rest -= digits * b;
    at = writePadded(at, u32(digits), step);
  }
}

function roundAtEnd(): void {
  if (byteAt(end) < ZERO + 5) return;
  let at = end - 1;
  for (; byteAt(at) === NINE; at--) store<u8>(at, ZERO);
  store<u8>(at, byteAt(at) + 1);
}

/** The first digit that is not zero, or the one before the point. */
function findFirst(): usize {
  let at = ORIGIN - PART_DIGITS;
  while (at < point && load<u64>(at) === ZEROS) at += 8;
  return min<usize>(at + usize(ctz<u64>(load<u64>(at) ^ ZEROS) >> 3), point - 1);
}

function writeDigits(out: usize): usize {
  const whole = copyBytes(out, first, point - first);
  return end === point ? whole : copyBytes(writeByte(whole, PERIOD), point, end - point);
}

/** As `types/numeric-key.ts` describes it. */
function writeKey(out: usize, isNegative: bool): usize {
  const start = out + (isNegative ? 4 : 2);
  let stop = writeDigits(start);
  while (stop > start && (byteAt(stop - 1) === ZERO || byteAt(stop - 1) === PERIOD)) stop--;
  const length = u32(point - first);
  if (!isNegative) {
    store<u16>(out, KeyMark.Positive | ((KeyMark.Shortest + length) << 8));
    return stop;
  }
  const mark = KeyMark.Longest - length;
  const inUtf8 = 0x8080e0 | (mark >> 12) | (((mark >> 6) & 63) << 8) | ((mark & 63) << 16);
  store<u32>(out, KeyMark.Negative | (inUtf8 << 8));
  for (let at = start; at < stop; at++) if (byteAt(at) !== PERIOD) store<u8>(at, ZERO + NINE - byteAt(at));
  return writeByte(stop, KeyMark.End);
}

function storePart(cell: usize, start: usize, isNegative: bool): void {
  store<u64>(cell, valueOfDigits(load<u64>(start) ^ ZEROS) * 100000000 + valueOfDigits(load<u64>(start, 8) ^ ZEROS));
  store<u64>(cell, 0, 8);
  multiply(cell, 100000000, u32(valueOfDigits(load<u64>(start, 16) ^ ZEROS)));
  if (isNegative) negate(cell);
}

/** Three columns of 128-bit numbers, one after another. */
function storeParts(out: usize, columnBytes: usize, isNegative: bool): void {
  for (let at = end; at < point + 2 * PART_DIGITS; at += 8) store<u64>(at, ZEROS);
  for (let part: usize = 0; part < 3; part++)
    storePart(out + part * columnBytes, point - PART_DIGITS + part * PART_DIGITS, isNegative);
}

/** Gives the greatest number if the value needs more than 64 bits. */
function operandAt(column: Column, row: usize): i64 {
  const cell = column.data + (column.isConstant ? 0 : row * column.width);
  const value = integerAt(cell, column.width);
  return column.width === 16 && load<i64>(cell, 8) !== value >> 63 ? i64.MAX_VALUE : value;
}

/**
 * Writes texts or keys to `out`, and the start and length of each to `sizes`; or else parts to `out`, and each scale to
 * `sizes`. Gives how many bytes of `out` are used, or -1 if it declines a row, as it does one that divides by zero.
 */
export function divideColumns(
  dividends: Column,
  divisors: Column,
  rowCount: usize,
  form: QuotientForm,
  out: usize,
  sizes: usize,
): i32 {
  prepareDigits();
  memory.fill(DIGITS, u8(ZERO), ORIGIN - DIGITS);
  point = ORIGIN + usize(divisors.scale - dividends.scale);
  let at = out;
  for (let row: usize = 0; row < rowCount; row++) {
    if (isNull(dividends, row) || isNull(divisors, row)) continue;
    const dividend = operandAt(dividends, row);
    const divisor = operandAt(divisors, row);
    const a = u64(abs<i64>(dividend));
    const b = u64(abs<i64>(divisor));
    if (a >= MAX_SIZE || b >= MAX_SIZE || b === 0) return -1;
    const scale = scaleOfQuotient(a, dividends, b, divisors);
    if (scale > MAX_SCALE) return -1;
    end = point + usize(scale);
    spellQuotient(a, b);
    roundAtEnd();
    first = findFirst();
    const isNegative = a !== 0 && (dividend ^ divisor) < 0;
    if (form === QuotientForm.Parts) {
      if (i32(point - first) > PART_DIGITS) return -1;
      storeParts(out + (row << 4), rowCount << 4, isNegative);
      store<i32>(sizes + (row << 2), scale);
      continue;
    }
    const start = at;
    at = form === QuotientForm.Key ? writeKey(at, isNegative) : writeDigits(isNegative ? writeByte(at, MINUS) : at);
    store<u32>(sizes + (row << 3), start - out);
    store<u32>(sizes + (row << 3), at - start, 4);
  }
  return form === QuotientForm.Parts ? 3 * 16 * i32(rowCount) : i32(at - out);
}
