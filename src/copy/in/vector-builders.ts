import { ByteWriter } from '../../pg/byte-writer.js';
import { castableText } from '../../types/castable-text.js';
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
import { FIELDS_PER_ROUND } from './fields.js';
import { QUICK_BINARY } from './quick-binary.js';
import { DECLINED, QUICK_TEXT, type QuickReader } from './quick-text.js';
import { ALWAYS, type Verbatim, verbatimRule } from './verbatim.js';

/** Gathers one column's fields into a vector. Its constructor converts the common spellings straight from the bytes. */
export interface VectorBuilder {
  /** The rows that are left for the codec, in order. NULLs and missing fields are among them. */
  readonly declined: readonly number[];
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

const NARROW_ARRAYS = {
  bool: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  date: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
};

const isNarrow = (layout: Layout): layout is keyof typeof NARROW_ARRAYS => layout in NARROW_ARRAYS;

/** Whole numbers as integers of `words` times 32 bits. */
function widened(numbers: Float64Array, words: number): Int32Array<ArrayBuffer> {
  const wide = new Int32Array(numbers.length * words);
  for (let row = 0, at = 0; row < numbers.length; row++, at += words) {
    const value = numbers[row] ?? 0;
    const high = Math.floor(value / 2 ** 32) | 0;
    wide[at] = value;
    wide[at + 1] = high;
    for (let word = 2; word < words; word++) wide[at + word] = high >> 31;
  }
  return wide;
}

/** Lives only while a builder is being made. */
const numbers = new Float64Array(FIELDS_PER_ROUND);

class FixedBuilder implements VectorBuilder {
  readonly #shape: FixedShape;
  readonly #cells: InstanceType<(typeof NARROW_ARRAYS)[keyof typeof NARROW_ARRAYS]>;
  readonly declined: number[] = [];

  constructor(shape: FixedShape, quick: QuickReader, source: DataView, spans: Int32Array, rowCount: number) {
    for (let row = 0; row < rowCount; row++) {
      const start = spans[2 * row] ?? 0;
      const length = spans[2 * row + 1] ?? 0;
      const value = length < 0 ? DECLINED : quick(source, start, start + length);
      if (Number.isNaN(value)) this.declined.push(row);
      numbers[row] = value;
    }
    const { layout } = shape;
    const read = numbers.subarray(0, rowCount);
    this.#shape = shape;
    this.#cells = isNarrow(layout) ? new NARROW_ARRAYS[layout](read) : widened(read, WIDTHS[layout] / 4);
  }

  put(row: number, value: Value): void {
    const { layout } = this.#shape;
    const held = heldNumber(value, this.#shape);
    if (isNarrow(layout)) {
      this.#cells[row] = Number(held);
      return;
    }
    const words = WIDTHS[layout] / 4;
    for (let word = 0; word < words; word++)
      this.#cells[row * words + word] = Number(BigInt.asIntN(32, BigInt(held) >> BigInt(32 * word)));
  }

  finish(validity: Uint8Array | undefined): FixedVector {
    return { kind: 'fixed', ...this.#shape, validity, data: new Uint8Array(this.#cells.buffer) };
  }
}

class BytesBuilder implements VectorBuilder {
  readonly #type: SqlType;
  readonly #spans: Uint32Array;
  readonly #out = new ByteWriter();
  readonly declined: number[] = [];

  constructor(type: SqlType, verbatim: Verbatim, source: DataView, fields: Int32Array, rowCount: number) {
    let room = 0;
    for (let row = 0; row < rowCount; row++) room += Math.max(0, fields[2 * row + 1] ?? 0);
    this.#out.reserve(room);
    const target = viewOf(this.#out.bytes);
    const spans = new Uint32Array(2 * rowCount);
    let at = 0;
    for (let row = 0; row < rowCount; row++) {
      const start = fields[2 * row] ?? 0;
      const length = fields[2 * row + 1] ?? 0;
      if (length >= 0 && (verbatim === ALWAYS || verbatim(source, start, start + length))) {
        spans[2 * row] = at;
        spans[2 * row + 1] = length;
        at = copyBytes(source, start, length, target, at);
      } else this.declined.push(row);
    }
    this.#out.length = at;
    this.#type = type;
    this.#spans = spans;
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
    return (data, spans, rowCount) => new BytesBuilder(type, verbatim, data, spans, rowCount);
  }
  const quick = (binary ? QUICK_BINARY : QUICK_TEXT)[type.name]?.(type, format) ?? (() => DECLINED);
  return (data, spans, rowCount) =>
    new FixedBuilder({ type, layout, scale: stored?.scale }, quick, data, spans, rowCount);
}
