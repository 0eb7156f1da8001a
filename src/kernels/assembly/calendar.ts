/** The Gregorian calendar, for the years 1 to 9999. Days count from 1970-01-01. */

export const SECONDS_PER_DAY: i64 = 86400;
export const MICROS_PER_SECOND: i64 = 1000000;
export const MICROS_PER_DAY: i64 = SECONDS_PER_DAY * MICROS_PER_SECOND;

export const FIRST_DAY: i32 = -719162;
export const LAST_DAY: i32 = 2932896;
/** PostgreSQL's binary format counts from 2000-01-01. */
export const POSTGRES_EPOCH_DAYS: i32 = 10957;

/** The sums count from March of the year 0, which puts each leap day at the end of its year. */
const DAYS_BEFORE_1970: i32 = 719468;
const DAYS_PER_400_YEARS: u32 = 146097;
const DAYS_PER_4_YEARS: u32 = 1461;

/** As the number yyyymmdd. */
export function civilFromDays(days: i32): u32 {
  const quarterDays = 4 * u32(days + DAYS_BEFORE_1970) + 3;
  const century = quarterDays / DAYS_PER_400_YEARS;
  const inCentury = (quarterDays - century * DAYS_PER_400_YEARS) | 3;
  const yearOfCentury = inCentury / DAYS_PER_4_YEARS;
  const dayOfYear = (inCentury - yearOfCentury * DAYS_PER_4_YEARS) >> 2;
  const fromMarch = (5 * dayOfYear + 2) / 153;
  const day = dayOfYear - (153 * fromMarch + 2) / 5 + 1;
  const isNextYear = u32(fromMarch >= 10);
  return (100 * century + yearOfCentury + isNextYear) * 10000 + (fromMarch + 3 - 12 * isNextYear) * 100 + day;
}

export function daysFromCivil(year: u32, month: u32, day: u32): i32 {
  const isEarly = u32(month <= 2);
  const years = year - isEarly;
  const centuries = years / 100;
  const dayOfYear = (153 * (month + 12 * isEarly - 3) + 2) / 5 + day - 1;
  return i32(((years * DAYS_PER_4_YEARS) >> 2) - centuries + (centuries >> 2) + dayOfYear) - DAYS_BEFORE_1970;
}

export function daysInMonth(year: u32, month: u32): u32 {
  if (month !== 2) return 30 + ((month + (month >> 3)) & 1);
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}
