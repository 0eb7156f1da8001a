import type { FormatSettings } from '../sql-type.js';
import { daysFromCivil, daysInMonth, JULIAN_DAY_OF_EPOCH } from './calendar.js';
import { MONTHS, ParseFailure } from './tokens.js';

type Part = 'year' | 'month' | 'day';

const MAX_FIELD = 2 ** 31 - 1;

/** The year, month and day of an input, which may come in any order that leaves no doubt. */
export class DateFields {
  readonly #order: FormatSettings['dateOrder'];
  readonly #parts: Partial<Record<Part, number>> = {};
  #dayOfYear: number | undefined;
  /** Set when the day is named outright, as by `today` or a Julian day. */
  #days: number | undefined;
  #shortYear = false;
  #namedMonth = false;
  bc = false;

  constructor(order: FormatSettings['dateOrder']) {
    this.#order = order;
  }

  get isEmpty(): boolean {
    return Object.keys(this.#parts).length === 0;
  }

  get hasMonthAndDay(): boolean {
    return this.#parts.month !== undefined && this.#parts.day !== undefined;
  }

  get isComplete(): boolean {
    return this.hasMonthAndDay && this.#parts.year !== undefined;
  }

  setDays(days: number): void {
    for (const part of ['year', 'month', 'day'] as const) this.#set(part, 1);
    this.#days = days;
  }

  setJulianDay(day: number): void {
    if (day > MAX_FIELD) throw new ParseFailure('field');
    this.setDays(day - JULIAN_DAY_OF_EPOCH);
  }

  /** In `7 May`, the 7 was taken for a month until now. */
  setNamedMonth(month: number): void {
    const { month: earlier, day } = this.#parts;
    if (earlier !== undefined && !this.#namedMonth && day === undefined && earlier >= 1 && earlier <= 31) {
      Object.assign(this.#parts, { day: earlier, month: undefined });
    }
    this.#set('month', month);
    this.#namedMonth = true;
  }

  /** `20240507` or `240507`. */
  setRunTogether(digits: string): void {
    this.#set('year', Number(digits.slice(0, -4)));
    this.#set('month', Number(digits.slice(-4, -2)));
    this.#set('day', Number(digits.slice(-2)));
    this.#shortYear = digits.length === 6;
  }

  /** `2024-05-07`, `5/7/24`, `7-may-2024` or `2024.128`. */
  setCompound(text: string): void {
    const pieces = text.match(/\d+|[a-z]+/g) ?? [];
    const numbers = pieces.filter((piece) => /\d/.test(piece));
    for (const word of pieces.filter((piece) => !numbers.includes(piece))) {
      const month = MONTHS.get(word);
      if (month === undefined) throw new ParseFailure('syntax');
      this.#set('month', month);
      this.#namedMonth = true;
    }
    for (const digits of numbers) this.addNumber(digits);
    if (!this.isComplete || /[^a-z\d]{2}$/.test(text)) throw new ParseFailure('syntax');
  }

  addNumber(digits: string): void {
    const value = Number(digits);
    if (value > MAX_FIELD) throw new ParseFailure('field');
    const { year, month, day } = this.#parts;
    if (
      digits.length === 3 &&
      year !== undefined &&
      month === undefined &&
      day === undefined &&
      value >= 1 &&
      value <= 366
    ) {
      Object.assign(this.#parts, { month: 1, day: 1 });
      this.#dayOfYear = value;
    } else if (this.#namedMonth && this.#shortYear && day === undefined && digits.length > 2) {
      // In `07-May-2024` under YMD, the 07 was not the year after all.
      Object.assign(this.#parts, { day: year, year: value });
      this.#shortYear = false;
    } else {
      const part = this.#nextPart(digits.length > 2 || this.#order === 'YMD');
      this.#set(part, value);
      if (part === 'year') this.#shortYear = digits.length <= 2;
    }
  }

  /** Days since 1970; absent while the date is incomplete. Parts out of range are an error even then. */
  resolve(): number | undefined {
    if (this.#days !== undefined) return this.#days;
    const { month, day } = this.#parts;
    const year = this.#astronomicalYear();
    if (month !== undefined && (month < 1 || month > 12)) throw new ParseFailure('order');
    if (day !== undefined && (day < 1 || day > 31)) throw new ParseFailure('order');
    if (year === undefined || month === undefined || day === undefined) return undefined;
    if (day > daysInMonth(year, month)) throw new ParseFailure('field');
    return daysFromCivil(year, month, day) + (this.#dayOfYear ?? 1) - 1;
  }

  #astronomicalYear(): number | undefined {
    const { year } = this.#parts;
    if (year === undefined) return undefined;
    if (this.#shortYear && !this.bc) return year + (year < 70 ? 2000 : 1900);
    if (year === 0) throw new ParseFailure('field');
    return this.bc ? 1 - year : year;
  }

  #nextPart(likelyYear: boolean): Part {
    const { year, month, day } = this.#parts;
    if (this.isEmpty) return likelyYear ? 'year' : this.#order === 'DMY' ? 'day' : 'month';
    if (month === undefined) return 'month';
    if (day !== undefined) return 'year';
    return year === undefined && this.#namedMonth && likelyYear ? 'year' : 'day';
  }

  #set(part: Part, value: number): void {
    if (this.#parts[part] !== undefined) throw new ParseFailure('syntax');
    this.#parts[part] = value;
  }
}
