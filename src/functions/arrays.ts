import { PgError, unsupported } from '../pg/error.js';
import { quoteText } from '../pg/quote.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { lowerBoundOf } from '../translate/coercion/casts.js';
import { spelled } from '../translate/coercion/spelled.js';
import { constant, derived, Expr, mapList, sharing } from '../translate/expr.js';
import { flattened } from '../translate/expressions/flatten.js';
import {
  type Call,
  type Emit,
  type Emitter,
  type Library,
  operator,
  scalar,
  setReturning,
} from '../translate/library.js';
import { fillTemplate } from '../translate/routines/emit.js';
import { arrayOf, elementOf, T } from '../types/builtin.js';
import { all, fail } from './shorthand.js';

const dimensionsOf = ({ type }: Expr): number[] => Array.from({ length: type.dimensions ?? 1 }, (_, index) => index);

/** `of` is given a dimension's length. An empty array has no dimensions. */
function perDimension(of: (length: string, array: Expr) => string): Emit {
  return (_, array, dimension) => {
    const cases = dimensionsOf(array).map(
      (index) => `WHEN ${index + 1} THEN CAST(${of(`len($1${'[1]'.repeat(index)})`, array)} AS INTEGER)`,
    );
    return fillTemplate(`CASE WHEN len($1) > 0 THEN CASE $2 ${cases.join(' ')} END END`, [array, dimension]);
  };
}

/** A template over arrays whose dimensions do not matter. */
const flat =
  (template: string): Emit =>
  (_, ...args) =>
    fillTemplate(template, args.map(flattened));

function oneDimensional(template: string): Emitter {
  return (_, ...args) => {
    if (args.some(({ type }) => (type.dimensions ?? 1) > 1))
      throw unsupported('this function on a multidimensional array');
    return fillTemplate(template, args);
  };
}

const concatenated: Emit = (_, a, b) => {
  const [left, right] = [a, b].map((one) =>
    (one.type.dimensions ?? 1) < Math.max(a.type.dimensions ?? 1, b.type.dimensions ?? 1)
      ? new Expr(SQL`[${one}]`, one.type)
      : one,
  );
  return fillTemplate('CASE WHEN $1 IS NOT NULL OR $2 IS NOT NULL THEN list_concat($1, $2) END', [
    left ?? a,
    right ?? b,
  ]);
};

function joined(call: Call, given: Expr, separator: Expr, nullText?: Expr): Sql {
  const array = spelled(given);
  const texts = mapList(
    flattened(array),
    elementOf(array.type) ?? T.text,
    (item) => SQL`coalesce(${call.text(item)}, ${nullText ?? 'NULL'})`,
  );
  // DuckDB's own joins only with a constant.
  const template = `CASE WHEN $1 IS NOT NULL AND $2 IS NOT NULL THEN
    coalesce(substr(list_aggregate(list_transform($1, lambda text: $2 || text), 'string_agg', ''), length($2) + 1), '')
  END`;
  return fillTemplate(template, [derived(texts, arrayOf(T.text), [array], { simple: array.facts.simple }), separator]);
}

const FILL_SIZES = `CASE WHEN $1 IS NULL OR $2 IS NULL OR list_count($1 || $2) < len($1 || $2)
    THEN ${fail('null_value_not_allowed', 'dimensions and lower bounds cannot be null')}
  WHEN len($1) <> len($2) THEN ${fail('array_subscript_error', 'wrong number of array subscripts')}
  WHEN list_min($1) < 0 THEN ${fail('program_limit_exceeded', 'array size exceeds the maximum allowed')}
  WHEN len($1) = 0 OR list_min($1) = 0 THEN [0]
  WHEN list_min($2) <> 1 OR list_max($2) <> 1 THEN ${fail('feature_not_supported', 'arrays must start at index 1')}
  ELSE $1 END`;

function filled(_: Call, item: Expr, sizes: Expr, lowerBounds?: Expr): Expr {
  const { members, constant: known } = sizes.facts;
  if ((sizes.type.dimensions ?? 1) > 1) throw new PgError('array_subscript_error', 'wrong number of array subscripts');
  const count = members?.length ?? (Array.isArray(known) ? known.length : known === null ? 1 : undefined);
  if (count === undefined) throw unsupported('array_fill with dimensions that are not written out');
  const depth = Math.max(count, 1);
  const ones = constant(arrayOf(T.int4), Array(count).fill(1));
  const checked = new Expr(fillTemplate(FILL_SIZES, [sizes, lowerBounds ?? ones]), sizes.type);
  const sql = sharing([item, checked], (value, lengths) =>
    Array.from({ length: depth }).reduce<Sql>(
      (inner, _, level) => SQL`list_transform(range((${lengths})[${depth - level}]), lambda place${level}: ${inner})`,
      value.sql,
    ),
  );
  return new Expr(sql, arrayOf(item.type, depth));
}

const APPEND = oneDimensional('list_concat($1, [$2])');
const PREPEND = oneDimensional('list_concat([$1], $2)');
const CONTAINS = (whole: string, part: string): Emit =>
  flat(
    `(list_has_all(${whole}, ${part}) AND list_count(${part}) = len(${part}) OR CASE WHEN ${whole} IS NULL THEN NULL ELSE false END)`,
  );
const POSITIONS = 'list_filter(generate_series(1, len($1)), lambda place: $1[place] IS NOT DISTINCT FROM $2)';

const labelsOf = ({ type }: Expr): Sql => SQL`CAST([${type.labels?.map(quoteText).join(', ')}] AS ${type.storage}[])`;

export const ARRAYS: Library = {
  routines: [
    ...all(operator, {
      '||(anycompatiblearray, anycompatiblearray) anycompatiblearray': concatenated,
      '||(anycompatiblearray, anycompatible) anycompatiblearray': APPEND,
      '||(anycompatible, anycompatiblearray) anycompatiblearray': PREPEND,
      '@>(anyarray, anyarray) bool': CONTAINS('$1', '$2'),
      '<@(anyarray, anyarray) bool': CONTAINS('$2', '$1'),
      '&&(anyarray, anyarray) bool': flat('list_has_any($1, $2)'),
    }),
    ...all(scalar, {
      'array_cat(anycompatiblearray, anycompatiblearray) anycompatiblearray': concatenated,
      'array_append(anycompatiblearray, anycompatible) anycompatiblearray': APPEND,
      'array_prepend(anycompatible, anycompatiblearray) anycompatiblearray': PREPEND,
      'array_length(anyarray, int4) int4': perDimension((length) => length),
      'array_upper(anyarray, int4) int4': perDimension(
        (length, array) => `${length} + ${lowerBoundOf(array.type)} - 1`,
      ),
      'array_lower(anyarray, int4) int4': perDimension((_, array) => String(lowerBoundOf(array.type))),
      'array_ndims(anyarray) int4': (_, array) =>
        SQL`CASE WHEN len(${array}) > 0 THEN ${array.type.dimensions ?? 1} END`,
      'array_dims(anyarray) text': (_, array) =>
        fillTemplate(
          `CASE WHEN len($1) > 0 THEN ${dimensionsOf(array)
            .map((index) => `'[1:' || len($1${'[1]'.repeat(index)}) || ']'`)
            .join(' || ')} END`,
          [array],
        ),
      'cardinality(anyarray) int4': flat('CAST(len($1) AS INTEGER)'),
      'array_position(anycompatiblearray, anycompatible) int4': (call, array, item) =>
        oneDimensional(`CAST(${POSITIONS}[1] + ${lowerBoundOf(array.type)} - 1 AS INTEGER)`)(call, array, item),
      'array_position(anycompatiblearray, anycompatible, int4) int4': oneDimensional(
        `CAST(list_filter(${POSITIONS}, lambda found: found >= $3)[1] AS INTEGER)`,
      ),
      'array_positions(anycompatiblearray, anycompatible) _int4': oneDimensional(`CAST(${POSITIONS} AS INTEGER[])`),
      'array_remove(anycompatiblearray, anycompatible) anycompatiblearray': oneDimensional(
        'list_filter($1, lambda kept: kept IS DISTINCT FROM $2)',
      ),
      'array_replace(anycompatiblearray, anycompatible, anycompatible) anycompatiblearray': oneDimensional(
        'list_transform($1, lambda old: CASE WHEN old IS NOT DISTINCT FROM $2 THEN $3 ELSE old END)',
      ),
      'trim_array(anyarray, int4) anyarray': `CASE WHEN $2 < 0 OR $2 > len($1)
        THEN ${fail('array_subscript_error', 'number of elements to trim is out of range')} ELSE $1[1:len($1) - $2] END`,
      'array_to_string(anyarray, text) text': joined,
      'array_to_string(anyarray, text, text) text': joined,
      'array_fill(anynonarray, _int4) anyarray': filled,
      'array_fill(anynonarray, _int4, _int4) anyarray': filled,
      'enum_first(anyenum) anyenum': (_, { type }) => constant(type, type.labels?.[0] ?? null),
      'enum_last(anyenum) anyenum': (_, { type }) => constant(type, type.labels?.at(-1) ?? null),
      'enum_range(anyenum) anyarray': (_, value) => labelsOf(value),
      'enum_range(anyenum, anyenum) anyarray': (_, low, high) =>
        SQL`list_filter(${labelsOf(low)}, lambda label: label BETWEEN coalesce(${low}, label) AND coalesce(${high}, label))`,
    }),
    setReturning('unnest(anyarray) anyelement', flat('$1')),
    setReturning('generate_subscripts(anyarray, int4, bool = false) int4', (call, array, dimension, reverse) =>
      fillTemplate(
        'CAST(CASE WHEN $3 THEN generate_series($2, $1, -1) ELSE generate_series($1, $2) END AS INTEGER[])',
        [call.invoke('array_lower', array, dimension), call.invoke('array_upper', array, dimension), reverse],
      ),
    ),
  ],
};
