/** to_char of timestamps and intervals. */

import { PgError } from '../../pg/error.js';
import {
  civilFromDays,
  clockOf,
  DAY_NAMES,
  daysFromCivil,
  JULIAN_DAY_OF_EPOCH,
  MICROS_PER_SECOND,
  MONTH_NAMES,
  splitMicros,
  weekday,
} from '../../types/datetime/calendar.js';
import type { Interval } from '../../types/datetime/stored.js';
import type { TimeZone } from '../../types/time-zone.js';
import { type Field, ordinalSuffix, ROMAN_MONTHS } from './template.js';

interface Parts {
  readonly year: number;
  readonly month: number;
  readonly day: number;
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  readonly micro: number;
  /** Since 1970; an interval has none. */
  readonly days?: number;
  readonly offset?: number;
  readonly zoneName?: string;
}

/** An interval has no place in the calendar, so the fields that need one are errors. */
function daysOf({ days }: Parts): number {
  if (days === undefined)
    throw new PgError('invalid_datetime_format', 'invalid format specification for an interval value');
  return days;
}

const isoWeekday = (parts: Parts): number => weekday(daysOf(parts)) || 7;
const dayOfYear = (parts: Parts): number =>
  parts.days === undefined
    ? parts.year * 360 + parts.month * 30 + parts.day
    : parts.days - daysFromCivil(parts.year, 1, 1) + 1;
const eraYear = ({ year, days }: Parts): number => (year <= 0 && days !== undefined ? 1 - year : year);

/** A week belongs to the year of its Thursday. */
function isoWeek(parts: Parts): { year: number; week: number } {
  const thursday = daysOf(parts) - isoWeekday(parts) + 4;
  const { year } = civilFromDays(thursday);
  return { year: year <= 0 ? 1 - year : year, week: Math.floor((thursday - daysFromCivil(year, 1, 1)) / 7) + 1 };
}

const isoYear = (parts: Parts): number => eraYear({ ...parts, year: isoWeek(parts).year });

/** An interval's negative months count back from December, and whole years stand for its first or last month. */
function romanMonth({ year, month }: Parts): readonly [string, number] {
  if (month === 0 && year === 0) return ['', 0];
  return [ROMAN_MONTHS.at(month > 0 ? month - 1 : month || (year > 0 ? -1 : 0)) ?? '', 4];
}

type Numeric = readonly [width: number, value: (parts: Parts) => number];

const twelveHour: Numeric = [2, ({ hour }) => hour % 12 || 12];
const secondOfDay: Numeric = [0, ({ hour, minute, second }) => hour * 3600 + minute * 60 + second];

function century({ year, days }: Parts): number {
  if (days === undefined) return Math.trunc(year / 100);
  return year > 0 ? Math.ceil(year / 100) : Math.trunc(year / 100) - 1;
}

const NUMBERS: Readonly<Record<string, Numeric>> = {
  HH24: [2, ({ hour }) => hour],
  HH12: twelveHour,
  HH: twelveHour,
  MI: [2, ({ minute }) => minute],
  SS: [2, ({ second }) => second],
  SSSS: secondOfDay,
  SSSSS: secondOfDay,
  YYYY: [4, eraYear],
  YYY: [3, (parts) => eraYear(parts) % 1000],
  YY: [2, (parts) => eraYear(parts) % 100],
  Y: [1, (parts) => eraYear(parts) % 10],
  IYYY: [4, isoYear],
  IYY: [3, (parts) => isoYear(parts) % 1000],
  IY: [2, (parts) => isoYear(parts) % 100],
  I: [1, (parts) => isoYear(parts) % 10],
  MM: [2, ({ month }) => month],
  DDD: [3, dayOfYear],
  IDDD: [3, (parts) => (isoWeek(parts).week - 1) * 7 + isoWeekday(parts)],
  DD: [2, ({ day }) => day],
  D: [1, (parts) => weekday(daysOf(parts)) + 1],
  ID: [1, isoWeekday],
  W: [1, ({ day }) => Math.trunc((day - 1) / 7) + 1],
  WW: [2, (parts) => Math.trunc((dayOfYear(parts) - 1) / 7) + 1],
  IW: [2, (parts) => isoWeek(parts).week],
  CC: [2, century],
  J: [0, (parts) => daysOf(parts) + JULIAN_DAY_OF_EPOCH],
  Q: [1, ({ month }) => Math.trunc((month - 1) / 3) + 1],
};

const two = (value: number): string => String(Math.trunc(Math.abs(value))).padStart(2, '0');
const zoneHours = ({ offset = 0 }: Parts, unpadded: boolean): string =>
  (offset < 0 ? '-' : '+') + (unpadded ? Math.trunc(Math.abs(offset) / 3600) : two(offset / 3600));
const zoneMinutes = ({ offset = 0 }: Parts): string => two((offset % 3600) / 60);
const dotted = (key: string, letters: string): string => (key.includes('.') ? letters.replace(/./g, '$&.') : letters);

/** A name, and the width that it is padded to. */
function nameOf(key: string, parts: Parts): readonly [string, number] {
  if (/^[AP]\.?M/.test(key)) return [dotted(key, parts.hour % 24 >= 12 ? 'PM' : 'AM'), 0];
  if (key === 'RM') return romanMonth(parts);
  const days = daysOf(parts);
  if (/^(A\.?D|B\.?C)/.test(key)) return [dotted(key, parts.year <= 0 ? 'BC' : 'AD'), 0];
  if (key === 'TZ') return [parts.zoneName ?? '', 0];
  const name = (key.startsWith('MON') ? MONTH_NAMES[parts.month - 1] : DAY_NAMES[weekday(days)]) ?? '';
  return key === 'MONTH' || key === 'DAY' ? [name, 9] : [name.slice(0, 3), 0];
}

/** Gives nothing for a field that is no number. */
function printDigits({ key, unpadded }: Field, parts: Parts): string | undefined {
  const [width, read] = NUMBERS[key] ?? [];
  if (read) {
    const value = read(parts);
    // Only in a count of days or weeks does the sign take a digit's place. The 12 of a negative hour keeps the place of its sign.
    const room =
      (width ?? 0) -
      Number(value < 0 && /^(DD|WW)/.test(key)) +
      Number(key.startsWith('HH') && parts.hour < 0 && value > 0);
    return (value < 0 ? '-' : '') + String(Math.abs(value)).padStart(unpadded ? 0 : room, '0');
  }
  const digits = { MS: 3, US: 6 }[key] ?? (key.startsWith('FF') ? Number(key.at(2)) : 0);
  if (digits) {
    const fraction = Math.trunc(parts.micro / 10 ** (6 - digits));
    return fraction < 0 ? `-${String(-fraction).padStart(digits - 1, '0')}` : String(fraction).padStart(digits, '0');
  }
  if (key !== 'Y,YYY') return undefined;
  const rest = eraYear(parts) % 1000;
  return `${Math.trunc(eraYear(parts) / 1000)},${rest < 0 ? `-${two(rest)}` : String(rest).padStart(3, '0')}`;
}

function printOffset({ key, unpadded }: Field, parts: Parts): string {
  daysOf(parts);
  if (key === 'TZM') return zoneMinutes(parts);
  const hasMinutes = key === 'OF' && (parts.offset ?? 0) % 3600 !== 0;
  return zoneHours(parts, unpadded && key === 'OF') + (hasMinutes ? `:${zoneMinutes(parts)}` : '');
}

function printField(field: Field, parts: Parts): string {
  const { key, written, unpadded, localized, ordinal } = field;
  if (key === 'FX' || (key === 'Q' && parts.month === 0)) return '';
  const digits = printDigits(field, parts);
  if (digits !== undefined) return ordinal ? digits + ordinalSuffix(Number(digits.slice(-2)), ordinal) : digits;
  if (key === 'TZH' || key === 'TZM' || key === 'OF') return printOffset(field, parts);
  const [name, padding] = nameOf(key, parts);
  const cased = written === key ? name.toUpperCase() : written === written.toLowerCase() ? name.toLowerCase() : name;
  return cased.padEnd(unpadded || (localized && key !== 'RM') ? 0 : padding);
}

function print(template: readonly (Field | string)[], parts: Parts): string {
  let text = '';
  for (const piece of template) text += typeof piece === 'string' ? piece : printField(piece, parts);
  return text;
}

/** With a zone, `micros` is an instant to show in it. */
export function printMoment(template: readonly (Field | string)[], micros: bigint, zone: TimeZone | undefined): string {
  const seconds = Math.floor(Number(micros) / MICROS_PER_SECOND);
  const offset = zone?.offsetAt(seconds) ?? 0;
  const { days, time } = splitMicros(micros + BigInt(offset * MICROS_PER_SECOND));
  const zoneName = template.some((piece) => typeof piece !== 'string' && piece.key === 'TZ')
    ? zone?.abbreviationAt(seconds)
    : undefined;
  const { year, month, day } = civilFromDays(days);
  const { hour, minute, second, micro } = clockOf(time);
  return print(template, { year, month, day, hour, minute, second, micro, days, offset, zoneName });
}

export function printSpan(template: readonly (Field | string)[], { months, days, micros }: Interval): string {
  const part = (size: bigint, count: bigint): number => Number((micros / size) % count);
  const clock = {
    hour: Number(micros / 3_600_000_000n),
    minute: part(60_000_000n, 60n),
    second: part(1_000_000n, 60n),
    micro: part(1n, 1_000_000n),
  };
  return print(template, { year: Math.trunc(months / 12), month: months % 12, day: days, ...clock });
}
