/** Which of the kernels' readers takes the usual spellings of a type. Whatever it declines goes through the codec. */

import { Reader } from '../../kernels/contract.js';
import { declaredShape, storedShape } from '../../types/numeric-type.js';
import type { SqlType } from '../../types/sql-type.js';

export interface FieldReading {
  readonly reader: Reader;
  /** The most decimals that a value can have without being rounded. */
  readonly scale: number;
  readonly wholeDigits: number;
}

const MICRO_DIGITS = 6;

const NOT_READ: FieldReading = { reader: Reader.None, scale: 0, wholeDigits: 0 };

const READERS = new Map<string, readonly [text: Reader, binary: Reader]>([
  ['bool', [Reader.Bool, Reader.BinaryBool]],
  ['int2', [Reader.Integer, Reader.Reversed]],
  ['int4', [Reader.Integer, Reader.Reversed]],
  ['int8', [Reader.Integer, Reader.Reversed]],
  ['float4', [Reader.Float, Reader.Reversed]],
  ['float8', [Reader.Float, Reader.Reversed]],
  ['numeric', [Reader.Decimal, Reader.BinaryNumeric]],
  ['date', [Reader.Date, Reader.BinaryDate]],
  ['timestamp', [Reader.Timestamp, Reader.BinaryTimestamp]],
  ['timestamptz', [Reader.Timestamptz, Reader.BinaryTimestamp]],
]);

export function readingOf(type: SqlType, binary: boolean): FieldReading {
  const reader = READERS.get(type.name)?.[Number(binary)] ?? Reader.None;
  if (type.name === 'numeric') {
    const stored = storedShape(type);
    const { precision, scale } = declaredShape(type) ?? stored ?? { precision: 0, scale: 0 };
    if (scale !== stored?.scale) return NOT_READ;
    return { reader, scale, wholeDigits: Math.min(precision, stored.precision) - scale };
  }
  const scale = type.typmod < 0 ? MICRO_DIGITS : Math.min(type.typmod, MICRO_DIGITS);
  return reader === Reader.BinaryTimestamp && scale < MICRO_DIGITS ? NOT_READ : { reader, scale, wholeDigits: 0 };
}
