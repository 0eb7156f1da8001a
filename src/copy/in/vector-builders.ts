import { NULL_FIELD } from '../../kernels/contract.js';
import { ByteWriter } from '../../pg/byte-writer.js';
import { castableText } from '../../types/castable-text.js';
import { dateDays, timestampMicros } from '../../types/datetime/stored.js';
import { parseDecimal, rescale } from '../../types/decimal.js';
import { checkDimensions } from '../../types/literal.js';
import { storedShape } from '../../types/numeric-type.js';
import type { FormatSettings, SqlType, Value } from '../../types/sql-type.js';
import { timeZoneNamed } from '../../types/time-zone.js';
import {
  type BytesVector,
  decimalLayout,
  type FixedVector,
  type Layout,
  viewOf,
  WIDTHS,
} from '../../types/vector/vector.js';
import type { Fields } from './fields.js';
import { type FieldReading, readingOf } from './readers.js';
import { ALWAYS, type Verbatim, verbatimRule } from './verbatim.js';

/** Gathers one column's fields into a vector. Its constructor converts the common spellings straight from the bytes. */
export interface VectorBuilder {
  /** The rows that are left for the codec, in order. NULLs and missing fields are among them. */
  readonly declined: Int32Array;
  /** Takes what the codec made of a field. */
  put(row: number, value: Value): void;
  finish(validity: Uint8Array | undefined): FixedVector | BytesVector;
}

export type BuilderFactory = (fields: Fields, column: number, rowCount: number) => VectorBuilder;

type FixedShape = Pick<FixedVector, 'type' | 'layout' | 'scale'>;

const LAYOUTS: Readonly<Record<string, Layout>> = {
  BOOLEAN: 'bool',
  SMALLINT: 'int16',
  INTEGER: 'int32',
  BIGINT: 'int64',
  FLOAT: 'float32',
  DOUBLE: 'float64',
  DATE: 'date',
  TIMESTAMP: 'timestamp',
  TIMESTAMPTZ: 'timestamptz',
};

/** The number that DuckDB holds for a Value. */
function heldNumber(value: Value, { layout, scale }: FixedShape): number | bigint {
  if (layout === 'date') return dateDays(value);
  if (layout === 'timestamp' || layout === 'timestamptz') return timestampMicros(value);
  const decimal = scale === undefined ? undefined : parseDecimal(String(value));
  if (decimal) return rescale(decimal, scale ?? 0).unscaled;
  return typeof value === 'bigint' ? value : Number(value);
}

/** It lasts until the next builder is made. */
function declinedRows({ workspace, places }: Fields, count: number): Int32Array {
  return new Int32Array(workspace.bytes.buffer, places.declined, count);
}

function copyOut({ workspace }: Fields, place: number, length: number): Buffer {
  const copy = Buffer.allocUnsafe(length);
  workspace.bytes.copy(copy, 0, place, place + length);
  return copy;
}

class FixedBuilder implements VectorBuilder {
  readonly #shape: FixedShape;
  readonly #cells: Buffer;
  readonly declined: Int32Array;

  constructor(shape: FixedShape, reading: FieldReading, fields: Fields, column: number, rowCount: number) {
    const { reader, scale, wholeDigits } = reading;
    const { cells, declined } = fields.places;
    const width = WIDTHS[shape.layout];
    const spans = fields.columnSpans(column).byteOffset;
    const { kernels } = fields.workspace;
    const count = kernels.readFields(reader, width, scale, wholeDigits, spans, rowCount, cells, declined);
    this.declined = declinedRows(fields, count);
    this.#shape = shape;
    this.#cells = copyOut(fields, cells, width * rowCount);
  }

  put(row: number, value: Value): void {
    const { layout } = this.#shape;
    const held = heldNumber(value, this.#shape);
    const width = WIDTHS[layout];
    const at = width * row;
    if (layout === 'float32') this.#cells.writeFloatLE(Number(held), at);
    else if (layout === 'float64') this.#cells.writeDoubleLE(Number(held), at);
    else if (width < 8) this.#cells.writeIntLE(Number(held), at, width);
    else this.#cells.writeBigInt64LE(BigInt.asIntN(64, BigInt(held)), at);
    if (width === 16) this.#cells.writeBigInt64LE(BigInt(held) >> 64n, at + 8);
  }

  finish(validity: Uint8Array | undefined): FixedVector {
    return { kind: 'fixed', ...this.#shape, validity, data: this.#cells };
  }
}

class BytesBuilder implements VectorBuilder {
  readonly #type: SqlType;
  readonly #spans: Uint32Array;
  readonly #out = new ByteWriter();
  readonly declined: Int32Array;

  constructor(type: SqlType, verbatim: Verbatim, fields: Fields, column: number, rowCount: number) {
    const { workspace, places, columnRoom } = fields;
    const spans = new Int32Array(workspace.bytes.buffer, places.cells, 2 * rowCount);
    spans.set(fields.columnSpans(column).subarray(0, spans.length));
    const source = viewOf(fields.data);
    for (let at = 0; verbatim !== ALWAYS && at < spans.length; at += 2) {
      const [start, length] = [spans[at] ?? 0, spans[at + 1] ?? 0];
      if (length >= 0 && !verbatim(source, start, start + length)) spans[at + 1] = NULL_FIELD;
    }
    const count = workspace.kernels.gatherFields(places.cells, rowCount, columnRoom, places.declined);
    this.declined = declinedRows(fields, count);
    this.#type = type;
    this.#spans = new Uint32Array(spans.slice().buffer);
    this.#out.raw(workspace.bytes.subarray(columnRoom, columnRoom + (spans.at(-2) ?? 0) + (spans.at(-1) ?? 0)));
  }

  put(row: number, value: Value): void {
    checkDimensions(this.#type, value);
    const out = this.#out;
    const at = out.length;
    if (value instanceof Uint8Array) out.raw(value);
    else out.utf8(castableText(this.#type, value));
    this.#spans[2 * row] = at;
    this.#spans[2 * row + 1] = out.length - at;
  }

  finish(validity: Uint8Array | undefined): BytesVector {
    const content = this.#type.name === 'bytea' ? 'blob' : 'text';
    return { kind: 'bytes', type: this.#type, content, validity, spans: this.#spans, data: this.#out.take() };
  }
}

export function buildersFor(type: SqlType, binary: boolean, format: FormatSettings): BuilderFactory {
  const stored = storedShape(type);
  const layout = stored ? decimalLayout(stored.precision) : LAYOUTS[type.storage];
  if (!layout) {
    const verbatim = verbatimRule(type, binary);
    return (fields, column, rowCount) => new BytesBuilder(type, verbatim, fields, column, rowCount);
  }
  const shape = { type, layout, scale: stored?.scale };
  const reading = readingOf(type, binary);
  const zone = timeZoneNamed(format.timeZone);
  return (fields, column, rowCount) => {
    fields.workspace.useZone(zone.fixedOffset, zone.offsetOfLocal);
    return new FixedBuilder(shape, reading, fields, column, rowCount);
  };
}
