/** to_date and to_timestamp. */

import { PgError, unsupported } from '../../pg/error.js';
import {
  DAY_NAMES,
  daysFromCivil,
  daysInMonth,
  JULIAN_DAY_OF_EPOCH,
  joinMicros,
  MICROS_PER_SECOND,
  MONTH_NAMES,
  weekday,
} from '../../types/datetime/calendar.js';
import { type Field, ROMAN_MONTHS } from './template.js';

const WIDTHS: Readonly<Record<string, number>> = {
  ...{
    YYYY: 4,
    IYYY: 4,
    YYY: 3,
    IYY: 3,
    YY: 2,
    IY: 2,
    Y: 1,
    I: 1,
    MM: 2,
    DD: 2,
    DDD: 3,
    IDDD: 3,
    D: 1,
    ID: 1,
    W: 1,
    WW: 2,
    IW: 2,
    Q: 1,
    CC: 2,
    J: 7,
  },
  ...{
    HH: 2,
    HH12: 2,
    HH24: 2,
    MI: 2,
    SS: 2,
    SSSS: 5,
    SSSSS: 5,
    MS: 3,
    US: 6,
    FF1: 1,
    FF2: 2,
    FF3: 3,
    FF4: 4,
    FF5: 5,
    FF6: 6,
    TZH: 2,
    TZM: 2,
  },
};

const short = (names: readonly string[]): string[] => names.map((name) => name.slice(0, 3));

/** The field that a name sets, and its spellings for 1, 2, 3… */
function namesFor(key: string): readonly [string, readonly string[]] {
  const dots = (names: string[]): string[] =>
    names.map((name) => (key.includes('.') ? name.replace(/./g, '$&.') : name));
  if (/^[AP]\.?M/.test(key)) return ['PM', dots(['AM', 'PM'])];
  if (/^(A\.?D|B\.?C)/.test(key)) return ['BC', dots(['AD', 'BC'])];
  if (key === 'DAY' || key === 'DY') return ['D', key === 'DAY' ? DAY_NAMES : short(DAY_NAMES)];
  if (key === 'MONTH' || key === 'MON') return ['MM', key === 'MONTH' ? MONTH_NAMES : short(MONTH_NAMES)];
  if (key === 'RM') return ['MM', ROMAN_MONTHS];
  throw unsupported(`the field "${key}" in to_date and to_timestamp`);
}

/** Years of fewer than four digits are taken to be near 2020. */
function fullYear(year: number, digits: number): number {
  if (digits >= 4) return year;
  return year + (year < 70 ? 2000 : year < 100 ? 1900 : year < 520 ? 2000 : 1000);
}

function readFields(template: readonly (Field | string)[], input: string): Map<string, number> {
  const fields = new Map<string, number>();
  let rest = input;
  const invalid = ({ written }: Field): PgError =>
    new PgError('invalid_datetime_format', `invalid value "${rest.slice(0, written.length)}" for "${written}"`);
  for (const [index, piece] of template.entries()) {
    const next = template[index + 1];
    if (typeof piece === 'string') {
      const isSign = typeof next === 'object' && next.key === 'TZH' && rest.startsWith('-');
      // A separator stands for any one separator; other text skips as many characters.
      if (/^[^\p{L}\p{N}]$/u.test(piece))
        rest = isSign ? rest : rest.replace(piece === ' ' ? /^[^\p{L}\p{N}]/u : /^\s*[^\p{L}\p{N}]?/u, '');
      else rest = rest.slice(piece.length);
      continue;
    }
    rest = rest.trimStart();
    const { key } = piece;
    if (rest === '' || key === 'FX') continue;
    const width = WIDTHS[key];
    if (width === undefined) {
      const [target, names] = namesFor(key);
      const name = names
        .toSorted((a, b) => b.length - a.length)
        .find((candidate) => rest.toUpperCase().startsWith(candidate.toUpperCase()));
      if (!name) throw invalid(piece);
      fields.set(target, names.indexOf(name) + 1);
      rest = rest.slice(name.length);
      continue;
    }
    const isPacked = typeof next === 'object' && next.key in WIDTHS && !piece.unpadded && !piece.ordinal;
    const [text, digits = ''] = new RegExp(`^[+-]?(\\d${isPacked ? `{${width}}` : '+'})`).exec(rest) ?? [];
    if (!text) throw invalid(piece);
    rest = rest.slice(text.length + (piece.ordinal ? 2 : 0));
    if (/^(MS|US|FF)/.test(key)) fields.set('US', Math.round(Number(`0.${digits}`) * MICROS_PER_SECOND));
    else if (/^I?Y|^I$/.test(key))
      fields.set(key.startsWith('I') ? 'IYYY' : 'YYYY', fullYear(Number(text), width === 4 ? 4 : digits.length));
    else fields.set({ HH12: 'HH', SSSSS: 'SSSS' }[key] ?? key, Number(text));
  }
  return fields;
}

function dateOf(fields: ReadonlyMap<string, number>, outOfRange: () => PgError): number {
  const get = (key: string, fallback: number): number => fields.get(key) ?? fallback;
  if (fields.has('J')) return get('J', 0) - JULIAN_DAY_OF_EPOCH;
  if (fields.has('IYYY')) {
    const fourth = daysFromCivil(get('IYYY', 0), 1, 4);
    return fourth - (weekday(fourth) || 7) + get('IDDD', (get('IW', 1) - 1) * 7 + get('ID', 1));
  }
  const year = get('BC', 1) === 2 ? 1 - get('YYYY', 1) : get('YYYY', 0);
  const [month, day] = [get('MM', 1) || 1, get('DD', (get('W', 1) - 1) * 7 + 1) || 1];
  if (
    month < 1 ||
    month > 12 ||
    day < 1 ||
    day > daysInMonth(year, month) ||
    get('DDD', 1) > 337 + daysInMonth(year, 2)
  )
    throw outOfRange();
  return daysFromCivil(year, month, day) + (fields.has('MM') ? 0 : get('DDD', (get('WW', 1) - 1) * 7 + 1) - 1);
}

/** The wall-clock reading in microseconds, and its offset in seconds where the input gives one. */
export function readMoment(template: readonly (Field | string)[], input: string): { local: bigint; offset?: number } {
  const fields = readFields(template, input);
  const get = (key: string): number => fields.get(key) ?? 0;
  const outOfRange = (): PgError =>
    new PgError('datetime_field_overflow', `date/time field value out of range: "${input}"`);
  const given = fields.get('HH') ?? get('HH24');
  const isTwelveHour = fields.has('HH') || fields.has('PM');
  if (isTwelveHour && (given < 1 || given > 12))
    throw new PgError('invalid_datetime_format', `hour "${given}" is invalid for the 12-hour clock`);
  const hour = isTwelveHour ? (given % 12) + (get('PM') === 2 ? 12 : 0) : given;
  if (hour > 23 || get('MI') > 59 || get('SS') > 59) throw outOfRange();
  const seconds = get('SSSS') + hour * 3600 + get('MI') * 60 + get('SS');
  const sign = get('TZH') < 0 || Object.is(fields.get('TZH'), -0) ? -1 : 1;
  const offset = fields.has('TZH') ? get('TZH') * 3600 + sign * get('TZM') * 60 : undefined;
  return { local: joinMicros(dateOf(fields, outOfRange), seconds * MICROS_PER_SECOND + get('US')), offset };
}
