/** What the server computes of ranges and multiranges. Both are lists of ranges here, in order and apart. */

import { PgError } from '../pg/error.js';
import { hostFunction } from '../translate/library.js';
import { BUILTIN_TYPES, builtinWithOid, T, traitsOf } from '../types/builtin.js';
import {
  between,
  flipped,
  isMultirange,
  lowerKey,
  meets,
  merged,
  newRange,
  type Range,
  rangesIn,
  rangesText,
  subtypeOf,
  upperKey,
} from '../types/ranges.js';
import type { SqlType } from '../types/sql-type.js';

type Ranges = readonly Range[];

function hull(ranges: Ranges): Range[] {
  const [first, last] = [ranges[0], ranges.at(-1)];
  return first && last ? [{ lower: first.lower, upper: last.upper }] : [];
}

function intersection(subtype: SqlType, left: Ranges, right: Ranges): Range[] {
  const result: Range[] = [];
  for (let [i, j] = [0, 0], [a, b] = [left[0], right[0]]; a && b; [a, b] = [left[i], right[j]]) {
    const endsFirst = upperKey(subtype, a) <= upperKey(subtype, b);
    const { lower } = lowerKey(subtype, a) >= lowerKey(subtype, b) ? a : b;
    result.push(...between(subtype, lower, (endsFirst ? a : b).upper));
    if (endsFirst) i++;
    else j++;
  }
  return result;
}

function difference(subtype: SqlType, left: Ranges, right: Ranges): Range[] {
  const gaps = [undefined, ...right].flatMap((before, index) => {
    const after = right[index];
    if ([before?.upper, after?.lower].some((bound) => bound && bound.value === undefined)) return [];
    const endless = { inclusive: false };
    return between(subtype, before ? flipped(before.upper) : endless, after ? flipped(after.lower) : endless);
  });
  return intersection(subtype, left, gaps);
}

/** A test of where two values begin and end. It is false if one is empty. */
function placed(test: (subtype: SqlType, a: Range, b: Range) => boolean): Operation {
  return (subtype, left, right) => {
    const [[a], [b]] = [hull(left), hull(right)];
    return a !== undefined && b !== undefined && test(subtype, a, b);
  };
}

type Operation = (subtype: SqlType, left: Ranges, right: Ranges) => Ranges | boolean;

const OPERATIONS = {
  union: (subtype, left, right) => merged(subtype, [...left, ...right]),
  hull: (subtype, left, right) => hull(merged(subtype, [...left, ...right])),
  intersection,
  difference,
  contains: (subtype, left, right) => difference(subtype, right, left).length === 0,
  overlaps: (subtype, left, right) => intersection(subtype, left, right).length > 0,
  before: placed((subtype, a, b) => upperKey(subtype, a) < lowerKey(subtype, b)),
  ends_no_later: placed((subtype, a, b) => upperKey(subtype, a) <= upperKey(subtype, b)),
  starts_no_earlier: placed((subtype, a, b) => lowerKey(subtype, a) >= lowerKey(subtype, b)),
  adjacent: placed((subtype, a, b) => meets(subtype, a, b) || meets(subtype, b, a)),
} satisfies Record<string, Operation>;

export type OperationName = keyof typeof OPERATIONS;

const BY_NAME = new Map<string, Operation>(Object.entries(OPERATIONS));

const typeOf = (oid: number): SqlType => builtinWithOid(oid) ?? T.text;

/** `name` is an operation's, and `type` that of its result or else of an operand. */
function operate(name: string, type: SqlType, left: string, right: string): string | null {
  const result = BY_NAME.get(name)?.(subtypeOf(type), rangesIn(left), rangesIn(right));
  if (typeof result !== 'object') return result?.toString() ?? null;
  if (result.length <= 1 || isMultirange(type)) return rangesText(type, result);
  throw new PgError('data_exception', `result of range ${name} would not be contiguous`);
}

export function constructed(type: SqlType, lower: string | null, upper: string | null, flags: string | null): string {
  if (flags === null) throw new PgError('data_exception', 'range constructor flags argument must not be null');
  if (!/^[[(][\])]$/.test(flags))
    throw new PgError('syntax_error', 'invalid range bound flags', { hint: 'Use "[]", "[)", "(]" or "()".' });
  const ranges = newRange(
    subtypeOf(type),
    { value: lower ?? undefined, inclusive: flags.startsWith('[') },
    { value: upper ?? undefined, inclusive: flags.endsWith(']') },
  );
  return rangesText(type, ranges);
}

/** Keys for the ends of a range. An empty one starts after, and ends before, every other. */
function keyOf(type: SqlType, side: string, held: string): string {
  const [subtype, [range]] = [subtypeOf(type), rangesIn(held)];
  if (side === 'lower') return range ? lowerKey(subtype, range) : '~';
  return range ? upperKey(subtype, range) : '';
}

function sortKey(type: SqlType, held: string): Buffer {
  const subtype = subtypeOf(type);
  return Buffer.from(
    rangesIn(held)
      .map((range) => lowerKey(subtype, range) + upperKey(subtype, range))
      .join(''),
  );
}

function folded(name: string, type: SqlType, values: readonly (string | null)[]): string | null {
  const [subtype, lists] = [subtypeOf(type), values.flatMap((held) => (held === null ? [] : [rangesIn(held)]))];
  if (lists.length === 0) return null;
  return rangesText(
    type,
    name === 'union' ? merged(subtype, lists.flat()) : lists.reduce((a, b) => intersection(subtype, a, b)),
  );
}

export const RANGE_HOST_FUNCTIONS = [
  hostFunction(
    { name: 'duckgres_range', parameters: ['VARCHAR', 'INTEGER', 'VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
    (_, name, oid, left, right) => operate(name, typeOf(oid), left, right),
  ),
  hostFunction(
    {
      name: 'duckgres_new_range',
      parameters: ['INTEGER', 'VARCHAR', 'VARCHAR', 'VARCHAR'],
      returns: 'VARCHAR',
      takesNulls: true,
    },
    (_, oid, lower, upper, flags) => constructed(typeOf(oid ?? 0), lower, upper, flags),
  ),
  hostFunction(
    { name: 'duckgres_range_key', parameters: ['INTEGER', 'VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
    (_, oid, side, held) => keyOf(typeOf(oid), side, held),
  ),
  ...BUILTIN_TYPES.filter((type) => traitsOf(type).rangeOf).map((type) =>
    hostFunction({ name: `duckgres_${type.name}_key`, parameters: ['VARCHAR'], returns: 'BLOB' }, (_, held) =>
      sortKey(type, held),
    ),
  ),
  hostFunction(
    { name: 'duckgres_fold_ranges', parameters: ['VARCHAR', 'INTEGER', 'VARCHAR[]'], returns: 'VARCHAR' },
    (_, name, oid, values) => folded(name, typeOf(oid), values),
  ),
];
