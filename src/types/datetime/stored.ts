/** Dates, times and intervals between their numbers and their Values, which are DuckDB's own spellings. */

import { PgError } from '../../pg/error.js';
import type { Value } from '../sql-type.js';
import { civilFromDays, daysFromCivil, joinMicros, MICROS_PER_SECOND, splitMicros } from './calendar.js';
import { clockText, offsetSeconds, offsetText, padded, yearText } from './digits.js';

/** As DuckDB holds `infinity`; `-infinity` is the negative. */
export const DATE_INFINITY = 2 ** 31 - 1;
export const TIMESTAMP_INFINITY = 2n ** 63n - 1n;

export interface Interval {
  readonly months: number;
  readonly days: number;
  readonly micros: bigint;
}

export interface ZonedTime {
  readonly time: number;
  /** Seconds east of UTC. */
  readonly offset: number;
}

const DATE = /^(\d+)-(\d\d)-(\d\d)( \(BC\))?/;
const TIME = /(?:^| )(\d\d):(\d\d):(\d\d)(?:\.(\d+))?([+-][\d:]+)?$/;
const INTERVAL_PART = /(-?\d+) (year|month|day|microsecond)|(-?)(\d+):(\d\d):(\d\d)(?:\.(\d+))?/g;

function matching(pattern: RegExp, value: Value): RegExpExecArray {
  const match = pattern.exec(String(value));
  if (!match) throw new PgError('internal_error', `unexpected spelling of a date or time: "${value}"`);
  return match;
}

function fractionMicros(digits = ''): number {
  return Number(digits.slice(0, 6).padEnd(6, '0'));
}

export function isInfinite(value: Value): boolean {
  return value === 'infinity' || value === '-infinity';
}

export function dateValue(days: number): string {
  if (Math.abs(days) >= DATE_INFINITY) return days < 0 ? '-infinity' : 'infinity';
  const { year, month, day } = civilFromDays(days);
  return `${yearText(year)}-${padded(month)}-${padded(day)}${year > 0 ? '' : ' (BC)'}`;
}

export function dateDays(value: Value): number {
  if (isInfinite(value)) return value === 'infinity' ? DATE_INFINITY : -DATE_INFINITY;
  const [, year, month, day, bc] = matching(DATE, value);
  return daysFromCivil(bc ? 1 - Number(year) : Number(year), Number(month), Number(day));
}

export function timeValue(time: number): string {
  return clockText(time);
}

export function zonedTimeValue({ time, offset }: ZonedTime): string {
  return clockText(time) + offsetText(offset);
}

export function zonedTimeOf(value: Value): ZonedTime {
  const [, hour, minute, second, fraction, offset] = matching(TIME, value);
  const seconds = Number(hour) * 3600 + Number(minute) * 60 + Number(second);
  return { time: seconds * MICROS_PER_SECOND + fractionMicros(fraction), offset: offset ? offsetSeconds(offset) : 0 };
}

export function timeMicros(value: Value): number {
  return zonedTimeOf(value).time;
}

export function timestampValue(micros: bigint, zoned: boolean): string {
  if (micros >= TIMESTAMP_INFINITY) return 'infinity';
  if (micros <= -TIMESTAMP_INFINITY) return '-infinity';
  const { days, time } = splitMicros(micros);
  return `${dateValue(days)} ${clockText(time)}${zoned ? '+00' : ''}`;
}

export function timestampMicros(value: Value): bigint {
  if (isInfinite(value)) return value === 'infinity' ? TIMESTAMP_INFINITY : -TIMESTAMP_INFINITY;
  const { time, offset } = zonedTimeOf(value);
  return joinMicros(dateDays(value), time - offset * MICROS_PER_SECOND);
}

export function intervalValue({ months, days, micros }: Interval): string {
  return `${months} months ${days} days ${micros} microseconds`;
}

export function intervalOf(value: Value): Interval {
  const sum = { months: 0, days: 0, micros: 0n };
  for (const [, count = '', unit, sign, hour, minute, second, fraction] of String(value).matchAll(INTERVAL_PART)) {
    if (unit === 'year' || unit === 'month') sum.months += Number(count) * (unit === 'year' ? 12 : 1);
    else if (unit === 'day') sum.days += Number(count);
    else if (unit) sum.micros += BigInt(count);
    else {
      const seconds = Number(hour) * 3600 + Number(minute) * 60 + Number(second);
      const size = BigInt(seconds) * BigInt(MICROS_PER_SECOND) + BigInt(fractionMicros(fraction));
      sum.micros += sign ? -size : size;
    }
  }
  return sum;
}
