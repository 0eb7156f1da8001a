import type { FormatSettings } from '../sql-type.js';
import { abbreviatedZone, findTimeZone, type TimeZone, timeZoneNamed, zoneAtOffset } from '../time-zone.js';
import { MICROS_PER_DAY, MICROS_PER_SECOND, SECONDS_PER_DAY } from './calendar.js';
import { DateFields } from './date-fields.js';
import { MONTHS, ParseFailure, readClock, type Token, tokenize, WEEKDAYS } from './tokens.js';

/** What an input says of a day, a time of day and a zone. */
export interface Moment {
  readonly days: number | undefined;
  readonly time: number | undefined;
  readonly zone: TimeZone | undefined;
  readonly special: 'infinity' | '-infinity' | 'epoch' | undefined;
}

const HOUR = 3600 * MICROS_PER_SECOND;
const MAX_OFFSET_HOURS = 15;
const RELATIVE_DAYS = new Map([
  ['yesterday', -1],
  ['today', 0],
  ['tomorrow', 1],
]);

/** Reads `+5`, `+0530`, `-05:30` or `+05:30:15`. */
export function readOffset(text: string): TimeZone {
  const [match, sign, first = '', second, third = '0', rest] =
    /^([+-])(\d+)(?::(\d*)(?::(\d*))?)?(.*)$/.exec(text) ?? [];
  if (!match) throw new ParseFailure('syntax');
  const joined = second === undefined && rest === '' && first.length > 2;
  const hours = joined ? Math.floor(Number(first) / 100) : Number(first);
  const minutes = joined ? Number(first) % 100 : Number(second ?? 0);
  if (hours > MAX_OFFSET_HOURS || minutes > 59 || Number(third) > 59) throw new ParseFailure('offset');
  if (rest) throw new ParseFailure('syntax');
  const size = hours * 3600 + minutes * 60 + Number(third);
  return zoneAtOffset(sign === '-' ? 0 - size : size);
}

/** The wall clock in `zone`, at `micros` since 1970 or else at this instant. */
export function presentIn(
  zone: TimeZone,
  micros = Date.now() * 1000,
): { readonly days: number; readonly time: number; readonly offset: number } {
  const offset = zone.offsetAt(micros / 1e6);
  const local = micros + offset * 1e6;
  return { days: Math.floor(local / 1e6 / SECONDS_PER_DAY), time: local % MICROS_PER_DAY, offset };
}

class MomentReader {
  readonly #format: FormatSettings;
  /** Reading a `time`: bare numbers are then times of day, where they would be parts of a date. */
  readonly #timeOnly: boolean;
  readonly #date: DateFields;
  readonly #seen = new Set<string>();
  #time: number | undefined;
  #zone: TimeZone | undefined;
  #special: Moment['special'];
  #meridiem: string | undefined;
  /** What a `T` or `J` has said that the next token is. */
  #announced: 'time' | 'julian' | undefined;

  constructor(format: FormatSettings, timeOnly: boolean) {
    this.#format = format;
    this.#timeOnly = timeOnly;
    this.#date = new DateFields(format.dateOrder);
  }

  read(tokens: readonly Token[]): Moment {
    const datedTime = tokens[1]?.kind === 'clock' || (tokens.length > 1 && tokens.at(-1)?.kind === 'compound');
    for (const [index, { kind, text }] of tokens.entries()) {
      const announced = this.#announced;
      this.#announced = undefined;
      if (announced === 'julian') this.#julianDay(text);
      else if (kind === 'clock') this.#clock(text);
      else if (announced) this.#runTogetherTime(text);
      else if (kind === 'signed') this.#setZone(readOffset(text));
      else if (kind === 'word') this.#word(text);
      else if (kind === 'number') this.#number(text);
      else this.#compound(text, this.#timeOnly ? index === 0 && datedTime : !this.#date.hasMonthAndDay);
    }
    if (this.#announced) throw new ParseFailure('syntax');
    return { days: this.#date.resolve(), time: this.#timeOfDay(), zone: this.#zone, special: this.#special };
  }

  #timeOfDay(): number | undefined {
    // A lone PM after a date means noon.
    const time = this.#time ?? (this.#meridiem && !this.#timeOnly ? 0 : undefined);
    if (time === undefined || !this.#meridiem) return time;
    if (time >= 13 * HOUR) throw new ParseFailure('field');
    return (time % (12 * HOUR)) + (this.#meridiem === 'pm' ? 12 * HOUR : 0);
  }

  #once(what: string): void {
    if (this.#seen.has(what)) throw new ParseFailure('syntax');
    this.#seen.add(what);
  }

  #setTime(time: number): void {
    if (time > MICROS_PER_DAY) throw new ParseFailure('field');
    this.#once('time');
    this.#time = time;
  }

  #setZone(zone: TimeZone): void {
    this.#once('zone');
    this.#zone = zone;
  }

  #clock(text: string): void {
    const { hours, rest } = readClock(text);
    this.#setTime(Number(hours) * HOUR + rest);
  }

  /** `0405`, `040506.789` or `040506-08`. */
  #runTogetherTime(text: string): void {
    const [match, hours, minutes, seconds = '00', fraction = '', offset] =
      /^(\d\d)(\d\d)(\d\d)?(\.\d*)?(-.*)?$/.exec(text) ?? [];
    if (!match) throw new ParseFailure('syntax');
    if (offset) this.#setZone(readOffset(offset));
    this.#clock(`${hours}:${minutes}:${seconds}${fraction}`);
  }

  #julianDay(text: string): void {
    const [match, day, fraction, offset] = /^(\d+)(\.\d*)?(-.*)?$/.exec(text) ?? [];
    if (!match) throw new ParseFailure('syntax');
    this.#date.setJulianDay(Number(day));
    if (fraction) this.#setTime(Math.trunc(Number(`0${fraction}`) * MICROS_PER_DAY));
    if (offset) this.#setZone(readOffset(offset));
  }

  #compound(text: string, isDate: boolean): void {
    if (!isDate) {
      if (/^\d/.test(text)) this.#runTogetherTime(text);
      else this.#setZone(timeZoneNamed(text));
      return;
    }
    if ([...this.#seen].some((what) => what !== 'zone')) throw new ParseFailure('syntax');
    this.#date.setCompound(text);
  }

  #number(text: string): void {
    const date = this.#date;
    if (this.#timeOnly || date.isComplete) this.#runTogetherTime(text);
    else if (text.includes('.')) this.#compound(text, date.isEmpty);
    else if (text.length >= 6 && (date.isEmpty || this.#time === undefined)) date.setRunTogether(text);
    else date.addNumber(text);
  }

  #word(word: string): void {
    const zone = abbreviatedZone(word);
    const month = MONTHS.get(word);
    if (zone) this.#setZone(zone);
    else if (word === 'am' || word === 'pm') {
      this.#once('meridiem');
      this.#meridiem = word;
    } else if (word === 'ad' || word === 'bc') {
      this.#once('era');
      this.#date.bc = word === 'bc';
    } else if (word === 't' && (this.#timeOnly || this.#date.isComplete)) this.#announced = 'time';
    else if (/^(j|jd|julian)$/.test(word)) this.#announced = 'julian';
    else if (month !== undefined && !this.#timeOnly) this.#date.setNamedMonth(month);
    else if (WEEKDAYS.has(word) && !this.#timeOnly) this.#once('weekday');
    else if (word !== 'at' && word !== 'on') this.#specialWord(word);
  }

  #specialWord(word: string): void {
    const relative = this.#timeOnly ? undefined : RELATIVE_DAYS.get(word);
    if (word === 'now' || relative !== undefined) {
      const { timeZone, transactionTime } = this.#format;
      const { days, time, offset } = presentIn(
        timeZoneNamed(timeZone),
        transactionTime ? Number(transactionTime) : undefined,
      );
      this.#date.setDays(days + (relative ?? 0));
      if (word !== 'now') return;
      this.#setTime(time);
      this.#setZone(zoneAtOffset(offset));
    } else if (word === 'allballs') {
      this.#setTime(0);
      this.#setZone(zoneAtOffset(0));
    } else if (!this.#timeOnly && (word === 'infinity' || word === '-infinity' || word === 'epoch')) {
      this.#once('special');
      this.#special = word;
    } else {
      const zone = findTimeZone(word);
      if (!zone) throw new ParseFailure('syntax');
      this.#setZone(zone);
    }
  }
}

/** Reads any of PostgreSQL's spellings of a date, a time or both. It throws a ParseFailure for anything else. */
export function readMoment(text: string, format: FormatSettings, timeOnly: boolean): Moment {
  return new MomentReader(format, timeOnly).read(tokenize(text));
}
