/** A host function's arguments and results, a whole column at a time. A call to DuckDB for each value would cost more than most functions. */

import { isAscii } from 'node:buffer';
import { type DuckDBType, DuckDBTypeId as Id } from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import { ByteWriter } from '../../pg/byte-writer.js';
import { isList } from '../../types/codecs/contract.js';
import { storageText } from '../../types/literal.js';
import type { Value } from '../../types/sql-type.js';
import { valueReader } from '../../types/vector/values.js';
import { type BytesVector, bufferOf, isValid, markNull, type Vector } from '../../types/vector/vector.js';
import { copyInto, stringHeaders } from './write.js';

/** More text than this is not decoded in one piece. */
const MAX_DECODED_BYTES = 1 << 24;

/** DuckDB hands over a constant as a column that repeats it. */
function repeatsFirst(vector: Vector, count: number): boolean {
  if (vector.kind !== 'bytes' && vector.kind !== 'list') return false;
  const { spans, validity } = vector;
  const [first = 0, length = 0] = spans;
  for (let row = 0; row < count; row++) {
    const start = spans[2 * row] ?? 0;
    if (spans[2 * row + 1] !== length || !isValid(validity, row)) return false;
    if (start === first) continue;
    if (vector.kind !== 'bytes') return false;
    for (let at = 0; at < length; at++) if (vector.data[start + at] !== vector.data[first + at]) return false;
  }
  return true;
}

/** A text in ASCII is cut out of one string of all the bytes. */
function textReader({ data, spans, validity }: BytesVector): (row: number) => Value {
  const buffer = bufferOf(data);
  const all = buffer.toString('latin1');
  const isAllAscii = isAscii(buffer);
  return (row) => {
    if (!isValid(validity, row)) return null;
    const start = spans[2 * row] ?? 0;
    const end = start + (spans[2 * row + 1] ?? 0);
    let bits = 0;
    if (!isAllAscii) for (let at = start; at < end; at++) bits |= data[at] ?? 0;
    return bits < 0x80 ? all.slice(start, end) : buffer.toString('utf8', start, end);
  };
}

export function readValues(vector: Vector, count: number): Value[] {
  const values = new Array<Value>(count);
  if (repeatsFirst(vector, count)) return values.fill(valueReader(vector)(0));
  const isText = vector.kind === 'bytes' && vector.content === 'text' && vector.data.length <= MAX_DECODED_BYTES;
  const read = isText ? textReader(vector) : valueReader(vector);
  for (let row = 0; row < count; row++) values[row] = read(row);
  return values;
}

type Bytes = Pick<BytesVector, 'data' | 'spans'>;

function encoded(values: readonly (Uint8Array | string)[]): Bytes {
  const out = new ByteWriter();
  const spans = new Uint32Array(2 * values.length);
  for (const [row, value] of values.entries()) {
    const start = out.length;
    spans[2 * row] = start;
    spans[2 * row + 1] = (typeof value === 'string' ? out.utf8(value) : out.raw(value)).length - start;
  }
  return { data: out.take(), spans };
}

function encodedTexts(values: readonly Value[]): Bytes {
  const texts = values.map((value) => (typeof value === 'string' ? value : value === null ? '' : storageText(value)));
  const spans = new Uint32Array(2 * texts.length);
  let total = 0;
  for (let row = 0; row < texts.length; row++) {
    const length = texts[row]?.length ?? 0;
    spans[2 * row] = total;
    spans[2 * row + 1] = length;
    total += length;
  }
  const data = total <= MAX_DECODED_BYTES ? Buffer.from(texts.join('')) : undefined;
  // Only in ASCII is each character a byte.
  return data?.length === total ? { data, spans } : encoded(texts);
}

function listEntries(target: duckdb.Vector, memberType: DuckDBType, values: readonly Value[]): Uint32Array {
  // Each entry is two 64-bit numbers: an offset and a length.
  const entries = new Uint32Array(4 * values.length);
  const members: Value[] = [];
  for (const [row, value] of values.entries()) {
    entries[4 * row] = members.length;
    if (value === null || !isList(value)) continue;
    entries[4 * row + 2] = value.length;
    for (const member of value) members.push(member);
  }
  duckdb.list_vector_reserve(target, members.length);
  duckdb.list_vector_set_size(target, members.length);
  writeValues(duckdb.list_vector_get_child(target), memberType, members);
  return entries;
}

function imageOf(target: duckdb.Vector, type: DuckDBType, values: readonly Value[]): ArrayBufferView {
  switch (type.typeId) {
    case Id.BOOLEAN:
      return new Uint8Array(values.map(Number));
    case Id.SMALLINT:
      return new Int16Array(values.map(Number));
    case Id.INTEGER:
      return new Int32Array(values.map(Number));
    case Id.UINTEGER:
      return new Uint32Array(values.map(Number));
    case Id.FLOAT:
      return new Float32Array(values.map(Number));
    case Id.DOUBLE:
      return new Float64Array(values.map(Number));
    case Id.BIGINT:
      return new BigInt64Array(values.map((value) => (typeof value === 'bigint' ? value : BigInt(Number(value)))));
    case Id.LIST:
      return listEntries(target, type.valueType, values);
    case Id.BLOB:
      return stringHeaders(
        target,
        encoded(values.map((value) => (value instanceof Uint8Array ? value : ''))),
        values.length,
      );
    default:
      return stringHeaders(target, encodedTexts(values), values.length);
  }
}

/** Fills a vector of one of the types of `transferType`. */
export function writeValues(target: duckdb.Vector, type: DuckDBType, values: readonly Value[]): void {
  if (values.length === 0) return;
  copyInto(target, 0, imageOf(target, type, values));
  // DuckDB reuses the vector, with the NULLs of the last call.
  const bits = new Uint8Array(Math.ceil(values.length / 8)).fill(0xff);
  for (let row = 0; row < values.length; row++) if (values[row] === null) markNull(bits, row);
  duckdb.vector_ensure_validity_writable(target);
  duckdb.copy_data_to_vector_validity(target, 0, bits.buffer, 0, bits.length);
}
