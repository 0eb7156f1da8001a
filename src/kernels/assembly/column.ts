import { Protection, Writer } from '../contract';
import { byteAt } from './bytes';

/** A column of values. It takes `COLUMN_BYTES`. */
@unmanaged
export class Column {
  writer: Writer = Writer.Spans;
  /** The values, from the first row that is to be written. */
  data: usize = 0;
  /** A bit for each of the vector's rows, clear for NULL. Without NULLs it is 0. */
  validity: usize = 0;
  /** For `Writer.Spans`: each value's start in `data`, and its length. */
  spans: usize = 0;
  width: usize = 0;
  scale: i32 = 0;
  /** Zeros after this many decimals are dropped. */
  keptDecimals: i32 = 0;
  protection: Protection = Protection.None;
}

export function describeColumn(
  column: Column,
  writer: Writer,
  data: usize,
  validity: usize,
  spans: usize,
  width: usize,
  scale: i32,
  keptDecimals: i32,
  protection: Protection,
): void {
  column.writer = writer;
  column.data = data;
  column.validity = validity;
  column.spans = spans;
  column.width = width;
  column.scale = scale;
  column.keptDecimals = keptDecimals;
  column.protection = protection;
}

export function isNull(column: Column, row: usize): bool {
  return column.validity !== 0 && ((byteAt(column.validity + (row >> 3)) >> u32(row & 7)) & 1) === 0;
}

/** The lower half, in the case of 128 bits. */
export function integerAt(cell: usize, width: usize): i64 {
  if (width >= 8) return load<i64>(cell);
  return width === 4 ? i64(load<i32>(cell)) : i64(load<i16>(cell));
}
