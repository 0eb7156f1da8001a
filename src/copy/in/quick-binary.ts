/** The binary forms of common types, read from bytes. Whatever these decline goes through the type's codec. */

import { NEGATIVE, POSITIVE } from '../../types/codecs/numeric.js';
import { MICROS_PER_DAY, POSTGRES_EPOCH_DAYS } from '../../types/datetime/calendar.js';
import { EXACT_LIMIT, POWERS_OF_TEN } from '../../types/output/digits.js';
import type { SqlType } from '../../types/sql-type.js';
import { DECLINED, type QuickReader, scaler } from './quick-text.js';

const NUMERIC_HEADER_BYTES = 8;

/** About 5,000 years. */
const USUAL_DAYS = 2_000_000;

function sized(width: number, read: (data: DataView, at: number) => number): QuickReader {
  return (data, start, end) => (end - start === width ? read(data, start) : DECLINED);
}

function int64(data: DataView, at: number): number {
  const value = data.getInt32(at) * 2 ** 32 + data.getUint32(at + 4);
  return Math.abs(value) < EXACT_LIMIT ? value : DECLINED;
}

function timestamp({ typmod }: SqlType): QuickReader | undefined {
  if (typmod >= 0 && typmod < 6) return undefined;
  return sized(8, (data, at) => int64(data, at) + POSTGRES_EPOCH_DAYS * MICROS_PER_DAY);
}

function numeric(type: SqlType): QuickReader | undefined {
  const scale = scaler(type);
  if (!scale) return undefined;
  return (data, start, end) => {
    if (end - start < NUMERIC_HEADER_BYTES) return DECLINED;
    const count = data.getUint16(start);
    const sign = data.getUint16(start + 4);
    const shown = data.getUint16(start + 6);
    if (end - start !== NUMERIC_HEADER_BYTES + 2 * count || (sign !== POSITIVE && sign !== NEGATIVE)) return DECLINED;
    let size = 0;
    for (let at = start + NUMERIC_HEADER_BYTES; at < end; at += 2) {
      const group = data.getUint16(at);
      size = group > 9999 ? DECLINED : size * 10_000 + group;
    }
    const surplus = 4 * (count - 1 - data.getInt16(start + 2)) - shown;
    const power = POWERS_OF_TEN[Math.abs(surplus)] ?? DECLINED;
    const digits = surplus > 0 ? Math.floor(size / power) : size * power;
    return size < EXACT_LIMIT ? (sign === NEGATIVE ? -1 : 1) * scale(digits, shown) : DECLINED;
  };
}

/** By the name of the type. */
export const QUICK_BINARY: Readonly<Record<string, (type: SqlType) => QuickReader | undefined>> = {
  bool: () => sized(1, (data, at) => Number(data.getUint8(at) !== 0)),
  int2: () => sized(2, (data, at) => data.getInt16(at)),
  int4: () => sized(4, (data, at) => data.getInt32(at)),
  int8: () => sized(8, int64),
  float4: () => sized(4, (data, at) => data.getFloat32(at)),
  float8: () => sized(8, (data, at) => data.getFloat64(at)),
  date: () =>
    sized(4, (data, at) => {
      const days = data.getInt32(at);
      return Math.abs(days) < USUAL_DAYS ? days + POSTGRES_EPOCH_DAYS : DECLINED;
    }),
  timestamptz: timestamp,
  timestamp,
  numeric,
};
