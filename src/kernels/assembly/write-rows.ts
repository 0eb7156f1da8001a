import { COLUMN_BYTES, NULL_FIELD, Protection, Writer } from '../contract';
import { byteAt, copyBytes, copyReversed, DECLINED, LF, writeByte } from './bytes';
import { Column, isNull } from './column';
import { prepareDigits, writeNatural } from './digits';
import { delimiter, nullLength, nullText, protect } from './protect';
import { writeBinaryDate, writeBinaryTimestamp, writeDate, writeTime, writeTimestamp } from './write-moments';
import { writeBinaryNumeric, writeFloat, writeNumber } from './write-numbers';
import { writeBinaryUuid, writeUuid } from './write-uuids';

/** A message's kind and length. */
const HEADER_BYTES: usize = 5;
const LETTER_T: u32 = 0x74;
const LETTER_F: u32 = 0x66;

let written: usize = 0;
let declined: usize = 0;

export function rowsWritten(): usize {
  return written;
}

/** If `writeRows` stopped early, the column whose value it declined. */
export function declinedColumn(): usize {
  return declined;
}

function writeValue(out: usize, column: Column, row: usize): usize {
  const cell = column.data + row * column.width;
  switch (column.writer) {
    case Writer.Spans: {
      const span = column.spans + (row << 3);
      return copyBytes(out, column.data + load<u32>(span), load<u32>(span, 4));
    }
    case Writer.Bool:
      return writeByte(out, byteAt(cell) !== 0 ? LETTER_T : LETTER_F);
    case Writer.Number:
      return writeNumber(out, cell, column);
    case Writer.Oid:
      return writeNatural(out, load<u32>(cell));
    case Writer.Float:
      return writeFloat(out, load<f64>(cell));
    case Writer.Date:
      return writeDate(out, load<i32>(cell));
    case Writer.Time:
      return writeTime(out, load<i64>(cell));
    case Writer.Timestamp:
    case Writer.Timestamptz:
      return writeTimestamp(out, load<i64>(cell), column.writer === Writer.Timestamptz);
    case Writer.Uuid:
      return writeUuid(out, cell);
    case Writer.Reversed:
      return copyReversed(out, cell, column.width);
    case Writer.BinaryUuid:
      return writeBinaryUuid(out, cell);
    case Writer.BinaryDate:
      return writeBinaryDate(out, load<i32>(cell));
    case Writer.BinaryTimestamp:
      return writeBinaryTimestamp(out, load<i64>(cell));
    case Writer.BinaryNumeric:
      return writeBinaryNumeric(out, cell, column);
    default:
      return DECLINED;
  }
}

/**
 * Writes a message of this `kind` for each row, until a value is declined, and gives where the last one ends.
 * A row is a line of COPY if it `isDelimited`. Otherwise it is the number of values, then each after its length.
 */
export function writeRows(
  kind: u32,
  isDelimited: bool,
  columns: usize,
  columnCount: usize,
  firstRow: usize,
  rowCount: usize,
  out: usize,
): usize {
  prepareDigits();
  let message = out;
  for (let row: usize = 0; row < rowCount; row++) {
    let at = message + HEADER_BYTES;
    if (!isDelimited) {
      store<u16>(at, bswap<u16>(u16(columnCount)));
      at += 2;
    }
    for (let index: usize = 0; index < columnCount; index++) {
      const column = changetype<Column>(columns + index * COLUMN_BYTES);
      const start = !isDelimited ? at + 4 : index > 0 ? writeByte(at, delimiter) : at;
      if (isNull(column, firstRow + row)) {
        if (!isDelimited) store<i32>(at, NULL_FIELD);
        at = isDelimited ? copyBytes(start, nullText, nullLength) : start;
        continue;
      }
      const end = writeValue(start, column, row);
      if (end === DECLINED) {
        written = row;
        declined = index;
        return message;
      }
      if (!isDelimited) store<u32>(at, bswap<u32>(u32(end - start)));
      at = column.protection === Protection.None ? end : protect(start, end, column.protection, columnCount === 1);
    }
    if (isDelimited) at = writeByte(at, LF);
    store<u8>(message, kind);
    store<u32>(message, bswap<u32>(u32(at - message - 1)), 1);
    message = at;
  }
  written = rowCount;
  return message;
}
