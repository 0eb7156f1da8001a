import duckdb from '@duckdb/node-bindings';
import { type BytesVector, isValid, TWO_TO_32 } from '../../types/vector/vector.js';

/** A DuckDB string is its length, then its bytes if they fit, or else four of them and a pointer. */
export const STRING_BYTES = 16;
export const INLINE_BYTES = 12;
export const POINTER_OFFSET = 8;

/** Memory between strings this close is copied with them. It is less than a page, so it is mapped. */
const MAX_GAP = 512;

/** Past this many runs, sorting the strings by address costs less than a call for each run. */
const MAX_UNSORTED_RUNS = 64;

/** A stretch of DuckDB's memory, from `low` to `high` bytes after `origin`. It holds the strings of `rows` up to index `end`. */
interface Run {
  readonly origin: number;
  readonly low: number;
  readonly high: number;
  readonly end: number;
}

const pointer = new DataView(new ArrayBuffer(8));

function setAddress(view: DataView, at: number, address: number): void {
  view.setUint32(at, address >>> 0, true);
  view.setUint32(at + 4, address / TWO_TO_32, true);
}

/** `words` are the strings' headers. */
function addressOf(words: Uint32Array, row: number): number {
  return (words[4 * row + 3] ?? 0) * TWO_TO_32 + (words[4 * row + 2] ?? 0);
}

/** Sets each row's start in `spans` to its distance from its run's origin, modulo 2^32. */
function runsOf(words: Uint32Array, rows: Uint32Array, spans: Uint32Array): Run[] {
  const runs: Run[] = [];
  for (let end = 0; end < rows.length; ) {
    const first = rows[end] ?? 0;
    // V8 is faster with the halves of an address than with all of it.
    const lowerHalf = words[4 * first + 2] ?? 0;
    const upperHalf = words[4 * first + 3];
    let low = 0;
    let high = 0;
    for (; end < rows.length; end++) {
      const row = rows[end] ?? 0;
      const start = (words[4 * row + 2] ?? 0) - lowerHalf;
      const stop = start + (words[4 * row] ?? 0);
      if (words[4 * row + 3] !== upperHalf || start > high + MAX_GAP || stop < low - MAX_GAP) break;
      if (start < low) low = start;
      if (stop > high) high = stop;
      spans[2 * row] = start;
    }
    runs.push({ origin: addressOf(words, first), low, high, end });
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
  const words = new Uint32Array(headers.buffer, headers.byteOffset, headers.length / 4);
  const spans = new Uint32Array(2 * count);
  let longRows: Uint32Array | undefined;
  let longCount = 0;
  for (let row = 0; row < count; row++) {
    const length = isValid(validity, row) ? (words[4 * row] ?? 0) : 0;
    spans[2 * row] = row * STRING_BYTES + 4;
    spans[2 * row + 1] = length;
    if (length <= INLINE_BYTES) continue;
    longRows ??= new Uint32Array(count);
    longRows[longCount++] = row;
  }
  if (!longRows) return { data: headers, spans };

  const rows = longRows.subarray(0, longCount);
  let runs = runsOf(words, rows, spans);
  if (runs.length > MAX_UNSORTED_RUNS)
    runs = runsOf(
      words,
      rows.sort((a, b) => addressOf(words, a) - addressOf(words, b)),
      spans,
    );

  const pieces = longCount < count ? [headers] : [];
  let size = longCount < count ? headers.length : 0;
  let index = 0;
  for (const { origin, low, high, end } of runs) {
    for (; index < end; index++) {
      const span = 2 * (rows[index] ?? 0);
      spans[span] = (spans[span] ?? 0) + size - low;
    }
    setAddress(pointer, 0, origin + low);
    pieces.push(duckdb.get_data_from_pointer(pointer.buffer, 0, high - low));
    size += high - low;
  }
  return { data: (pieces.length === 1 && pieces[0]) || Buffer.concat(pieces, size), spans };
}
