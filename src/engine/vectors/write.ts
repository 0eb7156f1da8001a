import duckdb from '@duckdb/node-bindings';
import { discard } from '../../pg/discard.js';
import { copyBytes } from '../../types/vector/copy-bytes.js';
import { type BytesVector, type FixedVector, isValid, markNull, viewOf, WIDTHS } from '../../types/vector/vector.js';
import { addressAt, INLINE_BYTES, POINTER_OFFSET, STRING_BYTES, setAddress } from './strings.js';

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

/** Gives `data` to the vector as one string, which it then owns, and tells where that lies. Row 0 is overwritten. */
function lodge(target: duckdb.Vector, data: Uint8Array): number {
  duckdb.vector_assign_string_element_len(target, 0, data);
  const header = viewOf(duckdb.vector_get_data(target, STRING_BYTES));
  if (header.getUint32(0, true) !== data.length) throw new Error('DuckDB refused a string');
  return addressAt(header, POINTER_OFFSET);
}

/** One call for each string would cost more than all the rest of a load, so rows point into one lodged string. */
export function stringHeaders(
  target: duckdb.Vector,
  { data, spans }: Pick<BytesVector, 'data' | 'spans'>,
  count: number,
): DataView {
  const headers = new DataView(new ArrayBuffer(count * STRING_BYTES));
  const source = viewOf(data);
  let address: number | undefined;
  for (let row = 0, at = 0; row < count; row++, at += STRING_BYTES) {
    const start = spans[2 * row] ?? 0;
    const length = spans[2 * row + 1] ?? 0;
    headers.setUint32(at, length, true);
    if (length > INLINE_BYTES) {
      address ??= lodge(target, data);
      headers.setInt32(at + 4, source.getInt32(start, true), true);
      setAddress(headers, at + POINTER_OFFSET, address + start);
    } else {
      copyBytes(source, start, length, headers, at + 4);
    }
  }
  return headers;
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
    if (image instanceof DataView) discard(image);
  }
  writeValidity(target, pieces, total);
}
