import duckdb from '@duckdb/node-bindings';
import { discard } from '../../pg/discard.js';
import {
  type BytesVector,
  type FixedVector,
  isValid,
  markNull,
  TWO_TO_32,
  viewOf,
  WIDTHS,
} from '../../types/vector/vector.js';
import { INLINE_BYTES, POINTER_OFFSET, STRING_BYTES } from './strings.js';

/** A vector whose memory DuckDB can take as it is. Text must be valid UTF-8 throughout `data`. */
export type FlatVector = FixedVector | BytesVector;

/** A piece of a column, and its number of rows. */
export type Piece = readonly [vector: FlatVector, count: number];

export function copyInto(
  target: duckdb.Vector,
  offset: number,
  { buffer, byteOffset, byteLength }: ArrayBufferView,
): void {
  if (!(buffer instanceof ArrayBuffer)) throw new TypeError('shared memory cannot be copied to a vector');
  if (byteLength > 0) duckdb.copy_data_to_vector(target, offset, buffer, byteOffset, byteLength);
}

/** V8 is faster with the halves of an address than with all of it. */
interface Address {
  readonly lowerHalf: number;
  readonly upperHalf: number;
}

/** Gives `data` to the vector as one string, which it then owns, and tells where that lies. Row 0 is overwritten. */
function lodge(target: duckdb.Vector, data: Uint8Array): Address {
  duckdb.vector_assign_string_element_len(target, 0, data);
  const header = viewOf(duckdb.vector_get_data(target, STRING_BYTES));
  if (header.getUint32(0, true) !== data.length) throw new Error('DuckDB refused a string');
  return { lowerHalf: header.getUint32(POINTER_OFFSET, true), upperHalf: header.getUint32(POINTER_OFFSET + 4, true) };
}

/** The bits of a word that holds so many more of a string's bytes. */
const bitsOf = (count: number): number => (count >= 4 ? -1 : count <= 0 ? 0 : (1 << (8 * count)) - 1);

/** One call for each string would cost more than all the rest of a load, so rows point into one lodged string. */
export function stringHeaders(
  target: duckdb.Vector,
  { data, spans }: Pick<BytesVector, 'data' | 'spans'>,
  count: number,
): Int32Array {
  const words = new Int32Array((count * STRING_BYTES) / 4);
  const source = viewOf(data);
  let address: Address | undefined;
  for (let row = 0, word = 0; row < count; row++, word += 4) {
    const start = spans[2 * row] ?? 0;
    const length = spans[2 * row + 1] ?? 0;
    words[word] = length;
    if (length > INLINE_BYTES) {
      address ??= lodge(target, data);
      const { lowerHalf, upperHalf } = address;
      words[word + 1] = source.getInt32(start, true);
      words[word + 2] = lowerHalf + start;
      words[word + 3] = lowerHalf + start < TWO_TO_32 ? upperHalf : upperHalf + 1;
    } else if (start + INLINE_BYTES <= data.length) {
      words[word + 1] = source.getInt32(start, true) & bitsOf(length);
      words[word + 2] = source.getInt32(start + 4, true) & bitsOf(length - 4);
      words[word + 3] = source.getInt32(start + 8, true) & bitsOf(length - 8);
    } else if (length > 0) {
      new Uint8Array(words.buffer, 4 * word + 4).set(data.subarray(start, start + length));
    }
  }
  return words;
}

function writeValidity(target: duckdb.Vector, pieces: readonly Piece[], total: number): void {
  if (pieces.every(([{ validity }]) => !validity)) return;
  const bits = new Uint8Array(Math.ceil(total / 8)).fill(0xff);
  let first = 0;
  for (const [{ validity }, count] of pieces) {
    for (let row = 0, bit = first; validity && row < count; row++, bit++) {
      if (!isValid(validity, row)) markNull(bits, bit);
    }
    first += count;
  }
  duckdb.vector_ensure_validity_writable(target);
  duckdb.copy_data_to_vector_validity(target, 0, bits.buffer, 0, bits.length);
}

/** Makes the first row of a LIST vector hold all the pieces, one after another. */
export function writeList(list: duckdb.Vector, pieces: readonly Piece[]): void {
  const total = pieces.reduce((sum, [, count]) => sum + count, 0);
  duckdb.list_vector_reserve(list, total);
  duckdb.list_vector_set_size(list, total);
  copyInto(list, 0, BigUint64Array.of(0n, BigInt(total)));
  const target = duckdb.list_vector_get_child(list);
  // All strings are lodged before any header is copied, since lodging uses row 0.
  const images = pieces.map(([vector, count]) =>
    vector.kind === 'fixed'
      ? vector.data.subarray(0, count * WIDTHS[vector.layout])
      : stringHeaders(target, vector, count),
  );
  let offset = 0;
  for (const image of images) {
    copyInto(target, offset, image);
    offset += image.byteLength;
    if (image instanceof Int32Array) discard(image);
  }
  writeValidity(target, pieces, total);
}
