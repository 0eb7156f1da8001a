/**
 * Ranges and multiranges. One is held as text in PostgreSQL's layout, such as `[1,5)` or `{[1,5),[7,)}`, with its bounds
 * unquoted and spelled as DuckDB's casts read them.
 */

import { PgError } from '../pg/error.js';
import { builtinNamed, T, traitsOf } from './builtin.js';
import { parseNonFinite } from './codecs/float.js';
import { dateDays, dateValue, isInfinite, timestampMicros } from './datetime/stored.js';
import { parseDecimal, wholeDigits } from './decimal.js';
import { numericIn } from './numeric-type.js';
import type { SqlType } from './sql-type.js';

export interface Bound {
  /** Absent where the range has no end. */
  readonly value?: string;
  readonly inclusive: boolean;
}

/** Never empty: an empty range is an empty list of these. */
export interface Range {
  readonly lower: Bound;
  readonly upper: Bound;
}

export const EMPTY = 'empty';

export const isMultirange = (type: SqlType): boolean => traitsOf(type).multirangeOf !== undefined;

/** The type of a range's or a multirange's bounds. A numeric has any number of digits here. */
export function subtypeOf(type: SqlType): SqlType {
  const { rangeOf = '', multirangeOf } = traitsOf(type);
  const inner = builtinNamed(multirangeOf ?? rangeOf) ?? T.text;
  return multirangeOf ? subtypeOf(inner) : inner.oid === T.numeric.oid ? numericIn('DOUBLE') : inner;
}

const isDate = ({ oid }: SqlType): boolean => oid === T.date.oid;
export const isDiscrete = (subtype: SqlType): boolean => isDate(subtype) || traitsOf(subtype).digits !== undefined;

/** More than the digits that a numeric has on either side of its point. */
const EXPONENT_BIAS = 500_000;

/** Text that sorts as the numbers do, and of which none starts another. */
function numberKey(text: string): string {
  const decimal = parseDecimal(text);
  if (!decimal) return { Infinity: '4', '-Infinity': '0' }[String(parseNonFinite(text))] ?? '5';
  const { unscaled } = decimal;
  if (unscaled === 0n) return '2';
  const digits = String(unscaled < 0n ? -unscaled : unscaled).replace(/0+$/, '');
  if (unscaled > 0n) return `3${EXPONENT_BIAS + wholeDigits(decimal)}${digits}!`;
  return `1${EXPONENT_BIAS - wholeDigits(decimal)}${digits.replace(/./g, (digit) => String(9 - Number(digit)))}~`;
}

function valueKey(subtype: SqlType, value: string): string {
  if (subtype.category !== 'D') return numberKey(value);
  return numberKey(String(isDate(subtype) ? dateDays(value) : timestampMicros(value)));
}

/** Keys of bounds compare as their places do: an exclusive bound lies just inside its value. */
export const lowerKey = (subtype: SqlType, { lower: { value, inclusive } }: Range): string =>
  value === undefined ? '/' : valueKey(subtype, value) + (inclusive ? '1' : '2');
export const upperKey = (subtype: SqlType, { upper: { value, inclusive } }: Range): string =>
  value === undefined ? '9' : valueKey(subtype, value) + (inclusive ? '1' : '0');

const LAST_DAY = dateDays('5874897-12-31');

function successor(subtype: SqlType, value: string): string {
  if (isDate(subtype)) {
    if (dateDays(value) >= LAST_DAY) throw new PgError('datetime_field_overflow', 'date out of range');
    return dateValue(dateDays(value) + 1);
  }
  const next = BigInt(value) + 1n;
  if (BigInt.asIntN(traitsOf(subtype).binaryPrecision ?? 0, next) === next) return String(next);
  throw new PgError('numeric_value_out_of_range', `${traitsOf(subtype).sqlName} out of range`);
}

/** The range, unless nothing lies in it. A discrete one includes its lower bound and not its upper. */
export function between(subtype: SqlType, lower: Bound, upper: Bound): Range[] {
  const settled = ({ value, inclusive }: Bound, wanted: boolean): Bound => {
    if (value === undefined) return { inclusive: false };
    const moves = inclusive !== wanted && isDiscrete(subtype) && !isInfinite(value);
    return moves ? { value: successor(subtype, value), inclusive: wanted } : { value, inclusive };
  };
  const isFilled = (range: Range): boolean => lowerKey(subtype, range) <= upperKey(subtype, range);
  return isFilled({ lower, upper })
    ? [{ lower: settled(lower, true), upper: settled(upper, false) }].filter(isFilled)
    : [];
}

export const BOUNDS_OUT_OF_ORDER = 'range lower bound must be less than or equal to range upper bound';

/** Like `between`, for bounds that a user gave. */
export function newRange(subtype: SqlType, lower: Bound, upper: Bound): Range[] {
  const [low, high] = [lower, upper].map(({ value }) => value && valueKey(subtype, value));
  if (low && high && low > high) throw new PgError('data_exception', BOUNDS_OUT_OF_ORDER);
  return between(subtype, lower, upper);
}

export const flipped = ({ value, inclusive }: Bound): Bound => ({ value, inclusive: !inclusive });

/** Whether `b` starts just where `a` ends. */
export function meets(subtype: SqlType, a: Range, b: Range): boolean {
  return (
    upperKey(subtype, a) < lowerKey(subtype, b) && between(subtype, flipped(a.upper), flipped(b.lower)).length === 0
  );
}

/** In order, with those that overlap or meet made one. */
export function merged(subtype: SqlType, ranges: readonly Range[]): Range[] {
  const keyed = ranges.map((range) => ({ range, key: lowerKey(subtype, range) }));
  const result: Range[] = [];
  for (const { range, key } of keyed.sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key))) {
    const last = result.at(-1);
    if (!last || (upperKey(subtype, last) < key && !meets(subtype, last, range))) result.push(range);
    else if (upperKey(subtype, range) >= upperKey(subtype, last)) result.splice(-1, 1, { ...last, upper: range.upper });
  }
  return result;
}

export function rangesText(type: SqlType, ranges: readonly Range[], spell = (value: string): string => value): string {
  const shown = ({ value }: Bound): string => (value === undefined ? '' : spell(value));
  const texts = ranges.map(
    ({ lower, upper }) => `${lower.inclusive ? '[' : '('}${shown(lower)},${shown(upper)}${upper.inclusive ? ']' : ')'}`,
  );
  return isMultirange(type) ? `{${texts}}` : (texts[0] ?? EMPTY);
}

/** The ranges in the held text of a range or a multirange. */
export function rangesIn(held: string): Range[] {
  const halves = held.replace(/^\{|\}$/g, '').split(',');
  return halves.flatMap((upper, index) => {
    const lower = halves[index - 1];
    if (index % 2 === 0 || lower === undefined) return [];
    return {
      lower: { value: lower.slice(1) || undefined, inclusive: lower.startsWith('[') },
      upper: { value: upper.slice(0, -1) || undefined, inclusive: upper.endsWith(']') },
    };
  });
}
