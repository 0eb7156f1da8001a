/** Constant templates of to_char, to_date and to_timestamp as DuckDB's own operations. Each gives NULL for a value that it leaves to the host. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import type { Expr } from '../../translate/expr.js';
import { MONTH_NAMES } from '../../types/datetime/calendar.js';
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

/** The numbers that `strftime` lacks, with their widths. */
const NUMBERS: Readonly<Record<string, readonly [width: number, value: (moment: Expr) => Sql]>> = {
  YYY: [3, (of) => SQL`year(${of}) % 1000`],
  Y: [1, (of) => SQL`year(${of}) % 10`],
  IYY: [3, (of) => SQL`isoyear(${of}) % 1000`],
  IY: [2, (of) => SQL`isoyear(${of}) % 100`],
  I: [1, (of) => SQL`isoyear(${of}) % 10`],
  IW: [2, (of) => SQL`week(${of})`],
  WW: [2, (of) => SQL`(dayofyear(${of}) + 6) // 7`],
};

function fieldText(field: Field, moment: Expr): Sql | undefined {
  const cycle = CYCLES.find(({ keys }) => keys.test(field.key));
  if (cycle) {
    const texts = Array.from({ length: cycle.count }, (_, index) =>
      quoteText(printMoment([field], BigInt(cycle.sample(index)) * 1000n, undefined)),
    );
    return SQL`[${texts.join(', ')}][${cycle.place(moment)}]`;
  }
  if (/^FF\d$/.test(field.key))
    return field.ordinal ? undefined : SQL`left(strftime(${moment}, '%f'), ${field.key.slice(2)})`;
  const [width, value] = NUMBERS[field.key] ?? [];
  if (!value || field.ordinal) return undefined;
  const digits = SQL`CAST(${value(moment)} AS VARCHAR)`;
  return field.unpadded ? digits : SQL`lpad(${digits}, ${width}, '0')`;
}

const escaped = (text: string): string => text.replaceAll('%', '%%');

/** For a timestamp, which it repeats, of the years that have four digits. */
export function printedMoment(template: Template, moment: Expr): Sql | undefined {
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
      const text = fieldText(piece, moment);
      if (!text) return undefined;
      endFormat();
      parts.push(text);
    }
  }
  endFormat();
  if (parts.length === 0) return undefined;
  return SQL`CASE WHEN ${moment} >= TIMESTAMP '1001-01-01' AND ${moment} < TIMESTAMP '9999-01-01' THEN ${SQL.join(parts, ' || ')} END`;
}

const anyOf = (names: readonly string[]): string => `(?i:${names.join('|')})`;
const MERIDIEM = ['p', '[AP]M'] as const;
const TWELVE_HOURS = ['I', '(?:0[1-9]|1[0-2])'] as const;

/** By key: the code for `strptime`, and the spellings that it reads as PostgreSQL does. */
const READABLE: Readonly<Record<string, readonly [code: string, pattern: string]>> = {
  YYYY: ['Y', String.raw`[1-9]\d{3}`],
  MM: ['m', String.raw`\d\d`],
  MON: ['b', anyOf(MONTH_NAMES.map((name) => name.slice(0, 3)))],
  MONTH: ['B', anyOf(MONTH_NAMES)],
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
};

/** A year, and no part twice. A 12-hour clock needs its AM or PM. */
function isComplete(codes: readonly string[]): boolean {
  const parts = codes.map((code) => code.replace(/[bB]/, 'm').replace('I', 'H').replace('g', 'f'));
  return codes.includes('Y') && new Set(parts).size === parts.length && codes.includes('I') === codes.includes('p');
}

/** DuckDB's casts read these faster than `strptime` does. */
const CAST_FORMATS: Readonly<Record<string, readonly [storage: string, length: number]>> = {
  '%Y-%m-%d': ['DATE', 10],
  '%Y-%m-%d %H:%M:%S': ['TIMESTAMP', 19],
};

/** The DATE or TIMESTAMP in a text, which it repeats. */
export function parsedMoment(template: Template, text: Expr): Sql | undefined {
  const codes: string[] = [];
  let [format, pattern] = ['', ''];
  for (const [index, piece] of template.entries()) {
    if (typeof piece === 'string') {
      if (!/^[-/.,:_ T]$/.test(piece)) return undefined;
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
  const parsed = SQL`CAST(try_strptime(${text}, ${quoteText(format)}) AS ${storage ?? 'TIMESTAMP'})`;
  const general = SQL`WHEN regexp_full_match(${text}, ${quoteText(pattern)}) THEN ${parsed}`;
  if (!storage) return SQL`CASE ${general} END`;
  return SQL`CASE WHEN strlen(${text}) = ${length} AND CAST(TRY_CAST(${text} AS ${storage}) AS VARCHAR) = ${text} AND NOT ends_with(${text}, ')')
    THEN CAST(${text} AS ${storage}) ${general} END`;
}
