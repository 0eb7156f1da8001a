/** Cuts the usual rows of COPY's text and CSV formats into fields. */

import { FORCES_NOT_NULL, FORCES_NULL, NULL_FIELD } from '../contract';
import { byteAt, CR, DECLINED, END_MARKER, LF, lineBreaks, matching, sameBytes } from './bytes';

/** `\N`, as `load<u16>` reads it. */
const USUAL_NULL: u32 = 0x4e5c;

/** The starts of fields and rows count from here. */
export let input: usize = 0;
let spans: usize = 0;
let rowStarts: usize = 0;
let columnCount: usize = 0;
let capacity: usize = 0;

/** The places and sizes of the caller's `Fields`. */
export function useFields(data: usize, fieldSpans: usize, starts: usize, columns: usize, rows: usize): void {
  input = data;
  spans = fieldSpans;
  rowStarts = starts;
  columnCount = columns;
  capacity = rows;
}

let isCsv = false;
let delimiter: u32 = 0;
/** The quote of CSV, or else the backslash. */
let trigger: u32 = 0;
let doublesQuotes = false;
let nullText: usize = 0;
let nullLength: usize = 0;
/** A byte of `FORCES_…` bits for each column. */
let forced: usize = 0;

export function useSyntax(
  csv: bool,
  delimiterByte: u32,
  triggerByte: u32,
  escapeIsQuote: bool,
  nullStart: usize,
  nullBytes: usize,
  forcedBits: usize,
): void {
  isCsv = csv;
  delimiter = delimiterByte;
  trigger = triggerByte;
  doublesQuotes = escapeIsQuote;
  nullText = nullStart;
  nullLength = nullBytes;
  forced = forcedBits;
}

function stopsAmong16(at: usize): u64 {
  const bytes = v128.load(at);
  const stops = v128.or(v128.or(matching(bytes, delimiter), matching(bytes, trigger)), lineBreaks(bytes));
  return u64(i8x16.bitmask(stops));
}

/** A bit for each of 64 bytes, set for a delimiter, a trigger or a line break. */
function stopsAmong64(at: usize): u64 {
  return (
    stopsAmong16(at) | (stopsAmong16(at + 16) << 16) | (stopsAmong16(at + 32) << 32) | (stopsAmong16(at + 48) << 48)
  );
}

function isNullMarker(start: usize, length: usize): bool {
  return length === nullLength && sameBytes(start, nullText, length);
}

function setSpan(span: usize, start: usize, length: usize, isNull: bool): void {
  store<u32>(span, start - input);
  store<i32>(span, isNull ? NULL_FIELD : i32(length), 4);
}

/** Takes a field that is quoted from end to end and lies on one line. Gives where it ends. */
function splitQuoted(start: usize, span: usize, column: usize, decoded: usize): usize {
  let length: usize = 0;
  let at = start + 1;
  while (true) {
    const bytes = v128.load(at);
    v128.store(decoded + length, bytes);
    const plain = usize(ctz<i32>(i8x16.bitmask(v128.or(matching(bytes, trigger), lineBreaks(bytes))) | 0x10000));
    at += plain;
    length += plain;
    if (plain === 16) continue;
    if (byteAt(at) !== trigger) return DECLINED;
    if (byteAt(at + 1) !== trigger) break;
    at += 2;
    length++;
  }
  setSpan(span, decoded, length, (byteAt(forced + column) & FORCES_NULL) !== 0 && isNullMarker(decoded, length));
  return at + 1;
}

/** Takes a field that begins with the trigger, and gives where it ends. */
function splitEscaped(start: usize, end: usize, span: usize, column: usize): usize {
  if (isCsv) return doublesQuotes ? splitQuoted(start, span, column, end + 1 + (start - input)) : DECLINED;
  if (u32(load<u16>(start)) !== USUAL_NULL || !isNullMarker(start, 2)) return DECLINED;
  setSpan(span, start, 0, true);
  return start + 2;
}

/**
 * Splits rows from `from` on, as the rows from `firstRow` on, until one is not usual or there is no room. Gives the
 * number of rows that there are then. The input has a line feed after its `length`, and then room for decoded fields.
 */
export function splitRows(from: usize, length: usize, firstRow: usize, endsInCrLf: bool): usize {
  const end = input + length;
  const columnBytes = capacity << 3;
  let start = input + from;
  let block = start;
  let stops = stopsAmong64(block);
  let row = firstRow;
  for (; row < capacity && start < end && u32(load<u16>(start)) !== END_MARKER; row++) {
    let span = spans + (row << 3);
    let stop: usize = 0;
    for (let column: usize = 0; column < columnCount; column++, span += columnBytes) {
      if (column > 0 && byteAt(stop) !== delimiter) return row;
      while (stops === 0) {
        block += 64;
        stops = inline.always(stopsAmong64(block));
      }
      stop = block + usize(ctz<u64>(stops));
      stops &= stops - 1;
      if (byteAt(stop) !== trigger) {
        const isNull = isNullMarker(start, stop - start) && (byteAt(forced + column) & FORCES_NOT_NULL) === 0;
        setSpan(span, start, stop - start, isNull);
      } else {
        stop = stop === start ? splitEscaped(start, end, span, column) : DECLINED;
        if (stop === DECLINED || stop >= end) return row;
        block = stop + 1;
        stops = stopsAmong64(block);
      }
      start = stop + 1;
    }
    if (endsInCrLf) {
      if (byteAt(stop) !== CR) return row;
      stop = start++;
      block = start;
      stops = stopsAmong64(block);
    }
    if (byteAt(stop) !== LF || stop >= end) return row;
    store<u32>(rowStarts + (row << 2), start - input, 4);
  }
  return row;
}
