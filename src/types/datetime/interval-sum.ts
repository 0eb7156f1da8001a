import { MICROS_PER_DAY } from './calendar.js';
import type { Interval } from './stored.js';
import { ParseFailure, roundToEven } from './tokens.js';

const DAYS_PER_MONTH = 30;

/** Each unit as so many of one of an interval's three parts. */
const UNITS = {
  microsecond: ['micros', 1],
  millisecond: ['micros', 1e3],
  second: ['micros', 1e6],
  minute: ['micros', 60e6],
  hour: ['micros', 3600e6],
  day: ['days', 1],
  week: ['days', 7],
  month: ['months', 1],
  year: ['years', 1],
  decade: ['years', 10],
  century: ['years', 100],
  millennium: ['years', 1000],
} as const;

export type Unit = keyof typeof UNITS;

/** An interval that is being added up from quantities of units. */
export class IntervalSum {
  readonly #parts = { years: 0n, months: 0n, days: 0n, micros: 0n };

  /** A fraction spills into the smaller parts: of a year into whole months, of a month into days and time. */
  add(unit: Unit, whole: bigint, fraction = 0): void {
    const [part, size] = UNITS[unit];
    this.#grow(part, whole * BigInt(size));
    if (part === 'years') this.#grow('months', BigInt(roundToEven(fraction * size * 12)));
    else if (part === 'micros') this.#addMicros(fraction * size);
    else {
      const days = fraction * (part === 'months' ? DAYS_PER_MONTH : size);
      this.#grow('days', BigInt(Math.trunc(days)));
      this.#addMicros((days % 1) * MICROS_PER_DAY);
    }
  }

  total(sign = 1n): Interval {
    const { years, months, days, micros } = this.#parts;
    return { months: Number(sign * (years * 12n + months)), days: Number(sign * days), micros: sign * micros };
  }

  #addMicros(micros: number): void {
    this.#grow('micros', BigInt(Math.trunc(micros) + roundToEven(micros % 1)));
  }

  #grow(part: 'years' | 'months' | 'days' | 'micros', amount: bigint): void {
    const sum = this.#parts[part] + amount;
    if (BigInt.asIntN(part === 'micros' ? 64 : 32, sum) !== sum) throw new ParseFailure('interval');
    this.#parts[part] = sum;
  }
}
