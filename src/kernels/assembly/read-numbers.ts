/** Each reader stores its field's value in `cell`, as DuckDB holds it, or gives false to decline the field. */

import { NEGATIVE_SIGN } from '../contract';
import { byteAt, MINUS, PERIOD } from './bytes';
import { gathered, MAX_POWER, powerOfTen, readDigits } from './digits';
import { multiply, negate } from './wide';

/** Up to these, a float and a double hold every whole number, and every power of ten. */
const EXACT_IN_FLOAT: u64 = 1 << 24;
const EXACT_IN_DOUBLE: u64 = 1 << 53;
const MAX_FLOAT_POWER: i32 = 10;

const NUMERIC_HEADER_BYTES: usize = 8;
const MAX_GROUPS: i32 = 4;

/** What `readNumber` found, besides the `gathered` digits. */
let isNegative = false;
let decimals: i32 = 0;

/** Reads a spelling such as `-12.5`, of at most 19 digits. */
function readNumber(start: usize, end: usize): bool {
  isNegative = byteAt(start) === MINUS;
  const first = start + usize(isNegative);
  const point = inline.always(readDigits(first, end, 0));
  decimals = 0;
  if (point === end) return point > first && i32(end - first) <= MAX_POWER;
  decimals = i32(end - point - 1);
  const isShort = i32(end - first) <= MAX_POWER + 1;
  return point > first && isShort && byteAt(point) === PERIOD && readDigits(point + 1, end, gathered) === end;
}

export function readInteger(start: usize, end: usize, cell: usize, width: usize): bool {
  const hasSign = byteAt(start) === MINUS;
  const first = start + usize(hasSign);
  if (first >= end || i32(end - first) > MAX_POWER || inline.always(readDigits(first, end, 0)) !== end) return false;
  store<u64>(cell, hasSign ? 0 - gathered : gathered);
  return gathered >> u64(8 * width - 1) === 0;
}

/** Declines what needs rounding, or does not fit. */
function storeDecimal(digits: u64, cell: usize, width: usize, scale: i32, wholeDigits: i32): bool {
  const room = wholeDigits + decimals;
  if (decimals > scale || room < 0 || (room <= MAX_POWER && digits >= powerOfTen(room))) return false;
  if (width <= 8) {
    const size = digits * powerOfTen(scale - decimals);
    store<u64>(cell, isNegative ? 0 - size : size);
    return true;
  }
  store<u64>(cell, digits);
  store<u64>(cell, 0, 8);
  for (let missing = scale - decimals; missing > 0; missing -= 9) multiply(cell, u32(powerOfTen(min<i32>(missing, 9))));
  if (isNegative) negate(cell);
  return true;
}

export function readDecimal(start: usize, end: usize, cell: usize, width: usize, scale: i32, wholeDigits: i32): bool {
  return readNumber(start, end) && storeDecimal(gathered, cell, width, scale, wholeDigits);
}

/** Both operands of the division are exact, so its result is the nearest float. */
export function readFloat(start: usize, end: usize, cell: usize, width: usize): bool {
  if (!readNumber(start, end)) return false;
  if (width === 4) {
    const size = f32(gathered) / f32(powerOfTen(decimals));
    store<f32>(cell, isNegative ? -size : size);
    return gathered <= EXACT_IN_FLOAT && decimals <= MAX_FLOAT_POWER;
  }
  const size = f64(gathered) / f64(powerOfTen(decimals));
  store<f64>(cell, isNegative ? -size : size);
  return gathered <= EXACT_IN_DOUBLE;
}

function uint16At(at: usize): u32 {
  return bswap<u16>(load<u16>(at));
}

export function readBinaryNumeric(
  start: usize,
  end: usize,
  cell: usize,
  width: usize,
  scale: i32,
  wholeDigits: i32,
): bool {
  const count = i32(uint16At(start));
  const sign = uint16At(start + 4);
  if (count > MAX_GROUPS || end - start !== NUMERIC_HEADER_BYTES + 2 * usize(count)) return false;
  if (sign !== 0 && sign !== NEGATIVE_SIGN) return false;
  let size: u64 = 0;
  for (let at = start + NUMERIC_HEADER_BYTES; at < end; at += 2) {
    if (uint16At(at) > 9999) return false;
    size = size * 10000 + uint16At(at);
  }
  isNegative = sign === NEGATIVE_SIGN;
  decimals = i32(uint16At(start + 6));
  // Digits beyond the stated scale are cut.
  const surplus = 4 * (count - 1 - i32(i16(uint16At(start + 2)))) - decimals;
  if (surplus > MAX_POWER || 4 * count - surplus > MAX_POWER || -surplus > MAX_POWER) return false;
  const digits = surplus > 0 ? size / powerOfTen(surplus) : size * powerOfTen(-surplus);
  return storeDecimal(digits, cell, width, scale, wholeDigits);
}
