/** Limbs in the forms that DuckDB is given. */

import { KeyMark, PART_DIGITS } from '../../contract';
import { byteAt, MINUS, PERIOD, writeByte, ZERO } from '../bytes';
import { writePadded, writeShort } from '../digits';
import { multiply, negate } from '../wide';
import { BASE, Limbs, limbAt, POINT } from './limbs';

function writeWhole(out: usize, number: Limbs): usize {
  const first = min(number.first, POINT - 1);
  let at = inline.always(writeShort(out, limbAt(number, first)));
  for (let index = first + 1; index < POINT; index++) at = writePadded(at, limbAt(number, index), 8);
  return at;
}

function writeDecimals(out: usize, number: Limbs, scale: i32): usize {
  if (scale <= 0) return out;
  const end = out + 1 + usize(scale);
  for (let at = writeByte(out, PERIOD), index = POINT; at < end; index++)
    at = inline.always(writePadded(at, limbAt(number, index), 8));
  return end;
}

/** As PostgreSQL prints it. */
export function writeText(out: usize, number: Limbs): usize {
  return writeDecimals(writeWhole(number.isNegative ? writeByte(out, MINUS) : out, number), number, number.scale);
}

/** As `types/numeric-key.ts` describes it. */
export function writeKey(out: usize, number: Limbs): usize {
  const start = out + (number.isNegative ? 4 : 2);
  const point = writeWhole(start, number);
  let end = writeDecimals(point, number, 8 * (number.end - POINT));
  while (end > start && byteAt(end - 1) === ZERO) end--;
  const length = u32(point - start);
  if (!number.isNegative) {
    store<u16>(out, KeyMark.Positive | ((KeyMark.Shortest + length) << 8));
    return end;
  }
  const mark = KeyMark.Longest - length;
  const inUtf8 = 0x8080e0 | (mark >> 12) | (((mark >> 6) & 63) << 8) | ((mark & 63) << 16);
  store<u32>(out, KeyMark.Negative | (inUtf8 << 8));
  for (let at = start; at < end; at++) if (at !== point) store<u8>(at, 2 * ZERO + 9 - byteAt(at));
  return writeByte(end, KeyMark.End);
}

/** Stores the 128-bit integer that the limbs from `from` up to `to` make, with the number's sign. It must fit. */
export function storeInteger(cell: usize, number: Limbs, from: i32, to: i32): void {
  let index = from < number.end ? max(from, number.first) : to;
  let lower: u64 = 0;
  for (const stop = min(index + 2, to); index < stop; index++) lower = lower * BASE + limbAt(number, index);
  store<u64>(cell, lower);
  store<u64>(cell, 0, 8);
  for (; index < to; index++) multiply(cell, BASE, limbAt(number, index));
  if (number.isNegative) negate(cell);
}

const PART_LIMBS: i32 = PART_DIGITS / 8;

/** The parts go to three columns, which are `columnBytes` apart. */
export function storeParts(cell: usize, columnBytes: usize, number: Limbs): bool {
  if (number.first < POINT - PART_LIMBS || number.end > POINT + 2 * PART_LIMBS) return false;
  for (let part = 0, from = POINT - PART_LIMBS; part < 3; part++, from += PART_LIMBS)
    storeInteger(cell + usize(part) * columnBytes, number, from, from + PART_LIMBS);
  return true;
}
