/** The usual spellings of common types, read from bytes. Whatever these decline goes through the type's codec. */

import { daysFromCivil, daysInMonth, MICROS_PER_SECOND, SECONDS_PER_DAY } from '../../types/datetime/calendar.js';
import { declaredShape, storedShape } from '../../types/numeric-type.js';
import { EXACT_LIMIT, POWERS_OF_TEN } from '../../types/output/digits.js';
import type { FormatSettings, SqlType } from '../../types/sql-type.js';
import { type TimeZone, timeZoneNamed } from '../../types/time-zone.js';
import { PERIOD } from '../bytes.js';

/** Gives the number that DuckDB holds for a field, or NaN to decline it. */
export type QuickReader = (data: DataView, start: number, end: number) => number;

export const DECLINED = Number.NaN;

const ZERO = 0x30;
const PLUS = 0x2b;
const MINUS = 0x2d;
const COLON = 0x3a;
const SPACE = 0x20;
const LETTER_T = 0x54;
const LETTER_Z = 0x5a;
const DATE_LENGTH = 'yyyy-mm-dd'.length;
const TIMESTAMP_LENGTH = 'yyyy-mm-dd hh:mm:ss'.length;

/** Four bytes, in the order of the text, as digits from 0 to 9; negative if any is something else. */
function digitsIn(word: number): number {
  const digits = word ^ 0x30303030;
  return ((digits | (digits + 0x06060606)) & 0xf0f0f0f0) === 0 ? digits : -1;
}

/** Two bytes of `digitsIn`, from the lowest up. */
function pairOf(digits: number): number {
  return ((digits >> 8) & 0xf) * 10 + (digits & 0xf);
}

/** Negative unless both bytes are digits. */
function twoDigits(data: DataView, at: number): number {
  const digits = digitsIn(data.getUint16(at) | 0x30300000);
  return digits < 0 ? -1 : pairOf(digits);
}

/** Inexact from 2^53 on, so callers check the size. */
function natural(data: DataView, start: number, end: number): number {
  let value = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    const digits = digitsIn(data.getInt32(at));
    if (digits < 0) return DECLINED;
    value = value * 10_000 + pairOf(digits >> 16) * 100 + pairOf(digits);
  }
  for (; at < end; at++) {
    const digit = data.getUint8(at) - ZERO;
    if (digit >>> 0 > 9) return DECLINED;
    value = value * 10 + digit;
  }
  return value;
}

function integer(limit: number): QuickReader {
  return (data, start, end) => {
    const first = data.getUint8(start) === MINUS ? start + 1 : start;
    const size = natural(data, first, end);
    if (first >= end || !(size < limit)) return DECLINED;
    return first === start ? size : 0 - size;
  };
}

/** Reads `-12.5` as its digits, 125, and hands them to `finish` with their number of decimals. */
function fractional(finish: (size: number, decimals: number) => number): QuickReader {
  return (data, start, end) => {
    const first = data.getUint8(start) === MINUS ? start + 1 : start;
    let point = end - 1;
    let size = 0;
    for (let at = first; at < end; at++) {
      const byte = data.getUint8(at);
      if ((byte - ZERO) >>> 0 <= 9) size = size * 10 + (byte - ZERO);
      else if (byte === PERIOD && point === end - 1 && at > first) point = at;
      else return DECLINED;
    }
    if (first >= end || size >= EXACT_LIMIT) return DECLINED;
    const value = finish(size, end - point - 1);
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

function dayAt(data: DataView, at: number): number {
  const yearDigits = digitsIn(data.getInt32(at));
  const middle = data.getInt32(at + 4);
  const otherDigits = digitsIn(((middle << 8) & 0xffff0000) | data.getUint16(at + 8));
  if (yearDigits <= 0 || otherDigits < 0 || middle >> 24 !== MINUS || (middle & 0xff) !== MINUS) return DECLINED;
  const year = pairOf(yearDigits >> 16) * 100 + pairOf(yearDigits);
  const month = pairOf(otherDigits >> 16);
  const day = pairOf(otherDigits);
  if (month < 1 || month > 12 || day < 1 || (day > 28 && day > daysInMonth(year, month))) return DECLINED;
  return daysFromCivil(year, month, day);
}

/** `hh:mm:ss`, in seconds. */
function clockAt(data: DataView, at: number): number {
  const head = data.getInt32(at);
  const tail = data.getInt32(at + 4);
  const digits = digitsIn((head & 0xffff0000) | ((head & 0xff) << 8) | (tail >>> 24));
  const hour = pairOf(digits >> 16);
  const minute = pairOf(digits);
  const second = twoDigits(data, at + 6);
  const colons = ((head >> 8) & 0xff) === COLON && ((tail >> 16) & 0xff) === COLON;
  if (!colons || digits < 0 || hour > 23 || minute > 59 || second >>> 0 > 59) return DECLINED;
  return hour * 3600 + minute * 60 + second;
}

/** `Z`, `+05` or `-03:30`, in seconds. */
function offsetAt(data: DataView, at: number, end: number): number {
  const sign = data.getUint8(at);
  if (end - at < 3) return end - at === 1 && sign === LETTER_Z ? 0 : DECLINED;
  const hours = twoDigits(data, at + 1);
  const minutes = end - at === 3 ? 0 : end - at === 6 && data.getUint8(at + 3) === COLON ? twoDigits(data, at + 4) : -1;
  if (hours >>> 0 > 15 || minutes >>> 0 > 59) return DECLINED;
  return (sign === PLUS ? 60 : sign === MINUS ? -60 : DECLINED) * (hours * 60 + minutes);
}

function timestamp({ typmod }: SqlType, zone?: TimeZone): QuickReader {
  const maxDecimals = typmod < 0 ? 6 : typmod;
  return (data, start, end) => {
    const between = end - start < TIMESTAMP_LENGTH ? undefined : data.getUint8(start + DATE_LENGTH);
    if (between !== SPACE && between !== LETTER_T) return DECLINED;
    const local = dayAt(data, start) * SECONDS_PER_DAY + clockAt(data, start + DATE_LENGTH + 1);
    let at = start + TIMESTAMP_LENGTH;
    let micro = 0;
    if (at < end && data.getUint8(at) === PERIOD) {
      const first = ++at;
      while (at < end && (data.getUint8(at) - ZERO) >>> 0 <= 9) at++;
      if (at - first > maxDecimals) return DECLINED;
      micro = natural(data, first, at) * (POWERS_OF_TEN[6 - (at - first)] ?? 1);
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
    bool: () => (data, start, end) => (end - start === 1 ? (BOOLEANS.get(data.getUint8(start)) ?? DECLINED) : DECLINED),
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
