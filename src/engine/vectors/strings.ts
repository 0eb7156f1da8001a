import duckdb from '@duckdb/node-bindings';
import { type BytesVector, isValid, viewOf } from '../../types/vector/vector.js';

/** A DuckDB string is its length, then its bytes if they fit, or else four of them and a pointer. */
export const STRING_BYTES = 16;
export const INLINE_BYTES = 12;
export const POINTER_OFFSET = 8;
export const TWO_TO_32 = 2 ** 32;

/** Memory between strings this close is copied with them. It is less than a page, so it is mapped. */
const MAX_GAP = 512;

/** Past this many runs, sorting the strings by address costs less than a call for each run. */
const MAX_UNSORTED_RUNS = 64;

/** A stretch of DuckDB's memory, which holds the strings of `rows` up to index `end`. */
interface Run {
  readonly low: number;
  readonly high: number;
  readonly end: number;
}

const pointer = new DataView(new ArrayBuffer(8));

export function addressAt(view: DataView, at: number): number {
  return view.getUint32(at + 4, true) * TWO_TO_32 + view.getUint32(at, true);
}

export function setAddress(view: DataView, at: number, address: number): void {
  view.setUint32(at, address >>> 0, true);
  view.setUint32(at + 4, address / TWO_TO_32, true);
}

function addressOf(view: DataView, row: number): number {
  return addressAt(view, row * STRING_BYTES + POINTER_OFFSET);
}

function runsOf(view: DataView, rows: Uint32Array): Run[] {
  const runs: Run[] = [];
  for (let end = 0; end < rows.length; ) {
    let low = addressOf(view, rows[end] ?? 0);
    let high = low;
    for (; end < rows.length; end++) {
      const row = rows[end] ?? 0;
      const start = addressOf(view, row);
      const stop = start + view.getUint32(row * STRING_BYTES, true);
      if (start > high + MAX_GAP || stop < low - MAX_GAP) break;
      if (start < low) low = start;
      if (stop > high) high = stop;
    }
    runs.push({ low, high, end });
  }
  return runs;
}

/** Copies a vector's strings out of DuckDB, with one call for each stretch of neighbours rather than each string. */
export function readStrings(
  vector: duckdb.Vector,
  count: number,
  validity?: Uint8Array,
): Pick<BytesVector, 'data' | 'spans'> {
  const headers = duckdb.vector_get_data(vector, count * STRING_BYTES);
  const view = viewOf(headers);
  const spans = new Uint32Array(2 * count);
  let longRows: Uint32Array | undefined;
  let longCount = 0;
  for (let row = 0; row < count; row++) {
    const length = isValid(validity, row) ? view.getUint32(row * STRING_BYTES, true) : 0;
    spans[2 * row] = row * STRING_BYTES + 4;
    spans[2 * row + 1] = length;
    if (length <= INLINE_BYTES) continue;
    longRows ??= new Uint32Array(count);
    longRows[longCount++] = row;
  }
  if (!longRows) return { data: headers, spans };

  const rows = longRows.subarray(0, longCount);
  let runs = runsOf(view, rows);
  if (runs.length > MAX_UNSORTED_RUNS)
    runs = runsOf(
      view,
      rows.sort((a, b) => addressOf(view, a) - addressOf(view, b)),
    );

  const pieces = longCount < count ? [headers] : [];
  let size = longCount < count ? headers.length : 0;
  let index = 0;
  for (const { low, high, end } of runs) {
    for (; index < end; index++) {
      const row = rows[index] ?? 0;
      spans[2 * row] = size + addressOf(view, row) - low;
    }
    setAddress(pointer, 0, low);
    pieces.push(duckdb.get_data_from_pointer(pointer.buffer, 0, high - low));
    size += high - low;
  }
  return { data: (pieces.length === 1 && pieces[0]) || Buffer.concat(pieces, size), spans };
}
