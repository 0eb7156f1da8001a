/**
 * Rows are sent one after another, but they are written a column at a time, since V8 makes a loop over one type several
 * times as fast as a loop that meets them all. So each row of a stripe gets a slot as long as it could be, the columns are
 * appended to the slots in turn, and then the gaps are closed.
 */

import type { ByteWriter } from '../../pg/byte-writer.js';
import { isValid, viewOf } from '../vector/vector.js';

/** Few enough for their slots to stay in the processor's nearest cache. */
const STRIPE_ROWS = 128;

const MAX_GUESSED_BYTES = 4 * 1024 * 1024;

/** A message's kind and length. */
const HEADER_BYTES = 5;

/** Writers move four bytes at a time, so a slot needs this much room after its last value. */
const SLACK = 8;

/** Some rows that are being written side by side. */
export interface Stripe {
  readonly from: number;
  readonly count: number;
  readonly bytes: Buffer;
  readonly out: DataView;
  /** Where each row ends so far. */
  readonly ends: Uint32Array;
  /** For the caller's own use. */
  readonly marks: Uint32Array;
}

/** Writes one value, which is not NULL, at `at`, and gives where it ends. It may overwrite `SLACK` bytes after that. */
export type CellWriter = (row: number, out: DataView, at: number) => number;

/** Appends one column's values to the rows of a stripe, and nothing for a NULL. */
export type ColumnWriter = (stripe: Stripe) => void;

/** A column's values, ready to be written. */
export interface Cells {
  readonly validity: Uint8Array | undefined;
  /** The most that a value can take, or else each value's start and length. */
  readonly size: number | Uint32Array;
  /** Only digits, and the signs and separators of numbers and dates, ever come out. */
  readonly plain: boolean;
  readonly write: ColumnWriter;
}

/** What a kind of message makes of its columns. */
export interface MessageLayout {
  readonly kind: number;
  /** The most that it adds to a row, apart from growth. */
  readonly framingBytes: number;
  /** How many times as long a value may become by being escaped. */
  readonly growth: number;
  fill(stripe: Stripe, columns: readonly Cells[]): void;
}

/** The commonest types have a loop of their own in place of this one, so that V8 inlines their writers. */
export function cellByCell(validity: Uint8Array | undefined, write: CellWriter): ColumnWriter {
  return ({ from, count, out, ends }) => {
    for (let k = 0; k < count; k++) if (isValid(validity, from + k)) ends[k] = write(from + k, out, ends[k] ?? 0);
  };
}

const starts = new Uint32Array(STRIPE_ROWS);
const ends = new Uint32Array(STRIPE_ROWS);
const marks = new Uint32Array(STRIPE_ROWS);

/** Sets `starts` and `ends`, and gives where the last slot ends. */
function placeSlots(columns: readonly Cells[], layout: MessageLayout, from: number, count: number, at: number): number {
  const { growth } = layout;
  let fixed = HEADER_BYTES + layout.framingBytes + SLACK;
  marks.fill(0, 0, count);
  for (const { size } of columns) {
    if (typeof size === 'number') fixed += growth * size;
    else for (let k = 0; k < count; k++) marks[k] = (marks[k] ?? 0) + (size[2 * (from + k) + 1] ?? 0);
  }
  let next = at;
  for (let k = 0; k < count; k++) {
    starts[k] = next;
    ends[k] = next + HEADER_BYTES;
    next += fixed + growth * (marks[k] ?? 0);
  }
  return next;
}

function closeGaps({ count, bytes, out }: Stripe, kind: number): number {
  let at = starts[0] ?? 0;
  for (let k = 0; k < count; k++) {
    const start = starts[k] ?? 0;
    const end = ends[k] ?? 0;
    out.setUint8(start, kind);
    out.setInt32(start + 1, end - start - 1);
    bytes.copyWithin(at, start, end);
    at += end - start;
  }
  return at;
}

/** Writes a message for each row from `from` up to `to`. When it throws, it has written nothing. */
export function writeMessages(
  columns: readonly Cells[],
  layout: MessageLayout,
  from: number,
  to: number,
  writer: ByteWriter,
): void {
  const before = writer.length;
  try {
    for (let first = from; first < to; first += STRIPE_ROWS) {
      const count = Math.min(STRIPE_ROWS, to - first);
      writer.reserve(placeSlots(columns, layout, first, count, writer.length) - writer.length);
      const stripe = { from: first, count, bytes: writer.bytes, out: viewOf(writer.bytes), ends, marks };
      layout.fill(stripe, columns);
      writer.length = closeGaps(stripe, layout.kind);
      // The first stripe tells about how much the others will take.
      if (first === from && first + count < to)
        writer.reserve(Math.min(MAX_GUESSED_BYTES, (writer.length - before) * Math.ceil((to - from) / count + 4)));
    }
  } catch (error) {
    writer.length = before;
    throw error;
  }
}
