import type { FormatSettings } from '../sql-type.js';
import { clockOf } from './calendar.js';
import { fractionText, padded } from './digits.js';
import type { Interval } from './stored.js';

const MICROS_PER_HOUR = 3_600_000_000n;

/** The date's parts keep their own signs. The time's are sizes, and share `timeSign`. */
interface Parts {
  readonly years: number;
  readonly months: number;
  readonly days: number;
  readonly timeSign: number;
  readonly hours: number;
  readonly minutes: number;
  /** With their fraction. */
  readonly seconds: string;
}

function partsOf({ months, days, micros }: Interval): Parts {
  const size = micros < 0n ? -micros : micros;
  const { minute, second, micro } = clockOf(Number(size % MICROS_PER_HOUR));
  return {
    years: Math.trunc(months / 12),
    months: months % 12,
    days,
    timeSign: Math.sign(Number(micros)),
    hours: Number(size / MICROS_PER_HOUR),
    minutes: minute,
    seconds: second + fractionText(micro),
  };
}

function clock({ hours, minutes, seconds }: Parts, hourWidth: number): string {
  return `${padded(hours, hourWidth)}:${padded(minutes)}:${Number(seconds) < 10 ? '0' : ''}${seconds}`;
}

function counted(count: number, unit: string): string {
  return `${count} ${unit}${count === 1 ? '' : 's'}`;
}

function present(counts: Readonly<Record<string, number>>): [unit: string, count: number][] {
  return Object.entries(counts).filter(([, count]) => count !== 0);
}

/** A positive part shows its sign after a negative one. */
function postgres(parts: Parts): string {
  const { years, months, days, timeSign } = parts;
  const words: string[] = [];
  const plus = (): string => (words.at(-1)?.startsWith('-') ? '+' : '');
  for (const [unit, count] of present({ year: years, mon: months, day: days })) {
    words.push((count > 0 ? plus() : '') + counted(count, unit));
  }
  if (timeSign !== 0 || words.length === 0) words.push((timeSign < 0 ? '-' : plus()) + clock(parts, 2));
  return words.join(' ');
}

/** When the first part is negative, all are negated and `ago` follows. */
function verbose({ years, months, days, timeSign, hours, minutes, seconds }: Parts): string {
  const sign = Math.sign(years || months || days || timeSign);
  if (sign === 0) return '@ 0';
  const counts = present({ year: years, mon: months, day: days, hour: hours * timeSign, min: minutes * timeSign });
  const words = counts.map(([unit, count]) => counted(count * sign, unit));
  if (seconds !== '0') words.push(`${timeSign === sign ? '' : '-'}${seconds} sec${seconds === '1' ? '' : 's'}`);
  return `@ ${words.join(' ')}${sign < 0 ? ' ago' : ''}`;
}

/** The standard has years and months, or days and time, under one sign. Anything else shows every sign. */
function standard(parts: Parts): string {
  const { years, months, days, timeSign } = parts;
  const yearMonth = `${Math.abs(years)}-${Math.abs(months)}`;
  const monthSign = Math.sign(years || months);
  const daySign = Math.sign(days || timeSign);
  if ((monthSign !== 0 && daySign !== 0) || days * timeSign < 0) {
    const signOf = (count: number): string => (count < 0 ? '-' : '+');
    return `${signOf(monthSign)}${yearMonth} ${signOf(days)}${Math.abs(days)} ${signOf(timeSign)}${clock(parts, 1)}`;
  }
  if (monthSign !== 0) return (monthSign < 0 ? '-' : '') + yearMonth;
  if (daySign === 0) return '0';
  return `${daySign < 0 ? '-' : ''}${days === 0 ? '' : `${Math.abs(days)} `}${clock(parts, 1)}`;
}

function iso8601({ years, months, days, timeSign, hours, minutes, seconds }: Parts): string {
  const lettered = (counts: Readonly<Record<string, number>>): string =>
    present(counts)
      .map(([letter, count]) => count + letter)
      .join('');
  const date = lettered({ Y: years, M: months, D: days });
  if (timeSign === 0) return `P${date || 'T0S'}`;
  const last = seconds === '0' ? '' : `${timeSign < 0 ? '-' : ''}${seconds}S`;
  return `P${date}T${lettered({ H: hours * timeSign, M: minutes * timeSign })}${last}`;
}

const STYLES: Readonly<Record<FormatSettings['intervalStyle'], (parts: Parts) => string>> = {
  postgres,
  postgres_verbose: verbose,
  sql_standard: standard,
  iso_8601: iso8601,
};

export function printInterval(interval: Interval, { intervalStyle }: FormatSettings): string {
  return STYLES[intervalStyle](partsOf(interval));
}
