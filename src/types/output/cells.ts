import { ByteWriter } from '../../pg/byte-writer.js';
import { codecOf } from '../codec.js';
import { encodingNamed } from '../encoding.js';
import type { FormatSettings, SqlType, Value } from '../sql-type.js';
import { completeType, valueReader } from '../vector/values.js';
import { type BytesVector, type FixedVector, markValid, type Vector } from '../vector/vector.js';
import { BINARY_WRITERS } from './fixed-binary.js';
import { TEXT_WRITERS } from './fixed-text.js';
import { spanCells } from './span-cells.js';
import type { Cells, CellWriter } from './stripe.js';

/** How one column of a result is to be sent. */
export interface ColumnFormat {
  readonly type: SqlType;
  readonly binary: boolean;
  readonly format: FormatSettings;
}

/** More than any number, date or UUID takes, in text or binary. */
const MAX_FIXED_BYTES = 48;

/** Types whose text, in both formats, is the string that DuckDB holds. */
const PLAIN_STRINGS = new Set(['text', 'varchar', 'name', 'json', 'unknown', 'citext']);

/** A reused buffer for one value, between its codec and the output. */
const scratch = new ByteWriter();

function valueWriter({ type, binary, format }: ColumnFormat): (value: Value, out: ByteWriter) => void {
  const codec = codecOf(type);
  const encoding = encodingNamed(format.clientEncoding);
  if (binary) return (value, out) => codec.send(value, out, type, format);
  if (encoding.isUtf8) return (value, out) => out.utf8(codec.print(value, type, format));
  return (value, out) => out.raw(encoding.encode(codec.print(value, type, format)));
}

/** Any column: its values go through their codec into a buffer, from which they are then copied. */
function codecCells(vector: Vector, column: ColumnFormat, from: number, to: number): Cells {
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
  return spanCells({ data: out.bytes, spans, validity });
}

/** For an unusual value, such as an infinity, that a direct writer does not handle. */
function exactWriter(vector: FixedVector, column: ColumnFormat): CellWriter {
  let encode: ((row: number) => void) | undefined;
  return (row, out, at) => {
    if (!encode) {
      const [read, write] = [valueReader(vector, column.type, column.format), valueWriter(column)];
      encode = (index) => write(read(index), scratch);
    }
    scratch.length = 0;
    encode(row);
    for (let index = 0; index < scratch.length; index++) out.setUint8(at + index, scratch.bytes[index] ?? 0);
    return at + scratch.length;
  };
}

function fixedCells(vector: FixedVector, column: ColumnFormat): Cells | undefined {
  const { type, binary, format } = column;
  const write = (binary ? BINARY_WRITERS : TEXT_WRITERS)[type.name]?.(
    vector,
    type,
    exactWriter(vector, column),
    format,
  );
  return write && { validity: vector.validity, size: MAX_FIXED_BYTES, plain: true, write };
}

function isSentAsHeld({ content }: BytesVector, { type, binary, format }: ColumnFormat): boolean {
  if (content === 'blob') return binary && type.name === 'bytea';
  const asText = PLAIN_STRINGS.has(type.name) || (type.name === 'jsonb' && !binary);
  return content === 'text' && asText && encodingNamed(format.clientEncoding).isUtf8;
}

/** Chooses how the rows from `from` up to `to` are written: straight from the vector's memory wherever possible. */
export function cellsOf(vector: Vector, column: ColumnFormat, from: number, to: number): Cells {
  if (column.type.schema !== undefined) return codecCells(vector, column, from, to);
  if (vector.kind === 'bytes' && isSentAsHeld(vector, column)) return spanCells(vector);
  return (vector.kind === 'fixed' && fixedCells(vector, column)) || codecCells(vector, column, from, to);
}
