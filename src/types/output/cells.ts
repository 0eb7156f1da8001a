import type { Writer } from '../../kernels/contract.js';
import { ByteWriter } from '../../pg/byte-writer.js';
import { codecOf } from '../codec.js';
import { encodingNamed } from '../encoding.js';
import type { Value } from '../sql-type.js';
import { completeType, valueReader } from '../vector/values.js';
import { type BytesVector, type FixedVector, markValid, type Vector } from '../vector/vector.js';
import { type ColumnFormat, keptDecimals, writerOf } from './writers.js';

/** Values that are in memory just as they are sent. */
export type SpanCells = Pick<BytesVector, 'kind' | 'data' | 'spans' | 'validity'>;

/** A column's values, ready for the kernels. */
export type Cells =
  | SpanCells
  | { readonly kind: 'fixed'; readonly vector: FixedVector; readonly writer: Writer; readonly keptDecimals: number };

/** Types whose text, in both formats, is the string that DuckDB holds. */
const PLAIN_STRINGS = new Set(['text', 'varchar', 'name', 'json', 'unknown', 'citext']);

function valueWriter({ type, binary, format }: ColumnFormat): (value: Value, out: ByteWriter) => void {
  const codec = codecOf(type);
  const encoding = encodingNamed(format.clientEncoding);
  if (binary) return (value, out) => codec.send(value, out, type, format);
  if (encoding.isUtf8) return (value, out) => out.utf8(codec.print(value, type, format));
  return (value, out) => out.raw(encoding.encode(codec.print(value, type, format)));
}

/** Any column: its values go through their codec into a buffer, from which they are then copied. */
export function codecCells(vector: Vector, column: ColumnFormat, from: number, to: number): SpanCells {
  const type = completeType(column.type, vector);
  const read = valueReader(vector, type, column.format);
  const write = valueWriter({ ...column, type });
  const out = new ByteWriter();
  const spans = new Uint32Array(2 * to);
  const validity = new Uint8Array(Math.ceil(to / 8));
  for (let row = from; row < to; row++) {
    const value = read(row);
    if (value === null) continue;
    const start = out.length;
    write(value, out);
    spans[2 * row] = start;
    spans[2 * row + 1] = out.length - start;
    markValid(validity, row);
  }
  return { kind: 'bytes', data: out.bytes.subarray(0, out.length), spans, validity };
}

function isSentAsHeld({ content }: BytesVector, { type, binary, format }: ColumnFormat): boolean {
  if (content === 'blob') return binary && type.name === 'bytea';
  const asText = PLAIN_STRINGS.has(type.name) || (type.name === 'jsonb' && !binary);
  return content === 'text' && asText && encodingNamed(format.clientEncoding).isUtf8;
}

/** Chooses how the rows from `from` up to `to` are written: straight from the vector's memory wherever possible. */
export function cellsOf(vector: Vector, column: ColumnFormat, from: number, to: number): Cells {
  const isBuiltIn = column.type.schema === undefined;
  if (isBuiltIn && vector.kind === 'bytes' && isSentAsHeld(vector, column)) return vector;
  if (isBuiltIn && vector.kind === 'fixed') {
    const writer = writerOf(vector, column);
    if (writer !== undefined) return { kind: 'fixed', vector, writer, keptDecimals: keptDecimals(vector, column.type) };
  }
  return codecCells(vector, column, from, to);
}
