import { ByteWriter } from '../../pg/byte-writer.js';
import { carrierText } from '../../types/carrier.js';
import { dateDays, timestampMicros } from '../../types/datetime/stored.js';
import { parseDecimal, rescale } from '../../types/decimal.js';
import { checkDimensions } from '../../types/literal.js';
import { storedShape } from '../../types/numeric-type.js';
import { copyBytes } from '../../types/output/span-cells.js';
import type { FormatSettings, SqlType, Value } from '../../types/sql-type.js';
import {
  type BytesVector,
  decimalLayout,
  type FixedVector,
  type Layout,
  viewOf,
  WIDTHS,
} from '../../types/vector/vector.js';
import { QUICK_BINARY } from './quick-binary.js';
import { DECLINED, QUICK_TEXT, type QuickReader } from './quick-text.js';
import { type Verbatim, verbatimRule } from './verbatim.js';

/** Gathers one column's fields into a vector. Rows come in order, and NULLs not at all. */
export interface VectorBuilder {
  /** Takes a field straight from its bytes, if it can. */
  take(row: number, start: number, end: number): boolean;
  /** Takes what the codec made of a field. */
  put(row: number, value: Value): void;
  finish(validity: Uint8Array | undefined): FixedVector | BytesVector;
}

/** `spans` are the column's fields in `data`. */
export type BuilderFactory = (data: DataView, spans: Int32Array, rowCount: number) => VectorBuilder;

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

class FixedBuilder implements VectorBuilder {
  readonly #shape: FixedShape;
  readonly #quick: QuickReader;
  readonly #source: DataView;
  readonly #width: number;
  readonly #isFloat: boolean;
  readonly #target: DataView;

  constructor(shape: FixedShape, quick: QuickReader, source: DataView, rowCount: number) {
    this.#shape = shape;
    this.#quick = quick;
    this.#source = source;
    this.#width = WIDTHS[shape.layout];
    this.#isFloat = shape.layout.startsWith('float');
    this.#target = new DataView(new ArrayBuffer(rowCount * this.#width));
  }

  take(row: number, start: number, end: number): boolean {
    const value = this.#quick(this.#source, start, end);
    if (Number.isNaN(value)) return false;
    this.#store(row * this.#width, value);
    return true;
  }

  put(row: number, value: Value): void {
    const width = this.#width;
    const held = heldNumber(value, this.#shape);
    if (typeof held === 'number' || width < 8) this.#store(row * width, Number(held));
    else for (let at = 0; at < width; at += 8) this.#target.setBigInt64(row * width + at, held >> BigInt(8 * at), true);
  }

  finish(validity: Uint8Array | undefined): FixedVector {
    return { kind: 'fixed', ...this.#shape, validity, data: new Uint8Array(this.#target.buffer) };
  }

  #store(at: number, value: number): void {
    const target = this.#target;
    const width = this.#width;
    if (this.#isFloat) {
      if (width === 4) target.setFloat32(at, value, true);
      else target.setFloat64(at, value, true);
    } else if (width >= 8) {
      const high = Math.floor(value / 2 ** 32) | 0;
      target.setUint32(at, value - high * 2 ** 32, true);
      target.setInt32(at + 4, high, true);
      for (let done = 8; done < width; done += 4) target.setInt32(at + done, high >> 31, true);
    } else if (width === 4) target.setInt32(at, value, true);
    else if (width === 2) target.setInt16(at, value, true);
    else target.setInt8(at, value);
  }
}

class BytesBuilder implements VectorBuilder {
  readonly #type: SqlType;
  readonly #verbatim: Verbatim;
  readonly #source: DataView;
  readonly #spans: Uint32Array;
  /** Always has room for the fields as they came, beyond what `put` has written. */
  readonly #out = new ByteWriter();
  readonly #room: number;
  #target: DataView;

  constructor(type: SqlType, verbatim: Verbatim, source: DataView, spans: Int32Array, rowCount: number) {
    this.#type = type;
    this.#verbatim = verbatim;
    this.#source = source;
    this.#spans = new Uint32Array(2 * rowCount);
    let room = 0;
    for (let row = 0; row < rowCount; row++) room += Math.max(0, spans[2 * row + 1] ?? 0);
    this.#room = room;
    this.#out.reserve(room);
    this.#target = viewOf(this.#out.bytes);
  }

  take(row: number, start: number, end: number): boolean {
    if (!this.#verbatim(this.#source, start, end)) return false;
    const at = this.#out.length;
    this.#out.length = copyBytes(this.#source, start, end - start, this.#target, at);
    this.#record(row, at);
    return true;
  }

  put(row: number, value: Value): void {
    checkDimensions(this.#type, value);
    const out = this.#out;
    const { bytes, length: at } = out;
    if (value instanceof Uint8Array) out.raw(value);
    else out.utf8(carrierText(this.#type, value));
    out.reserve(this.#room);
    if (out.bytes !== bytes) this.#target = viewOf(out.bytes);
    this.#record(row, at);
  }

  finish(validity: Uint8Array | undefined): BytesVector {
    const content = this.#type.name === 'bytea' ? 'blob' : 'text';
    return { kind: 'bytes', type: this.#type, content, validity, spans: this.#spans, data: this.#out.take() };
  }

  #record(row: number, at: number): void {
    this.#spans[2 * row] = at;
    this.#spans[2 * row + 1] = this.#out.length - at;
  }
}

export function buildersFor(type: SqlType, binary: boolean, format: FormatSettings): BuilderFactory {
  const stored = storedShape(type);
  const layout = stored ? decimalLayout(stored.precision) : LAYOUTS[type.storage];
  if (!layout) {
    const verbatim = verbatimRule(type, binary);
    return (data, spans, rowCount) => new BytesBuilder(type, verbatim, data, spans, rowCount);
  }
  const quick = (binary ? QUICK_BINARY : QUICK_TEXT)[type.name]?.(type, format) ?? (() => DECLINED);
  return (data, _, rowCount) => new FixedBuilder({ type, layout, scale: stored?.scale }, quick, data, rowCount);
}
