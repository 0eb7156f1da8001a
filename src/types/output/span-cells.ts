import { type BytesVector, viewOf } from '../vector/vector.js';

/** Writes one value, which is not NULL, at `at`, and gives where it ends. It may scribble on the `SLACK` beyond. */
export type CellWriter = (row: number, out: DataView, at: number) => number;

/** Writers move four bytes at a time, so a buffer needs this much room after its last value. */
export const SLACK = 8;

/** A range of one column's rows, ready to be written into a buffer that has room for them. */
export interface Cells {
  readonly validity: Uint8Array | undefined;
  /** The most that the whole range can take. */
  readonly maxBytes: number;
  /** Only digits, and the signs and separators of numbers and dates, ever come out. */
  readonly plain: boolean;
  readonly write: CellWriter;
}

/** From this length on, a native copy is faster than a loop. */
const LONG_BYTES = 160;

/** Gives where the copy ends. */
export function copyBytes(source: DataView, start: number, length: number, target: DataView, at: number): number {
  if (length >= LONG_BYTES) {
    new Uint8Array(target.buffer, target.byteOffset + at).set(
      new Uint8Array(source.buffer, source.byteOffset + start, length),
    );
    return at + length;
  }
  let done = 0;
  for (; done + 4 <= length; done += 4) target.setInt32(at + done, source.getInt32(start + done, true), true);
  for (; done < length; done++) target.setUint8(at + done, source.getUint8(start + done));
  return at + length;
}

/** Values that are in memory just as they are sent. */
export function spanCells(
  { data, spans, validity }: Pick<BytesVector, 'data' | 'spans' | 'validity'>,
  from: number,
  to: number,
): Cells {
  const source = viewOf(data);
  let maxBytes = 0;
  for (let row = from; row < to; row++) maxBytes += spans[2 * row + 1] ?? 0;
  const write: CellWriter = (row, out, at) => copyBytes(source, spans[2 * row] ?? 0, spans[2 * row + 1] ?? 0, out, at);
  return { validity, maxBytes, plain: false, write };
}
