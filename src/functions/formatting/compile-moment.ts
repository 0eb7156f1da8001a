/** Constant templates of to_char, to_date and to_timestamp as DuckDB's own operations. Each gives NULL for a value that it leaves to the host. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { printsAlike } from '../../translate/coercion/plain-input.js';
import { withValue } from '../../translate/evaluate-once.js';
import { Expr } from '../../translate/expr.js';
import { required } from '../../translate/parse/nodes.js';
import { T } from '../../types/builtin.js';
import { DAY_NAMES, JULIAN_DAY_OF_EPOCH } from '../../types/datetime/calendar.js';
import { anyOf, LONG_MONTH, SHORT_MONTH, YEAR } from '../../types/datetime/spellings.js';
import { IS_UTC } from '../datetime/session-zone.js';
import { ordinalSql } from './compile-number.js';
import { printMoment } from './print-moment.js';
import type { Field } from './template.js';

type Template = readonly (Field | string)[];

/** By key. With FM, those of `UNPADDED` take a minus sign. */
const NUMBER_CODES: Readonly<Record<string, string>> = {
  ...{ YYYY: 'Y', YY: 'y', IYYY: 'G', MM: 'm', DD: 'd', DDD: 'j', IW: 'V', ID: 'u' },
  ...{ HH24: 'H', HH12: 'I', HH: 'I', MI: 'M', SS: 'S', MS: 'g', US: 'f', FF3: 'g', FF6: 'f' },
};
const UNPADDED = 'ymdjHIMS';
const FULL_WIDTH = 'YGu';

/** By spelling. */
const NAME_CODES: Readonly<Record<string, string>> = { Mon: 'b', Dy: 'a', AM: 'p', PM: 'p' };
const LONG_NAME_CODES: Readonly<Record<string, string>> = { Month: 'B', Day: 'A' };

function strftimeCode({ key, written, unpadded, ordinal }: Field): string | undefined {
  if (ordinal) return undefined;
  const number = NUMBER_CODES[key];
  if (!number) return NAME_CODES[written] ?? (unpadded ? LONG_NAME_CODES[written] : undefined);
  if (!unpadded || FULL_WIDTH.includes(number)) return number;
  return UNPADDED.includes(number) ? `-${number}` : undefined;
}

/** A part of a moment with few values: the fields that follow from it, its number from 1, and a moment for each number. */
interface Cycle {
  readonly keys: RegExp;
  readonly count: number;
  place(moment: Expr): Sql;
  sample(index: number): number;
}

const CYCLES: readonly Cycle[] = [
  { keys: /^(MM|MON|MONTH|RM|Q)$/, count: 12, place: (of) => SQL`month(${of})`, sample: (n) => Date.UTC(2001, n) },
  { keys: /^(DD|W)$/, count: 31, place: (of) => SQL`day(${of})`, sample: (n) => Date.UTC(2001, 0, n + 1) },
  // 2001 began on a Monday.
  { keys: /^(DAY|DY|D|ID)$/, count: 7, place: (of) => SQL`isodow(${of})`, sample: (n) => Date.UTC(2001, 0, n + 1) },
  { keys: /^(HH|[AP]\.?M)/, count: 24, place: (of) => SQL`hour(${of}) + 1`, sample: (n) => Date.UTC(2001, 0, 1, n) },
];

type Numbers = Readonly<Record<string, readonly [width: number, value: (of: Expr) => Sql]>>;

const secondOfDay = (of: Expr): Sql => SQL`hour(${of}) * 3600 + minute(${of}) * 60 + second(${of})`;

/** The numbers that `strftime` lacks, or has no ordinals of, with their widths. */
const NUMBERS: Numbers = {
  YYYY: [4, (of) => SQL`year(${of})`],
  DDD: [3, (of) => SQL`dayofyear(${of})`],
  YYY: [3, (of) => SQL`year(${of}) % 1000`],
  Y: [1, (of) => SQL`year(${of}) % 10`],
  IYY: [3, (of) => SQL`isoyear(${of}) % 1000`],
  IY: [2, (of) => SQL`isoyear(${of}) % 100`],
  I: [1, (of) => SQL`isoyear(${of}) % 10`],
  IW: [2, (of) => SQL`week(${of})`],
  WW: [2, (of) => SQL`(dayofyear(${of}) + 6) // 7`],
  IDDD: [3, (of) => SQL`(week(${of}) - 1) * 7 + isodow(${of})`],
  CC: [2, (of) => SQL`century(${of})`],
  J: [0, (of) => SQL`(CAST(${of} AS DATE) - DATE '1970-01-01') + ${JULIAN_DAY_OF_EPOCH}`],
  SSSS: [0, secondOfDay],
  SSSSS: [0, secondOfDay],
};

function numberText(numbers: Numbers, { key, ordinal, unpadded }: Field, of: Expr): Sql | undefined {
  const [width = 0, value] = numbers[key] ?? [];
  if (!value) return undefined;
  const digits = SQL`CAST(${value(of)} AS VARCHAR)`;
  // `lpad` would cut a longer number.
  const padded = SQL`CASE WHEN ${value(of)} < ${10 ** (width - 1)} THEN lpad(${digits}, ${width}, '0') ELSE ${digits} END`;
  return SQL`${unpadded || width <= 1 ? digits : padded}${ordinal ? SQL` || ${ordinalSql(value(of), ordinal)}` : ''}`;
}

const ZONE_KEYS = /^(OF|TZ[HM]?)$/;

/** In UTC these are the same at all times. Only the host knows what the session calls that zone. */
function zoneText(field: Field, isZoned: boolean): Sql {
  const text =
    isZoned && field.key === 'TZ'
      ? SQL`duckgres_print_moment(0, '${field.written}', true)`
      : SQL.constant(quoteText(printMoment([field], 0n, undefined)));
  return isZoned ? SQL`CASE WHEN ${IS_UTC} THEN ${text} END` : text;
}

function fieldText(field: Field, moment: Expr, isZoned: boolean): Sql | undefined {
  if (ZONE_KEYS.test(field.key)) return zoneText(field, isZoned);
  const cycle = CYCLES.find(({ keys }) => keys.test(field.key));
  if (cycle) {
    const texts = Array.from({ length: cycle.count }, (_, index) =>
      quoteText(printMoment([field], BigInt(cycle.sample(index)) * 1000n, undefined)),
    );
    return SQL`[${texts.join(', ')}][${cycle.place(moment)}]`;
  }
  if (/^FF\d$/.test(field.key))
    return field.ordinal ? undefined : SQL`left(strftime(${moment}, '%f'), ${field.key.slice(2)})`;
  return numberText(NUMBERS, field, moment);
}

const escaped = (text: string): string => text.replaceAll('%', '%%');

/** For a timestamp, which it repeats, of the years that have four digits. `isZoned` if it is the reading of an instant. */
export function printedMoment(template: Template, moment: Expr, isZoned: boolean): Sql | undefined {
  const parts: Sql[] = [];
  let format = '';
  const endFormat = (): void => {
    if (format !== '') parts.push(SQL`strftime(${moment}, ${quoteText(format)})`);
    format = '';
  };
  for (const piece of template) {
    const code = typeof piece === 'string' ? undefined : strftimeCode(piece);
    if (typeof piece === 'string') format += escaped(piece);
    else if (code) format += `%${code}`;
    else {
      const text = fieldText(piece, moment, isZoned);
      if (!text) return undefined;
      endFormat();
      parts.push(text);
    }
  }
  endFormat();
  if (parts.length === 0) return undefined;
  return SQL`CASE WHEN ${moment} >= TIMESTAMP '1001-01-01' AND ${moment} < TIMESTAMP '9999-01-01' THEN ${SQL.join(parts, ' || ')} END`;
}

const twelveHour = (span: Expr): Sql => SQL`(hour(${span}) + 11) % 12 + 1`;

const SPAN_NUMBERS: Numbers = {
  YYYY: [4, (of) => SQL`year(${of})`],
  YY: [2, (of) => SQL`year(${of}) % 100`],
  MM: [2, (of) => SQL`month(${of})`],
  DD: [2, (of) => SQL`day(${of})`],
  HH24: [2, (of) => SQL`hour(${of})`],
  HH12: [2, twelveHour],
  HH: [2, twelveHour],
  MI: [2, (of) => SQL`minute(${of})`],
  SS: [2, (of) => SQL`second(${of})`],
  SSSS: [0, secondOfDay],
};

function spanFieldText(field: Field, span: Expr): Sql | undefined {
  if (field.ordinal) return undefined;
  if (/^[AP]M$/.test(field.written)) return SQL`CASE WHEN hour(${span}) % 24 < 12 THEN 'AM' ELSE 'PM' END`;
  if (field.key === 'MS' || field.key === 'US')
    return SQL`CAST(microsecond(${span}) % 1000000 + 1000000 AS VARCHAR)[2:${field.key === 'MS' ? 4 : 7}]`;
  return numberText(SPAN_NUMBERS, field, span);
}

/** For an interval, which it repeats, that has no negative part. */
export function printedSpan(template: Template, span: Expr): Sql | undefined {
  const parts = template.map((piece) => (typeof piece === 'string' ? quoteText(piece) : spanFieldText(piece, span)));
  if (parts.length === 0 || parts.includes(undefined)) return undefined;
  const least = SQL.join(
    ['year', 'month', 'day', 'hour', 'minute', 'microsecond'].map((part) => SQL`${part}(${span})`),
  );
  return SQL`CASE WHEN least(${least}) >= 0 THEN ${SQL.join(parts, ' || ')} END`;
}

const MERIDIEM = ['p', '[AP]M'] as const;
const TWELVE_HOURS = ['I', '(?:0[1-9]|1[0-2])'] as const;

/** By key: the code for `strptime`, and the spellings that it reads as PostgreSQL does. */
const READABLE: Readonly<Record<string, readonly [code: string, pattern: string]>> = {
  YYYY: ['Y', YEAR],
  // DuckDB takes 69 for 1969, and PostgreSQL for 2069.
  YY: ['y', String.raw`(?:[0-57-9]\d|6[0-8])`],
  MM: ['m', String.raw`\d\d`],
  MON: ['b', SHORT_MONTH],
  MONTH: ['B', LONG_MONTH],
  DDD: ['j', String.raw`(?:[0-2]\d\d|3[0-5]\d|36[0-5])`],
  DY: ['a', anyOf(DAY_NAMES.map((name) => name.slice(0, 3)))],
  DAY: ['A', anyOf(DAY_NAMES)],
  DD: ['d', String.raw`\d\d`],
  HH24: ['H', String.raw`(?:[01]\d|2[0-3])`],
  HH12: TWELVE_HOURS,
  HH: TWELVE_HOURS,
  AM: MERIDIEM,
  PM: MERIDIEM,
  MI: ['M', String.raw`[0-5]\d`],
  SS: ['S', String.raw`[0-5]\d`],
  MS: ['g', String.raw`\d{3}`],
  US: ['f', String.raw`\d{6}`],
  IYYY: ['G', YEAR],
  // Not every year has a 53rd.
  IW: ['V', String.raw`(?:0[1-9]|[1-4]\d|5[0-2])`],
  ID: ['u', '[1-7]'],
};

/** The parts that a code gives, where they are not just its own. */
const PARTS: Readonly<Record<string, string>> = {
  y: 'Y',
  b: 'm',
  B: 'm',
  j: 'md',
  A: 'a',
  I: 'H',
  g: 'f',
  G: 'Y',
  V: 'md',
  u: 'a',
};

/** A year, and no part twice. A 12-hour clock needs its AM or PM, a weekday its day, and an ISO week its year. */
function isComplete(codes: readonly string[]): boolean {
  const parts = codes.flatMap((code) => [...(PARTS[code] ?? code)]);
  return (
    parts.includes('Y') &&
    new Set(parts).size === parts.length &&
    codes.includes('I') === codes.includes('p') &&
    codes.includes('G') === codes.includes('V') &&
    !(codes.includes('G') ? /[aA]/ : /u/).test(codes.join('')) &&
    (!parts.includes('a') || parts.includes('d'))
  );
}

/** DuckDB's casts read these faster than `strptime` does. */
const CAST_FORMATS: Readonly<Record<string, readonly [storage: string, length: number]>> = {
  '%Y-%m-%d': ['DATE', 10],
  '%Y-%m-%d %H:%M:%S': ['TIMESTAMP', 19],
};

/** The DATE or TIMESTAMP in a text, which it repeats. With `isWhole`, nothing may follow it. */
export function parsedMoment(template: Template, text: Expr, isWhole = false): Sql | undefined {
  const codes: string[] = [];
  let [format, pattern] = ['', ''];
  for (const [index, piece] of template.entries()) {
    if (typeof piece === 'string') {
      if (!/^(?:[-/.,:_ ]|[A-Za-z]+)$/.test(piece)) return undefined;
      format += piece;
      pattern += piece === '.' ? '[.]' : piece;
      continue;
    }
    const [code, spellings] = READABLE[piece.key] ?? [];
    const isPacked = [template[index - 1], template[index + 1]].some((other) => typeof other === 'object');
    if (!code || piece.ordinal || (isPacked && piece.unpadded)) return undefined;
    codes.push(code);
    format += `%${code}`;
    pattern += isPacked || !'mdI'.includes(code) ? spellings : `(?:${spellings}|[1-9])`;
  }
  if (!isComplete(codes)) return undefined;
  const [storage, length] = CAST_FORMATS[format] ?? [];
  const parsed = (part: Expr | Sql): Sql =>
    SQL`CAST(try_strptime(${part}, ${quoteText(format)}) AS ${storage ?? 'TIMESTAMP'})`;
  // What follows the template's end is ignored, such as the time after a date.
  const start = SQL`regexp_extract(${text}, ${quoteText(`^(${pattern})[ T]`)}, 1)`;
  const general = SQL`WHEN regexp_full_match(${text}, ${quoteText(pattern)}) THEN ${parsed(text)}${isWhole ? '' : SQL` ELSE ${parsed(start)}`}`;
  if (!storage) return SQL`CASE ${general} END`;
  return SQL`CASE WHEN strlen(${text}) = ${length} AND ${printsAlike(text, { storage })}
    THEN CAST(${text} AS ${storage}) ${general} END`;
}

/** The offsets that a template can end in, by its keys from `TZH` on. */
const OFFSETS: Readonly<Record<string, readonly [length: number, pattern: string]>> = {
  TZH: [3, String.raw`[+-](0\d|1[0-4])`],
  'TZH:TZM': [6, String.raw`[+-](0\d|1[0-4]):[0-5]\d`],
  TZHTZM: [5, String.raw`[+-](0\d|1[0-4])[0-5]\d`],
};

/** The TIMESTAMPTZ in a text, which it repeats, by a template that ends in an offset. */
export function parsedInstant(template: Template, text: Expr): Sql | undefined {
  const at = template.findIndex((piece) => typeof piece === 'object' && piece.key === 'TZH');
  const keys = template.slice(at).map((piece) => (typeof piece === 'string' ? piece : piece.key));
  const [length, pattern] = (at > 0 && OFFSETS[keys.join('')]) || [];
  const before = template[at - 1];
  const endsInClock = typeof before === 'object' && /^(MI|SS|MS|US)$/.test(before.key);
  const readingOf = (start: Sql): Sql | undefined => parsedMoment(template.slice(0, at), new Expr(start, T.text), true);
  if (!length || !endsInClock || !readingOf(text.sql)) return undefined;
  const reading = withValue(SQL`left(${text}, -${length})`, (start) => required(readingOf(start)));
  return SQL`CASE WHEN regexp_matches(${text}, '${pattern}$')
    THEN TRY_CAST(CAST(${reading} AS VARCHAR) || right(${text}, ${length}) AS TIMESTAMPTZ) END`;
}
