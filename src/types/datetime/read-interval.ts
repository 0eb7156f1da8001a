import type { FormatSettings } from '../sql-type.js';
import type { IntervalField } from './interval-fields.js';
import { IntervalSum, type Unit } from './interval-sum.js';
import type { Interval } from './stored.js';
import { ParseFailure, readClock, type Token, tokenize } from './tokens.js';

/** Only so many letters of a unit count. */
const SIGNIFICANT_LETTERS = 10;

const SPELLINGS: readonly (readonly [Unit, string])[] = [
  ['microsecond', 'us usec usecs usecond useconds microsecon'],
  ['millisecond', 'ms msec msecs msecond mseconds millisecon'],
  ['second', 's sec secs second seconds'],
  ['minute', 'm min mins minute minutes'],
  ['hour', 'h hr hrs hour hours'],
  ['day', 'd day days'],
  ['week', 'w week weeks'],
  ['month', 'mon mons month months'],
  ['year', 'y yr yrs year years'],
  ['decade', 'dec decs decade decades'],
  ['century', 'c cent century centuries'],
  ['millennium', 'mil mils millennia millennium'],
];

const UNIT_NAMES = new Map(SPELLINGS.flatMap(([unit, names]) => names.split(' ').map((name) => [name, unit] as const)));
const SECONDS: readonly Unit[] = ['second', 'millisecond', 'microsecond'];

/** Adds a clock or a number, and gives the units that this uses up. */
function addQuantity(
  sum: IntervalSum,
  text: string,
  unit: Unit,
  minutesFirst: boolean,
  allNegative: boolean,
): readonly Unit[] {
  const sign = allNegative || text.startsWith('-') ? -1 : 1;
  const size = text.replace(/^[+-]/, '');
  if (size.includes(':')) {
    const { hours, rest } = readClock(size, minutesFirst);
    sum.add('hour', BigInt(sign) * hours);
    sum.add('microsecond', BigInt(sign * rest));
    return ['hour', 'minute', ...SECONDS];
  }
  const [match, whole = '', fraction = '', months] = /^(\d*)(?:(\.\d*)|-(\d*))?$/.exec(size) ?? [];
  if (!match) throw new ParseFailure('syntax');
  if (months !== undefined) {
    if (Number(months) > 11) throw new ParseFailure('interval');
    sum.add('month', BigInt(sign) * (BigInt(whole) * 12n + BigInt(months)));
    return ['month'];
  }
  const part = Number(`0${fraction}`);
  sum.add(unit, BigInt(sign) * BigInt(whole), sign * part);
  return unit === 'second' && part !== 0 ? SECONDS : [unit];
}

/** Read from the right, so that each number's unit is known when it is met. */
function readTokens(tokens: readonly Token[], fields: readonly IntervalField[], format: FormatSettings): Interval {
  const sum = new IntervalSum();
  const used = new Set<Unit>();
  let unit: Unit | undefined = fields.at(-1) ?? 'second';
  let ago = false;
  // In the standard, a lone leading minus applies to every field.
  const signs = tokens.map(({ text }) => (/^[+-]/.test(text) ? text[0] : ' ')).join('');
  const allNegative = format.intervalStyle === 'sql_standard' && /^- *$/.test(signs);
  for (const { kind, text } of tokens.toReversed()) {
    if (text === 'ago') {
      ago = true;
      unit = undefined;
    } else if (kind === 'word') {
      unit = UNIT_NAMES.get(text.slice(0, SIGNIFICANT_LETTERS));
      if (!unit) throw new ParseFailure('syntax');
    } else {
      if (!unit && !/\d[:-]/.test(text)) throw new ParseFailure('syntax');
      const units = addQuantity(sum, text, unit ?? 'second', fields.join() === 'minute,second', allNegative);
      if (units.some((taken) => used.has(taken))) throw new ParseFailure('syntax');
      for (const taken of units) used.add(taken);
      unit = units[0] === 'hour' ? 'day' : units[0];
    }
  }
  if (used.size === 0) throw new ParseFailure('syntax');
  return sum.total(ago ? -1n : 1n);
}

const NUMBER = String.raw`-?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?`;

/** One half of an ISO 8601 duration: before its `T`, or after. */
interface Half {
  readonly letters: Readonly<Record<string, Unit>>;
  readonly positions: readonly Unit[];
  readonly separated: RegExp;
  readonly runTogether: RegExp;
}

const HALVES: readonly Half[] = [
  {
    letters: { Y: 'year', M: 'month', W: 'week', D: 'day' },
    positions: ['year', 'month', 'day'],
    runTogether: /^(\d{4})(\d\d)(\d\d(?:\.\d*)?)$/,
    separated: new RegExp(`^(${NUMBER})(?:-(${NUMBER})(?:-(${NUMBER}))?)?$`),
  },
  {
    letters: { H: 'hour', M: 'minute', S: 'second' },
    positions: ['hour', 'minute', 'second'],
    runTogether: /^(\d\d)(\d\d)(\d\d)$/,
    separated: new RegExp(`^(${NUMBER})(?::(${NUMBER})(?::(${NUMBER}))?)?$`),
  },
];

const DESIGNATED = new RegExp(`(${NUMBER})([A-Z])`, 'gy');
const MAX_ISO_NUMBER = 1e15;

function addHalf(sum: IntervalSum, text: string, { letters, positions, runTogether, separated }: Half): void {
  const add = (unit: Unit | undefined, number = '0'): void => {
    const value = Number(number);
    if (!unit) throw new ParseFailure('syntax');
    if (Math.abs(value) > MAX_ISO_NUMBER) throw new ParseFailure('interval');
    sum.add(unit, BigInt(Math.trunc(value)), value % 1);
  };
  const positional = runTogether.exec(text) ?? separated.exec(text);
  if (positional) for (const [index, unit] of positions.entries()) add(unit, positional[index + 1]);
  else if (text.replace(DESIGNATED, '') !== '') throw new ParseFailure('syntax');
  else for (const [, number, letter = ''] of text.matchAll(DESIGNATED)) add(letters[letter], number);
}

function readIso8601(text: string): Interval {
  const halves = text.slice(1).split('T');
  if (halves.length > HALVES.length) throw new ParseFailure('syntax');
  const sum = new IntervalSum();
  for (const [index, half] of HALVES.entries()) addHalf(sum, halves[index] ?? '', half);
  return sum.total();
}

/** Reads any of PostgreSQL's spellings. `fields` are the declared ones, the last of which a bare number counts. */
export function readInterval(text: string, fields: readonly IntervalField[], format: FormatSettings): Interval {
  try {
    return /^P.{1,255}$/.test(text) ? readIso8601(text) : readTokens(tokenize(text), fields, format);
  } catch (error) {
    throw error instanceof ParseFailure && error.kind === 'field' ? new ParseFailure('interval') : error;
  }
}
