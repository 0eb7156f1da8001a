import { PgError } from '../../pg/error.js';
import type { Condition } from '../../pg/sqlstate.js';
import { DAY_NAMES, MICROS_PER_SECOND, MONTH_NAMES } from './calendar.js';

/**
 * A piece of a date, time or interval, in lower case. A `compound` has separators inside, as `2024-05-07`, `7-may`
 * and `europe/paris` do; a `signed` one is an offset or a signed number.
 */
export interface Token {
  readonly kind: 'clock' | 'compound' | 'number' | 'signed' | 'word';
  readonly text: string;
}

type FailureKind = 'syntax' | 'field' | 'order' | 'offset' | 'interval';

const FAILURES: Readonly<Record<FailureKind, readonly [Condition, string]>> = {
  syntax: ['invalid_datetime_format', 'invalid input syntax for type %'],
  field: ['datetime_field_overflow', 'date/time field value out of range'],
  order: ['datetime_field_overflow', 'date/time field value out of range'],
  offset: ['invalid_time_zone_displacement_value', 'time zone displacement out of range'],
  interval: ['interval_field_overflow', 'interval field value out of range'],
};

/** What is wrong with an input. The codec, which knows the text and its type, turns it into a PgError. */
export class ParseFailure {
  readonly kind: FailureKind;

  constructor(kind: FailureKind) {
    this.kind = kind;
  }

  toError(typeName: string, text: string): PgError {
    const [condition, message] = FAILURES[this.kind];
    const hint = this.kind === 'order' ? 'Perhaps you need a different "datestyle" setting.' : undefined;
    return new PgError(condition, `${message.replace('%', typeName)}: "${text}"`, { hint });
  }
}

function numbered(names: readonly string[], first: number): [string, number][] {
  return names.flatMap((name, index) =>
    [name, name.slice(0, 3)].map((word): [string, number] => [word.toLowerCase(), index + first]),
  );
}

export const MONTHS = new Map([...numbered(MONTH_NAMES, 1), ['sept', 9]]);
export const WEEKDAYS = new Set([...numbered(DAY_NAMES, 0).map(([name]) => name), 'tues', 'weds', 'thur', 'thurs']);

/** A number may follow these with no space between. After any other word it is part of a zone's name. */
const PREFIXES = /^(t|j|jd|julian|y|m|d|h|mm|s|am|pm|ad|bc|at|on|today|tomorrow|yesterday|now|epoch|allballs)$/;

const MAX_LENGTH = 256;
const MAX_TOKENS = 25;

const SEPARATORS = /[ \t-\r!-*,/:-@[-`{-~]*/y;
const WORD = /[a-z]+/y;
const NAME = /[a-z][a-z\d+\-/_.:]*/y;
const SHAPES: readonly (readonly [Token['kind'], RegExp])[] = [
  ['clock', /\d+:[\d:.]*/y],
  ['compound', /\d+(?:-\d+(?:-[\d-]*)?|\/\d+(?:\/[\d/]*)?|\.\d+\.[\d.]*|([-/.])(?!\d)(?:[a-z\d]|\1)*)/y],
  ['number', /\d*\.\d*|\d+/y],
  ['signed', /[+-][ \t-\r]*\d[\d:.-]*/y],
  ['word', /[+-][ \t-\r]*[a-z]+/y],
];

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

function tokenAt(text: string, at: number): Token {
  const word = matchAt(WORD, text, at);
  if (word) {
    const next = text.charAt(at + word.length);
    const keyword = PREFIXES.test(word) || MONTHS.has(word) || WEEKDAYS.has(word);
    const continues = /[-/.]/.test(next) || (/[+\d]/.test(next) && !keyword);
    return continues ? { kind: 'compound', text: matchAt(NAME, text, at) ?? word } : { kind: 'word', text: word };
  }
  for (const [kind, pattern] of SHAPES) {
    const match = matchAt(pattern, text, at);
    if (match) return { kind, text: match };
  }
  throw new ParseFailure('syntax');
}

export function tokenize(input: string): Token[] {
  if (input.length > MAX_LENGTH) throw new ParseFailure('syntax');
  const text = input.toLowerCase();
  const tokens: Token[] = [];
  for (let at = 0; ; ) {
    at += matchAt(SEPARATORS, text, at)?.length ?? 0;
    if (at === text.length) return tokens;
    const token = tokenAt(text, at);
    at += token.text.length;
    if (tokens.push({ kind: token.kind, text: token.text.replace(/\s/g, '') }) > MAX_TOKENS)
      throw new ParseFailure('syntax');
  }
}

/** As C's `rint`: a tie goes to the even number. */
export function roundToEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

/** The microseconds of `.25` and the like. */
function fractionMicros(fraction = ''): number {
  return roundToEven(Number(`0${fraction}`) * MICROS_PER_SECOND);
}

/** Reads `h:m`, `h:m:s[.f]` or `m:s.f`. `rest` is the microseconds beyond the hours. */
export function readClock(text: string, minutesFirst = false): { readonly hours: bigint; readonly rest: number } {
  const [match, first = '', second, third, fraction] = /^(\d+):(\d*)(?::(\d*))?(\.\d*)?$/.exec(text) ?? [];
  if (!match) throw new ParseFailure('syntax');
  const noHours = third === undefined && (minutesFirst || fraction !== undefined);
  const minutes = Number(noHours ? first : second);
  const seconds = Number(noHours ? second : (third ?? 0));
  if (minutes > 59 || seconds > 60) throw new ParseFailure('field');
  return {
    hours: noHours ? 0n : BigInt(first),
    rest: (minutes * 60 + seconds) * MICROS_PER_SECOND + fractionMicros(fraction),
  };
}
