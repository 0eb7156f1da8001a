/** Turns one column's fields into DuckDB's values. Its `spans` are each field's start and length, negative for none. */

import { Reader } from '../contract';
import { byteAt, copyBytes, copyReversed, ZERO } from './bytes';
import { readBinaryDate, readBinaryTimestamp, readDate, readTimestamp } from './read-moments';
import { readBinaryNumeric, readDecimal, readFloat, readInteger } from './read-numbers';
import { input } from './split';

/** As `load<u64>` reads them. */
const T: u64 = 0x74;
const F: u64 = 0x66;
const ONE: u64 = 0x31;
const TRUE: u64 = 0x65757274;
const FALSE: u64 = 0x65736c6166;

function readBool(start: usize, length: usize, cell: usize): bool {
  if (length === 0 || length > 5) return false;
  const word = load<u64>(start) & ((u64(1) << u64(8 * length)) - 1);
  const isTrue = length === 1 ? word === T || word === ONE : length === 4 && word === TRUE;
  store<u8>(cell, u8(isTrue));
  return isTrue || (length === 1 ? word === F || word === u64(ZERO) : word === FALSE);
}

function readField(
  reader: Reader,
  start: usize,
  end: usize,
  cell: usize,
  width: usize,
  scale: i32,
  wholeDigits: i32,
): bool {
  switch (reader) {
    case Reader.Bool:
      return readBool(start, end - start, cell);
    case Reader.Integer:
      return readInteger(start, end, cell, width);
    case Reader.Decimal:
      return readDecimal(start, end, cell, width, scale, wholeDigits);
    case Reader.Float:
      return readFloat(start, end, cell, width);
    case Reader.Date:
      return readDate(start, end, cell);
    case Reader.Timestamp:
    case Reader.Timestamptz:
      return readTimestamp(start, end, cell, scale, reader === Reader.Timestamptz);
    case Reader.BinaryBool:
      store<u8>(cell, u8(byteAt(start) !== 0));
      return end - start === 1;
    case Reader.Reversed:
      copyReversed(cell, start, width);
      return end - start === width;
    case Reader.BinaryDate:
      return readBinaryDate(start, end, cell);
    case Reader.BinaryTimestamp:
      return readBinaryTimestamp(start, end, cell);
    case Reader.BinaryNumeric:
      return readBinaryNumeric(start, end, cell, width, scale, wholeDigits);
    default:
      return false;
  }
}

/**
 * Fills `cells` with values of `width` bytes, and lists in `declined` the rows that it leaves zero. Gives their number.
 * A value may have `scale` decimals and, if it is a numeric, so many `wholeDigits`.
 */
export function readFields(
  reader: Reader,
  width: usize,
  scale: i32,
  wholeDigits: i32,
  spans: usize,
  rowCount: usize,
  cells: usize,
  declined: usize,
): usize {
  let count: usize = 0;
  for (let row: usize = 0; row < rowCount; row++) {
    const start = input + load<u32>(spans + (row << 3));
    const length = load<i32>(spans + (row << 3), 4);
    const cell = cells + row * width;
    const end = start + usize(length);
    if (length >= 0 && inline.always(readField(reader, start, end, cell, width, scale, wholeDigits))) continue;
    v128.store(cell, i8x16.splat(0));
    store<u32>(declined + (count++ << 2), row);
  }
  return count;
}

/** Copies the fields to `out`, one after another, and makes `spans` tell where they are there. Otherwise as `readFields`. */
export function gatherFields(spans: usize, rowCount: usize, out: usize, declined: usize): usize {
  let count: usize = 0;
  let at = out;
  for (let row: usize = 0; row < rowCount; row++) {
    const span = spans + (row << 3);
    const start = input + load<u32>(span);
    const length = load<i32>(span, 4);
    store<u32>(span, at - out);
    if (length >= 0) {
      at = copyBytes(at, start, usize(length));
      continue;
    }
    store<i32>(span, 0, 4);
    store<u32>(declined + (count++ << 2), row);
  }
  return count;
}
