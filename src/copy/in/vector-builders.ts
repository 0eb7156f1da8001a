import { ByteWriter } from '../../pg/byte-writer.js';
import { carrierText } from '../../types/carrier.js';
import { bytesOf } from '../../types/codecs/bytea.js';
import { declaredLength } from '../../types/codecs/text.js';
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
import { MAX_ROW_BYTES } from './fields.js';
import { QUICK_BINARY } from './quick-binary.js';
import { QUICK_TEXT, type QuickReader } from './quick-text.js';

/** Gathers one column's fields into a vector. Rows come in order, and NULLs not at all. */
export interface VectorBuilder {
  /** Takes a field straight from its bytes, if it can. */
  take(row: number, start: number, end: number): boolean;
  /** Takes what the codec made of a field. */
  put(row: number, value: Value): void;
  finish(validity: Uint8Array | undefined): FixedVector | BytesVector;
}

export type BuilderFactory = (data: DataView, rowCount: number) => VectorBuilder;

/** Whether a field's bytes are just what DuckDB is to be given. */
type Verbatim = (data: DataView, start: number, end: number) => boolean;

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

function storeNumber(view: DataView, at: number, width: number, value: number): void {
  if (width === 1) view.setInt8(at, value);
  else if (width === 2) view.setInt16(at, value, true);
  else if (width === 4) view.setInt32(at, value, true);
  else {
    const high = Math.floor(value / 2 ** 32);
    view.setUint32(at, value - high * 2 ** 32, true);
    view.setInt32(at + 4, high, true);
    for (let done = 8; done < width; done += 4) view.setInt32(at + done, high >> 31, true);
  }
}

function storeFloat(view: DataView, at: number, width: number, value: number): void {
  if (width === 4) view.setFloat32(at, value, true);
  else view.setFloat64(at, value, true);
}

/** The number that DuckDB holds for a Value. */
function heldNumber(value: Value, layout: Layout, scale: number | undefined): number | bigint {
  if (layout === 'date') return dateDays(value);
  if (layout === 'timestamp' || layout === 'timestamptz') return timestampMicros(value);
  const decimal = scale === undefined ? undefined : parseDecimal(String(value));
  if (decimal) return rescale(decimal, scale ?? 0).unscaled;
  return typeof value === 'bigint' ? value : Number(value);
}

function fixedBuilders(
  type: SqlType,
  layout: Layout,
  scale: number | undefined,
  quick: QuickReader | undefined,
): BuilderFactory {
  const width = WIDTHS[layout];
  const isFloat = layout.startsWith('float');
  return (data, rowCount) => {
    const bytes = new Uint8Array(rowCount * width);
    const view = viewOf(bytes);
    const store = (row: number, value: number): void => {
      if (isFloat) storeFloat(view, row * width, width, value);
      else storeNumber(view, row * width, width, value);
    };
    return {
      take(row, start, end) {
        const value = quick ? quick(data, start, end) : Number.NaN;
        if (Number.isNaN(value)) return false;
        store(row, value);
        return true;
      },
      put(row, value) {
        const held = heldNumber(value, layout, scale);
        if (typeof held === 'number' || width < 8) return store(row, Number(held));
        for (let done = 0; done < width; done += 8)
          view.setBigInt64(row * width + done, held >> BigInt(8 * done), true);
      },
      finish: (validity) => ({ kind: 'fixed', type, layout, scale, validity, data: bytes }),
    };
  };
}

function bytesBuilders(type: SqlType, verbatim: Verbatim | undefined): BuilderFactory {
  const content = type.storage === 'BLOB' ? 'blob' : 'text';
  const out = new ByteWriter();
  return (data, rowCount) => {
    const spans = new Uint32Array(2 * rowCount);
    let viewed = out.bytes;
    let target = viewOf(viewed);
    out.length = 0;
    return {
      take(row, start, end) {
        if (!verbatim?.(data, start, end)) return false;
        out.reserve(end - start);
        if (viewed !== out.bytes) [viewed, target] = [out.bytes, viewOf(out.bytes)];
        spans[2 * row] = out.length;
        spans[2 * row + 1] = end - start;
        out.length = copyBytes(data, start, end - start, target, out.length);
        return true;
      },
      put(row, value) {
        checkDimensions(type, value);
        const start = out.length;
        if (content === 'blob') out.raw(bytesOf(value));
        else out.utf8(carrierText(type, value));
        spans[2 * row] = start;
        spans[2 * row + 1] = out.length - start;
      },
      finish: (validity) => ({
        kind: 'bytes',
        type,
        content,
        validity,
        spans,
        data: Buffer.from(out.bytes.subarray(0, out.length)),
      }),
    };
  };
}

function isPlainAscii(data: DataView, start: number, end: number): boolean {
  let at = start;
  // A zero byte borrows, which sets its top bit as a byte beyond ASCII has it.
  for (; at + 4 <= end; at += 4) {
    const word = data.getInt32(at, true);
    if (((word | (word - 0x01010101)) & 0x80808080) !== 0) return false;
  }
  for (; at < end; at++) if ((data.getUint8(at) - 1) >>> 0 > 0x7e) return false;
  return true;
}

/** In the text formats the splitter has checked the encoding already. In binary, each value is the client's own. */
function verbatimRule(type: SqlType, binary: boolean): Verbatim | undefined {
  if (type.name === 'bytea') return binary ? () => true : undefined;
  if (type.name !== 'text' && type.name !== 'varchar' && type.name !== 'bpchar') return undefined;
  const limit = declaredLength(type) ?? MAX_ROW_BYTES;
  const dropsPadding = type.name === 'bpchar';
  return (data, start, end) =>
    end - start <= limit &&
    !(dropsPadding && end > start && data.getUint8(end - 1) === 0x20) &&
    (!binary || isPlainAscii(data, start, end));
}

export function buildersFor(type: SqlType, binary: boolean, format: FormatSettings): BuilderFactory {
  if (type.schema !== undefined) return bytesBuilders(type, undefined);
  const shape = storedShape(type);
  const layout = shape ? decimalLayout(shape.precision) : LAYOUTS[type.storage];
  if (!layout) return bytesBuilders(type, verbatimRule(type, binary));
  return fixedBuilders(type, layout, shape?.scale, (binary ? QUICK_BINARY : QUICK_TEXT)[type.name]?.(type, format));
}
