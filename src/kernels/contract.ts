/** What the kernels and their callers agree on. Both compilers read this file. */

/** How a column's values are written. */
export enum Writer {
  /** Bytes that are sent as they are. */
  Spans,
  Bool,
  /** A signed integer, or a DECIMAL. */
  Number,
  Oid,
  Float,
  Date,
  Time,
  Timestamp,
  Timestamptz,
  Uuid,
  /** A binary value that differs from DuckDB's only in its byte order. */
  Reversed,
  BinaryUuid,
  BinaryDate,
  BinaryTimestamp,
  BinaryNumeric,
}

/** What a delimited format does to a column's values. */
export enum Protection {
  None,
  Escape,
  QuoteIfNeeded,
  Quote,
}

/** How a column's fields are read. */
export enum Reader {
  /** Declines every field. */
  None,
  Bool,
  Integer,
  Decimal,
  Float,
  Date,
  Timestamp,
  Timestamptz,
  BinaryBool,
  Reversed,
  BinaryDate,
  BinaryTimestamp,
  BinaryNumeric,
}

/** The forms in which DuckDB is given a calculation's result. */
export enum NumberForm {
  Text,
  /** See `types/numeric-key.ts`. */
  Key,
  /** Three whole numbers that can be added up, for the digits before the point and two stretches after it. */
  Parts,
  /** Of a whole number, in 128 bits. */
  Integer,
}

/** What an instruction of a calculation does. Most are explained in `translate/coercion/exact-numeric.ts`. */
export enum Operation {
  /** Declines every row that has its operands. */
  None,
  Input,
  Constant,
  Same,
  Round,
  Trunc,
  Floor,
  Ceil,
  Shown,
  /** Passes on a number that shows no more than so many digits. */
  Within,
  Add,
  Subtract,
  Multiply,
  Divide,
  DivideWhole,
  Remainder,
  /** A quotient that is a plain zero where it would not be positive. */
  Variance,
  Abs,
  Compare,
  Root,
  Deviation,
  Ln,
  Log,
  Exp,
  Power,
}

/** The room for one instruction's result. */
export const REGISTER_BYTES = 96;

/** More than the text or key of a result takes. */
export const MAX_NUMBER_BYTES = 168;

/** The numbers that the kernels ask for: the logarithm of a whole number, and e to the power of so many steps. */
export enum Known {
  Ln,
  Exp,
}

/** So many steps make 1. */
export const EXP_STEPS = 256;

/** How many digits each of a number's parts has. */
export const PART_DIGITS = 24;

/** PostgreSQL gives a quotient, root or logarithm at least so many. */
export const MIN_SIGNIFICANT_DIGITS = 16;

/** The sign field of a negative numeric in the binary format. */
export const NEGATIVE_SIGN = 0x4000;

/** The code points in a numeric's key: see `types/numeric-key.ts`. */
export enum KeyMark {
  Negative = 0x41,
  Positive = 0x42,
  Shortest = 48,
  Longest = 50000,
  End = 0x7e,
}

/** A column's FORCE_NULL and FORCE_NOT_NULL, as bits. */
export const FORCES_NULL = 1;
export const FORCES_NOT_NULL = 2;

/** The length of a field that is NULL. */
export const NULL_FIELD = -1;

/** In place of the offset of a time zone that has several. */
export const VARYING_OFFSET = 0x7fffffff;

/** The room for one column's description. */
export const COLUMN_BYTES = 48;

/** Kernels move many bytes at a time, so they read and write up to this far past the end of their data. */
export const SLACK = 64;
