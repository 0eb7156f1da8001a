/** Cuts the input of to_date and to_timestamp into the fields that its template names. */

import { PgError, unsupported } from '../../pg/error.js';
import { DAY_NAMES, MONTH_NAMES } from '../../types/datetime/calendar.js';
import { type Field, ROMAN_MONTHS } from './template.js';

const KEYS_BY_WIDTH = [
  'Y I D ID W Q J FF1',
  'YY IY MM DD WW IW CC HH HH12 HH24 MI SS TZH TZM FF2',
  'YYY IYY DDD IDDD MS FF3',
  'YYYY IYYY SSSS FF4',
  'SSSSS FF5',
  'US FF6',
];
const WIDTHS = new Map(KEYS_BY_WIDTH.flatMap((keys, index) => keys.split(' ').map((key) => [key, index + 1])));

/** Keys that set the same field as another. */
const ALIASES: Readonly<Record<string, string>> = { HH12: 'HH', HH24: 'HH', SSSSS: 'SSSS', IDDD: 'DDD', IW: 'WW' };

const ISO_KEY = /^I/;
const GREGORIAN_KEY = /^(Y|MM|MON|RM|W|D+$)/;
const SEPARATOR = /^[\t-\r -/:-@[-`{-~]$/;

export interface Fields {
  /** By the template's key, or by `PM`, `BC` and `TZ`. Zero counts as not given, as it does in PostgreSQL. */
  readonly values: Map<string, number>;
  isIsoWeek: boolean;
  isTwelveHour: boolean;
  /** The width of the year's field. */
  yearDigits: number;
  /** The decimals that the seconds are rounded to. */
  precision: number;
}

export const badFormat = (message: string): PgError => new PgError('invalid_datetime_format', message);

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
const nearYear = (year: number): number =>
  year + (year < 70 ? 2000 : year < 100 ? 1900 : year < 520 ? 2000 : year < 1000 ? 1000 : 0);

class FieldReader {
  readonly #input: string;
  /** The standard's rules, which a JSON path uses: the input must match the template from end to end. */
  readonly #isStandard: boolean;
  readonly #fields: Fields = { values: new Map(), isIsoWeek: false, isTwelveHour: false, yearDigits: 4, precision: 6 };
  #at = 0;
  /** After FX, nothing is skipped. */
  #isFixed: boolean;
  #isGregorian = false;
  /** How many more characters have been skipped since the last field than the template has there. */
  #surplus = 0;

  constructor(input: string, isStandard: boolean) {
    this.#input = input;
    this.#isStandard = isStandard;
    this.#isFixed = isStandard;
  }

  read(template: readonly (Field | string)[]): Fields {
    for (const [index, piece] of template.entries()) {
      if (this.#at >= this.#input.length) {
        if (this.#isStandard) throw badFormat('input string is too short for datetime format');
        break;
      }
      if (typeof piece !== 'string' && piece.key === 'FX') this.#isFixed = true;
      if (typeof piece !== 'string' || index === 0) this.#skipSpaces();
      if (typeof piece === 'string') for (const character of piece) this.#literal(character);
      else if (piece.key !== 'FX') this.#field(piece, template[index + 1]);
    }
    if (this.#isStandard && this.#input.slice(this.#at).trim() !== '')
      throw badFormat('trailing characters remain in input string after datetime format');
    return this.#fields;
  }

  #skipSpaces(): void {
    for (; !this.#isFixed && /[\t-\r ]/.test(this.#input.charAt(this.#at)); this.#at++) this.#surplus++;
  }

  /** A separator stands for any one separator, and other text for any one character. */
  #literal(character: string): void {
    const next = String.fromCodePoint(this.#input.codePointAt(this.#at) ?? 0);
    if (this.#isStandard && next !== character) throw badFormat(`unmatched format character "${character}"`);
    const skips = this.#isFixed || (SEPARATOR.test(character) ? SEPARATOR.test(next) : this.#surplus <= 0);
    if (skips) this.#at += next.length;
    else this.#surplus--;
  }

  #set({ written }: Field, name: string, value: number): void {
    const { values } = this.#fields;
    if ((values.get(name) || value) !== value)
      throw badFormat(`conflicting values for "${written}" field in formatting string`);
    values.set(name, value);
  }

  #invalid({ written }: Field): PgError {
    return badFormat(`invalid value "${this.#input.slice(this.#at, this.#at + written.length)}" for "${written}"`);
  }

  #field(field: Field, next: Field | string | undefined): void {
    const { key } = field;
    this.#fields.isIsoWeek ||= ISO_KEY.test(key);
    this.#isGregorian ||= GREGORIAN_KEY.test(key);
    if (this.#fields.isIsoWeek && this.#isGregorian) throw badFormat('invalid combination of date conventions');
    this.#fields.isTwelveHour ||= /^(HH|HH12|[AP]\.?M\.?)$/.test(key);
    if (key === 'TZH' || key === 'TZM') this.#zoneSign(key);
    if (WIDTHS.has(key)) this.#number(field, next);
    else if (key === 'Y,YYY') this.#groupedYear(field);
    else this.#name(field);
    this.#surplus = 0;
    this.#skipSpaces();
  }

  /** The minus of an offset may have been skipped as a separator. */
  #zoneSign(key: string): void {
    const { values } = this.#fields;
    if (key === 'TZM') values.set('TZ', values.get('TZ') ?? 1);
    else if (/[-+ ]/.test(this.#input.charAt(this.#at))) values.set('TZ', this.#input[this.#at++] === '-' ? -1 : 1);
    else values.set('TZ', this.#surplus > 0 && this.#input[this.#at - 1] === '-' ? -1 : 1);
  }

  #name(field: Field): void {
    const [target, names] = namesFor(field.key);
    const name = names
      .toSorted((a, b) => b.length - a.length)
      .find((one) => this.#input.slice(this.#at, this.#at + one.length).toUpperCase() === one.toUpperCase());
    if (!name) throw this.#invalid(field);
    this.#set(field, target, names.indexOf(name) + 1);
    this.#at += name.length;
  }

  #groupedYear(field: Field): void {
    const [text, thousands, rest] = /^([+-]?\d{1,6}),(\d{1,3})/.exec(this.#input.slice(this.#at)) ?? [];
    if (!text) throw this.#invalid(field);
    this.#set(field, 'YYYY', Number(thousands) * 1000 + Number(rest));
    this.#at += text.length + (field.ordinal ? 2 : 0);
  }

  /** It takes all the digits that there are, unless another number follows at once in the template. */
  #number(field: Field, next: Field | string | undefined): void {
    const { key, unpadded, ordinal } = field;
    const width = WIDTHS.get(key) ?? 0;
    const isPacked =
      !unpadded &&
      !ordinal &&
      (typeof next === 'object' ? WIDTHS.has(next.key) && next.key !== 'TZH' : /^\d/.test(next ?? ''));
    const [text = '', digits = ''] =
      (isPacked ? new RegExp(String.raw`^\s*([-+\d]\d{${width - 1}})`) : /^\s*([-+]?\d+)/).exec(
        this.#input.slice(this.#at),
      ) ?? [];
    const value = Number(digits);
    if (!/\d/.test(digits)) throw this.#invalid(field);
    if (value !== (value | 0))
      throw new PgError('datetime_field_overflow', `value for "${field.written}" in source string is out of range`);
    this.#at += text.length + (ordinal && !key.startsWith('TZ') ? 2 : 0);
    if (/^I?Y|^I$/.test(key)) {
      this.#fields.yearDigits = width;
      this.#set(field, 'YYYY', width < 4 && text.length < 4 ? nearYear(value) : value);
    } else if (/^(MS|US|FF)/.test(key)) {
      if (key.startsWith('FF')) this.#fields.precision = width;
      const [name, decimals] = key === 'MS' ? [key, 3] : ['US', 6];
      this.#set(field, name, value * 10 ** Math.max(0, decimals - text.length));
    } else if (key === 'ID') this.#set(field, 'D', value >= 7 ? 1 : value + 1);
    else if (key !== 'Q') this.#set(field, ALIASES[key] ?? key, value);
  }
}

export function readFields(template: readonly (Field | string)[], input: string, isStandard: boolean): Fields {
  return new FieldReader(input, isStandard).read(template);
}
