/** A day of the proleptic Gregorian calendar. Year 0 is 1 BC. */
export interface CivilDate {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

export interface Clock {
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  readonly micro: number;
}

export const SECONDS_PER_DAY = 86_400;
export const MICROS_PER_SECOND = 1_000_000;
export const MICROS_PER_DAY = SECONDS_PER_DAY * MICROS_PER_SECOND;

/** PostgreSQL's binary formats count from 2000-01-01; everything here counts from 1970-01-01, as DuckDB does. */
export const POSTGRES_EPOCH_DAYS = 10_957;
export const JULIAN_DAY_OF_EPOCH = 2_440_588;

export const MONTH_NAMES: readonly string[] =
  'January February March April May June July August September October November December'.split(' ');
export const DAY_NAMES: readonly string[] = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

/** The calendar repeats every 400 years. */
export const DAYS_PER_ERA = 146_097;
/** Years are counted from March, which puts the leap day last. This is 0000-03-01. */
const FIRST_MARCH = -719_468;

export function daysInMonth(year: number, month: number): number {
  if (month !== 2) return 30 + ((month + (month >> 3)) & 1);
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

export function daysFromCivil(year: number, month: number, day: number): number {
  const marchYear = month > 2 ? year : year - 1;
  const era = Math.floor(marchYear / 400);
  const yearOfEra = marchYear - era * 400;
  const dayOfYear = (((153 * (month > 2 ? month - 3 : month + 9) + 2) / 5) | 0) + day - 1;
  return FIRST_MARCH + era * DAYS_PER_ERA + yearOfEra * 365 + (yearOfEra >> 2) - ((yearOfEra / 100) | 0) + dayOfYear;
}

export function civilFromDays(days: number): CivilDate {
  const era = Math.floor((days - FIRST_MARCH) / DAYS_PER_ERA);
  const dayOfEra = (days - FIRST_MARCH - era * DAYS_PER_ERA) | 0;
  const yearOfEra =
    ((dayOfEra - ((dayOfEra / 1460) | 0) + ((dayOfEra / 36524) | 0) - ((dayOfEra / 146096) | 0)) / 365) | 0;
  const dayOfYear = dayOfEra - (yearOfEra * 365 + (yearOfEra >> 2) - ((yearOfEra / 100) | 0));
  const marchMonth = ((5 * dayOfYear + 2) / 153) | 0;
  return {
    year: era * 400 + yearOfEra + (marchMonth < 10 ? 0 : 1),
    month: marchMonth < 10 ? marchMonth + 3 : marchMonth - 9,
    day: dayOfYear - (((153 * marchMonth + 2) / 5) | 0) + 1,
  };
}

/** 0 is Sunday. */
export function weekday(days: number): number {
  return ((days % 7) + 11) % 7;
}

/** A timestamp as its day and the microseconds since that day's midnight. */
export function splitMicros(micros: bigint): { readonly days: number; readonly time: number } {
  const days = Number(micros / BigInt(MICROS_PER_DAY));
  const time = Number(micros % BigInt(MICROS_PER_DAY));
  return time < 0 ? { days: days - 1, time: time + MICROS_PER_DAY } : { days, time };
}

export function joinMicros(days: number, time: number): bigint {
  return BigInt(days) * BigInt(MICROS_PER_DAY) + BigInt(time);
}

export function clockOf(time: number): Clock {
  const seconds = Math.floor(time / MICROS_PER_SECOND);
  return {
    hour: Math.floor(seconds / 3600),
    minute: Math.floor(seconds / 60) % 60,
    second: seconds % 60,
    micro: time % MICROS_PER_SECOND,
  };
}
