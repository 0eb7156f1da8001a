/** Integers, DECIMALs and texts as limbs. Each function gives false for a number that limbs cannot hold. */

import { Writer } from '../../contract';
import { byteAt, MINUS, PERIOD } from '../bytes';
import { Column, integerAt } from '../column';
import { gathered, powerOfTen, readDigits } from '../digits';
import { divide, isZero, negate } from '../wide';
import { BASE, Limbs, MAX_SCALE, open, POINT, setLimb, trim } from './limbs';

/** How many of the last limb's digits so many decimals fill. */
function digitsInLast(scale: i32): i32 {
  return ((scale + 7) & 7) + 1;
}

/** Reads `unscaled` ÷ 10^`scale`. */
export function readUnscaled(unscaled: i64, scale: i32, out: Limbs): bool {
  let index = POINT + ((scale + 7) >> 3);
  open(out, index, index, unscaled < 0, scale);
  const size = u64(abs<i64>(unscaled));
  const unit = powerOfTen(digitsInLast(scale));
  let rest = size <= u32.MAX_VALUE ? u64(u32(size) / u32(unit)) : size / unit;
  setLimb(out, --index, u32((size - rest * unit) * powerOfTen(8 - digitsInLast(scale))));
  for (; rest >= BASE; rest /= BASE) setLimb(out, --index, u32(rest % BASE));
  setLimb(out, --index, u32(rest));
  out.first = index;
  return inline.always(trim(out));
}

const SIZE: usize = memory.data(16, 16);

function readWide(cell: usize, scale: i32, out: Limbs): bool {
  let index = POINT + ((scale + 7) >> 3);
  open(out, index, index, load<i64>(cell, 8) < 0, scale);
  v128.store(SIZE, v128.load(cell));
  if (out.isNegative) negate(SIZE);
  const filled = digitsInLast(scale);
  if (filled < 8) setLimb(out, --index, divide(SIZE, u32(powerOfTen(filled))) * u32(powerOfTen(8 - filled)));
  while (!isZero(SIZE)) setLimb(out, --index, inline.always(divide(SIZE, BASE)));
  out.first = index;
  return trim(out);
}

/** Reads plain digits, with or without a minus and a point. */
export function readText(start: usize, length: usize, out: Limbs): bool {
  const end = start + length;
  const from = start + usize(length > 0 && byteAt(start) === MINUS);
  const point = readDigits(from, end, 0);
  const scale = max<i32>(0, i32(end - point) - 1);
  let index = POINT - ((i32(point - from) + 7) >> 3);
  if (point === from || index < 1 || scale > MAX_SCALE || (point < end && byteAt(point) !== PERIOD)) return false;
  open(out, index, POINT + ((scale + 7) >> 3), from > start, scale);
  for (let at = from; at < point; index++) {
    at = readDigits(at, point - usize(8 * (POINT - 1 - index)), 0);
    setLimb(out, index, u32(gathered));
  }
  for (let at = point + 1; at < end; at += 8) {
    const count = min<usize>(8, end - at);
    if (readDigits(at, at + count, 0) !== at + count) return false;
    setLimb(out, index++, u32(gathered * powerOfTen(8 - i32(count))));
  }
  return trim(out);
}

/** Of a row that is not NULL. */
export function readCell(column: Column, row: usize, out: Limbs): bool {
  if (column.writer === Writer.Spans) {
    const span = column.spans + (row << 3);
    return readText(column.data + load<u32>(span), load<u32>(span, 4), out);
  }
  if (column.writer !== Writer.Number) return false;
  const cell = column.data + row * column.width;
  const scale = column.scale;
  const lower = integerAt(cell, column.width);
  if (column.width === 16 && load<i64>(cell, 8) !== lower >> 63) return readWide(cell, scale, out);
  return inline.always(readUnscaled(lower, scale, out));
}
