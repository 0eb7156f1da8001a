import { PgError } from '../../pg/error.js';
import { findEncoding } from '../../types/encoding.js';
import type { FormatSettings } from '../../types/sql-type.js';
import { findTimeZone, zoneAtOffset } from '../../types/time-zone.js';
import { invalidValue, type Kind } from './kinds.js';

const MAX_NAME_LENGTH = 63;
const MAX_ZONE_HOURS = 168;

type DateStyle = Pick<FormatSettings, 'dateStyle' | 'dateOrder'>;

const DATE_STYLE_WORDS: readonly (readonly [RegExp, Partial<DateStyle>])[] = [
  [/^iso$/i, { dateStyle: 'ISO' }],
  [/^sql$/i, { dateStyle: 'SQL' }],
  [/^postgres/i, { dateStyle: 'Postgres' }],
  [/^german$/i, { dateStyle: 'German' }],
  [/^ymd$/i, { dateOrder: 'YMD' }],
  [/^(dmy$|euro)/i, { dateOrder: 'DMY' }],
  [/^(mdy$|us$|noneuro)/i, { dateOrder: 'MDY' }],
];

const DEFAULT_DATE_STYLE: DateStyle = { dateStyle: 'ISO', dateOrder: 'MDY' };

/** Reads a list of identifiers, as `search_path` holds. */
export function readNames(text: string, setting: string): string[] {
  if (text.trim() === '') return [];
  const item = /\s*(?:"((?:[^"]|"")*)"|([^\s,"][^\s,]*))\s*(,|$)/y;
  const names: string[] = [];
  for (;;) {
    const [, quoted, plain = '', separator] = item.exec(text) ?? [];
    if (separator === undefined) throw invalidValue(setting, text, { detail: 'List syntax is invalid.' });
    names.push(quoted?.replaceAll('""', '"') ?? plain.replace(/[A-Z]/g, (letter) => letter.toLowerCase()));
    if (separator === '') return names;
  }
}

/** A part that `text` does not mention, the style or the order, stays as in `current`. */
export function readDateStyle(text: string, current = DEFAULT_DATE_STYLE): DateStyle {
  let given: Partial<DateStyle> = {};
  let rest = current;
  for (const word of readNames(text, 'DateStyle')) {
    if (word === 'default') {
      rest = DEFAULT_DATE_STYLE;
      continue;
    }
    const part = DATE_STYLE_WORDS.find(([pattern]) => pattern.test(word))?.[1];
    if (!part) throw invalidValue('DateStyle', text, { detail: `Unrecognized key word: "${word}".` });
    const merged = { ...given, ...part };
    if (
      (given.dateStyle ?? merged.dateStyle) !== merged.dateStyle ||
      (given.dateOrder ?? merged.dateOrder) !== merged.dateOrder
    ) {
      throw invalidValue('DateStyle', text, { detail: 'Conflicting "datestyle" specifications.' });
    }
    given = merged;
  }
  return { ...rest, ...(given.dateStyle === 'German' ? { dateOrder: 'DMY' } : {}), ...given };
}

export const DATE_STYLE: Kind = {
  type: 'string',
  list: 'words',
  parse(text, _, current) {
    const { dateStyle, dateOrder } = readDateStyle(text, readDateStyle(current));
    return `${dateStyle}, ${dateOrder}`;
  },
};

export const NAME_LIST: Kind = {
  type: 'string',
  list: 'names',
  parse(text, name) {
    readNames(text, name);
    return text;
  },
};

export const TIME_ZONE: Kind = {
  type: 'string',
  parse(text, name) {
    const hours = /^[+-]?(\d+(\.\d*)?|\.\d+)$/.test(text) ? Number(text) : Number.NaN;
    const zone = Math.abs(hours) < MAX_ZONE_HOURS ? zoneAtOffset(Math.round(hours * 3600)) : findTimeZone(text);
    if (!zone) throw invalidValue(name, text);
    if (zone.engineName !== undefined) return zone.name;
    throw new PgError('feature_not_supported', `the fixed offset of time zone "${text}" is not supported`, {
      hint: 'Name a zone of the tz database, such as Asia/Tehran.',
    });
  },
};

export const ENCODING: Kind = {
  type: 'string',
  parse(text, name) {
    const encoding = findEncoding(text);
    if (!encoding) throw invalidValue(name, text);
    // Old JDBC drivers ask for UNICODE, and give up unless they get that word back.
    return text === 'UNICODE' ? text : encoding.name;
  },
};

/** It ends up in logs, so every byte that is not printable ASCII becomes `?`. */
export const APPLICATION_NAME: Kind = {
  type: 'string',
  parse: (text) =>
    Buffer.from(text)
      .toString('latin1', 0, MAX_NAME_LENGTH)
      .replace(/[^ -~]/g, '?'),
};
