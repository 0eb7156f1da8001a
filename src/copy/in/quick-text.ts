/** The usual spellings of common types, read from bytes. Whatever these decline goes through the type's codec. */

import { daysFromCivil, daysInMonth, MICROS_PER_SECOND, SECONDS_PER_DAY } from '../../types/datetime/calendar.js';
import { declaredShape, storedShape } from '../../types/numeric-type.js';
import { EXACT_LIMIT, POWERS_OF_TEN } from '../../types/output/digits.js';
import type { FormatSettings, SqlType } from '../../types/sql-type.js';
import { type TimeZone, timeZoneNamed } from '../../types/time-zone.js';
import { PERIOD } from '../bytes.js';

/** Gives the number that DuckDB holds for a field, or NaN to decline it. */
export type QuickReader = (data: Buffer, start: number, end: number) => number;

export const DECLINED = Number.NaN;
const [PLUS, MINUS, COLON, SPACE, LETTER_T, LETTER_Z] = [0x2b, 0x2d, 0x3a, 0x20, 0x54, 0x5a];
const DATE_LENGTH = 'yyyy-mm-dd'.length;
const TIMESTAMP_LENGTH = 'yyyy-mm-dd hh:mm:ss'.length;

/** Inexact from 2^53 on, so callers check the size. */
function digits(data: Buffer, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = (data[at] ?? 0) - 0x30;
    if (digit < 0 || digit > 9) return DECLINED;
    value = value * 10 + digit;
  }
  return value;
}

/** Negative unless both bytes are digits. */
function twoDigits(data: Buffer, at: number): number {
  const tens = (data[at] ?? 0) - 0x30;
  const ones = (data[at + 1] ?? 0) - 0x30;
  return tens >>> 0 > 9 || ones >>> 0 > 9 ? -10_000 : tens * 10 + ones;
}

function integer(limit: number): QuickReader {
  return (data, start, end) => {
    const first = data[start] === MINUS ? start + 1 : start;
    const size = digits(data, first, end);
    if (first >= end || !(size < limit)) return DECLINED;
    return first === start ? size : 0 - size;
  };
}

/** Reads `-12.5` as its digits, 125, and hands them to `finish` with their number of decimals. */
function fractional(finish: (size: number, decimals: number) => number): QuickReader {
  return (data, start, end) => {
    const first = data[start] === MINUS ? start + 1 : start;
    let point = -1;
    let size = 0;
    for (let at = first; at < end; at++) {
      const digit = (data[at] ?? 0) - 0x30;
      if (digit >= 0 && digit <= 9) size = size * 10 + digit;
      else if (data[at] === PERIOD && point < 0 && at > first) point = at;
      else return DECLINED;
    }
    if (first >= end || size >= EXACT_LIMIT) return DECLINED;
    const value = finish(size, point < 0 ? 0 : end - point - 1);
    return first === start ? value : -value;
  };
}

/** Takes digits with so many decimals to a numeric's own scale. It declines what needs rounding, or does not fit. */
export function scaler(type: SqlType): ((size: number, decimals: number) => number) | undefined {
  const stored = storedShape(type);
  if (!stored || (declaredShape(type)?.scale ?? stored.scale) !== stored.scale) return undefined;
  const limit = Math.min(EXACT_LIMIT, 10 ** (declaredShape(type) ?? stored).precision);
  return (size, decimals) => {
    const unscaled = decimals > stored.scale ? DECLINED : size * (POWERS_OF_TEN[stored.scale - decimals] ?? DECLINED);
    return unscaled < limit ? unscaled : DECLINED;
  };
}

function decimal(type: SqlType): QuickReader | undefined {
  const scale = scaler(type);
  return scale && fractional(scale);
}

/** Both operands are exact, so the quotient is the nearest double. */
const float = fractional((size, decimals) => size / (POWERS_OF_TEN[decimals] ?? DECLINED));

function dayAt(data: Buffer, at: number): number {
  const year = twoDigits(data, at) * 100 + twoDigits(data, at + 2);
  const month = twoDigits(data, at + 5);
  const day = twoDigits(data, at + 8);
  if (data[at + 4] !== MINUS || data[at + 7] !== MINUS || year < 1 || month < 1 || month > 12) return DECLINED;
  return day < 1 || day > daysInMonth(year, month) ? DECLINED : daysFromCivil(year, month, day);
}

/** `Z`, `+05` or `-03:30`, in seconds. */
function offsetAt(data: Buffer, at: number, end: number): number {
  if (end - at === 1) return data[at] === LETTER_Z ? 0 : DECLINED;
  const hours = twoDigits(data, at + 1);
  const minutes = end - at === 3 ? 0 : end - at === 6 && data[at + 3] === COLON ? twoDigits(data, at + 4) : -1;
  if (hours < 0 || hours > 15 || minutes < 0 || minutes > 59) return DECLINED;
  return (data[at] === PLUS ? 60 : data[at] === MINUS ? -60 : DECLINED) * (hours * 60 + minutes);
}

function timestamp({ typmod }: SqlType, zone?: TimeZone): QuickReader {
  const maxDecimals = typmod < 0 ? 6 : typmod;
  return (data, start, end) => {
    const clock = start + DATE_LENGTH + 1;
    const joined = data[clock - 1] === SPACE || data[clock - 1] === LETTER_T;
    if (end - start < TIMESTAMP_LENGTH || !joined || data[clock + 2] !== COLON || data[clock + 5] !== COLON)
      return DECLINED;
    const hour = twoDigits(data, clock);
    const minute = twoDigits(data, clock + 3);
    const second = twoDigits(data, clock + 6);
    if (hour >>> 0 > 23 || minute >>> 0 > 59 || second >>> 0 > 59) return DECLINED;
    const local = dayAt(data, start) * SECONDS_PER_DAY + hour * 3600 + minute * 60 + second;
    let at = start + TIMESTAMP_LENGTH;
    let micro = 0;
    if (at < end && data[at] === PERIOD) {
      const first = ++at;
      while (at < end && ((data[at] ?? 0) - 0x30) >>> 0 <= 9) at++;
      if (at - first > maxDecimals) return DECLINED;
      micro = digits(data, first, at) * (POWERS_OF_TEN[6 - (at - first)] ?? 1);
    }
    const written = at < end ? offsetAt(data, at, end) : 0;
    if (Number.isNaN(local + written)) return DECLINED;
    const offset = zone ? (at < end ? written : zone.offsetOfLocal(local)) : 0;
    const micros = (local - offset) * MICROS_PER_SECOND + micro;
    return Math.abs(micros) < EXACT_LIMIT ? micros : DECLINED;
  };
}

const BOOLEANS = new Map(
  Object.entries({ t: 1, f: 0, 1: 1, 0: 0 }).map(([letter, value]) => [letter.charCodeAt(0), value]),
);

/** By the name of the type. */
export const QUICK_TEXT: Readonly<Record<string, (type: SqlType, format: FormatSettings) => QuickReader | undefined>> =
  {
    bool: () => (data, start, end) => (end - start === 1 ? (BOOLEANS.get(data[start] ?? 0) ?? DECLINED) : DECLINED),
    int2: () => integer(2 ** 15),
    int4: () => integer(2 ** 31),
    int8: () => integer(EXACT_LIMIT),
    float4: () => float,
    float8: () => float,
    numeric: decimal,
    date: () => (data, start, end) => (end - start === DATE_LENGTH ? dayAt(data, start) : DECLINED),
    timestamp: (type) => timestamp(type),
    timestamptz: (type, { timeZone }) => timestamp(type, timeZoneNamed(timeZone)),
  };
