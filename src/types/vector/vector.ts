import type { SqlType, Value } from '../sql-type.js';

/** How many bytes a value takes in each of DuckDB's fixed-width layouts. All are little-endian. */
export const WIDTHS = {
  bool: 1,
  int8: 1,
  int16: 2,
  int32: 4,
  int64: 8,
  int128: 16,
  uint8: 1,
  uint16: 2,
  uint32: 4,
  uint64: 8,
  uint128: 16,
  float32: 4,
  float64: 8,
  date: 4,
  time: 8,
  timeNanos: 8,
  timetz: 8,
  timestamp: 8,
  timestamptz: 8,
  timestampSeconds: 8,
  timestampMillis: 8,
  timestampNanos: 8,
  interval: 16,
  uuid: 16,
} as const;

/** What the upper half of a 64-bit number counts. */
export const TWO_TO_32 = 2 ** 32;

export type Layout = keyof typeof WIDTHS;

/** Those of PostgreSQL's integers and of DECIMALs. */
export const SIGNED_LAYOUTS: ReadonlySet<Layout> = new Set(['int16', 'int32', 'int64', 'int128']);

interface VectorBase {
  /** The type that the values have of themselves, whatever their column is declared as. */
  readonly type: SqlType;
  /** A bit per row, clear for NULL. Absent when no row is NULL. */
  readonly validity?: Uint8Array;
}

export interface FixedVector extends VectorBase {
  readonly kind: 'fixed';
  readonly layout: Layout;
  readonly data: Uint8Array;
  /** A DECIMAL is an integer with a scale. */
  readonly scale?: number;
  /** An ENUM is an index into its labels. */
  readonly labels?: readonly string[];
}

/** Row `i` is the `spans[2 * i + 1]` bytes of `data` from `spans[2 * i]`. A NULL has none. */
export interface BytesVector extends VectorBase {
  readonly kind: 'bytes';
  readonly content: 'text' | 'blob' | 'bit' | 'bignum';
  readonly data: Uint8Array;
  readonly spans: Uint32Array;
}

/** Its spans count rows of `child`. A map's child is a struct of key and value. */
export interface ListVector extends VectorBase {
  readonly kind: 'list' | 'map';
  readonly spans: Uint32Array;
  readonly child: Vector;
}

/** A union's first child holds the index of the member that is set. */
export interface StructVector extends VectorBase {
  readonly kind: 'struct' | 'union';
  readonly members: readonly { readonly name: string; readonly vector: Vector }[];
}

/** Values that were never in DuckDB's memory. */
export interface ValuesVector extends VectorBase {
  readonly kind: 'values';
  readonly values: readonly Value[];
}

/** One column of a chunk. It is plain data in memory of our own. */
export type Vector = FixedVector | BytesVector | ListVector | StructVector | ValuesVector;

export function isValid(validity: Uint8Array | undefined, row: number): boolean {
  return validity === undefined || ((validity[row >> 3] ?? 0) & (1 << (row & 7))) !== 0;
}

export function markValid(validity: Uint8Array, row: number): void {
  validity[row >> 3] = (validity[row >> 3] ?? 0) | (1 << (row & 7));
}

export function markNull(validity: Uint8Array, row: number): void {
  validity[row >> 3] = (validity[row >> 3] ?? 0) & ~(1 << (row & 7));
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** The integer in which DuckDB holds a DECIMAL of so many digits. */
export function decimalLayout(precision: number): Layout {
  if (precision > 9) return precision > 18 ? 'int128' : 'int64';
  return precision > 4 ? 'int32' : 'int16';
}
