/** to_date and to_timestamp. */

import { PgError, unsupported } from '../../pg/error.js';
import {
  civilFromDays,
  daysFromCivil,
  daysInMonth,
  JULIAN_DAY_OF_EPOCH,
  joinMicros,
  MICROS_PER_SECOND,
  weekday,
} from '../../types/datetime/calendar.js';
import { badFormat, type Fields, readFields } from './read-fields.js';
import type { Field } from './template.js';

const LAST_YEAR = 294_246;

const isWithin = (value: number, least: number, most: number): boolean => value >= least && value <= most;

/** Year 0 is 1 BC. A century counts only beside a year of one or two digits. */
function yearOf({ values, yearDigits }: Fields): number {
  const sign = values.get('BC') === 2 ? -1 : 1;
  const [year, century] = [values.get('YYYY') ?? 0, sign * (values.get('CC') ?? 0)];
  if (century === 0 || (year !== 0 && yearDigits > 2)) return sign * year < 0 ? sign * year + 1 : sign * year;
  const within = year === 0 ? 1 : year % 100 || 100;
  if (century > 0) return (century - 1) * 100 + within;
  return year === 0 ? century * 100 + 1 : (century + 1) * 100 - within + 1;
}

/** Gives nothing for a day that does not exist. */
function daysOf(fields: Fields): number | undefined {
  const get = (key: string): number => fields.values.get(key) ?? 0;
  // Other fields replace the parts of a Julian day.
  const julian = get('J') ? civilFromDays(get('J') - JULIAN_DAY_OF_EPOCH) : undefined;
  const year = julian?.year ?? yearOf(fields);
  const weekStart = (key: string): number => get(key) && (get(key) - 1) * 7 + 1;
  const [month, day] = [get('MM') || (julian?.month ?? 1), weekStart('W') || get('DD') || (julian?.day ?? 1)];
  if (fields.isIsoWeek && get('WW') && get('DDD')) throw unsupported('IW together with IDDD');
  const dayOfYear = weekStart('WW') || get('DDD');
  const countsDays = dayOfYear !== 0 && (month === 1 || day === 1);
  if (countsDays && year === 0 && get('BC') !== 2 && !(fields.isIsoWeek && get('WW')))
    throw badFormat('cannot calculate day of year without year information');
  if (countsDays && fields.isIsoWeek) {
    const fourth = daysFromCivil(year, 1, 4);
    return fourth - (weekday(fourth) || 7) + dayOfYear + (get('WW') && get('D') ? (get('D') + 5) % 7 : 0);
  }
  const counted = civilFromDays(daysFromCivil(year, 1, countsDays ? dayOfYear : 1));
  const [m, d] = [month === 1 ? counted.month : month, day === 1 ? counted.day : day];
  const exists = counted.year === year && isWithin(m, 1, 12) && isWithin(d, 1, daysInMonth(year, m));
  return exists ? daysFromCivil(year, m, d) : undefined;
}

/** In microseconds; nothing for a time that does not exist. */
function timeOf({ values, isTwelveHour, precision }: Fields, tiesGoDown: boolean): number | undefined {
  const get = (key: string): number => values.get(key) ?? 0;
  const ofDay = get('SSSS');
  const given = get('HH') || Math.trunc(ofDay / 3600);
  if (isTwelveHour && !isWithin(given, 1, 12)) throw badFormat(`hour "${given}" is invalid for the 12-hour clock`);
  const hour = isTwelveHour ? (given % 12) + (get('PM') === 2 ? 12 : 0) : given;
  const [minute, second] = [get('MI') || Math.trunc(ofDay / 60) % 60, get('SS') || ofDay % 60];
  const micro = get('MS') * 1000 + get('US');
  if (!(isWithin(hour, 0, 23) && isWithin(minute, 0, 59) && isWithin(second, 0, 59) && isWithin(micro, 0, 999_999)))
    return undefined;
  const unit = 10 ** (6 - precision);
  return (
    (hour * 3600 + minute * 60 + second) * MICROS_PER_SECOND +
    (tiesGoDown ? -Math.round(-micro / unit) : Math.round(micro / unit)) * unit
  );
}

/** The wall-clock reading in microseconds, and its offset in seconds where the input gives one. */
export function readMoment(
  template: readonly (Field | string)[],
  input: string,
  isStandard = false,
): { local: bigint; offset?: number } {
  const fields = readFields(template, input, isStandard);
  // PostgreSQL rounds away from the start of 2000.
  const [time, days] = [timeOf(fields, yearOf(fields) < 2000), daysOf(fields)];
  const exists = days !== undefined && days >= -JULIAN_DAY_OF_EPOCH && days < daysFromCivil(LAST_YEAR + 1, 1, 1);
  if (time === undefined || !exists)
    throw new PgError('datetime_field_overflow', `date/time field value out of range: "${input}"`);
  const [sign, hours = 0, minutes = 0] = ['TZ', 'TZH', 'TZM'].map((key) => fields.values.get(key));
  if (!isWithin(hours, 0, 15) || !isWithin(minutes, 0, 59))
    throw new PgError('invalid_time_zone_displacement_value', `time zone displacement out of range: "${input}"`);
  return { local: joinMicros(days, time), offset: sign && sign * (hours * 3600 + minutes * 60) };
}
