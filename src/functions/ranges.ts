/** Ranges and multiranges. Containment and overlap are comparisons of keys, which DuckDB can join by. */

import { raiseSql } from '../engine/raise.js';
import { quoteText } from '../pg/quote.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { isNumeric } from '../translate/coercion/numeric.js';
import { constant, Expr, mapList, sharing } from '../translate/expr.js';
import {
  aggregate,
  type Call,
  type Emit,
  type Emitter,
  type Library,
  operator,
  type Routine,
  scalar,
  setReturning,
} from '../translate/library.js';
import { fillTemplate } from '../translate/routines/emit.js';
import { BUILTIN_TYPES, builtinNamed, T, traitsOf } from '../types/builtin.js';
import { numericTypeOf } from '../types/numeric-type.js';
import { BOUNDS_OUT_OF_ORDER, EMPTY, isDiscrete, rangesIn, subtypeOf } from '../types/ranges.js';
import type { SqlType } from '../types/sql-type.js';
import { constructed, type OperationName, RANGE_HOST_FUNCTIONS } from './range-operations.js';
import { all, fail, knownText, textExpr } from './shorthand.js';

type Side = 'lower' | 'upper';

/** Templates over a range's held text. A multirange's, without its braces, begins and ends alike. */
const BOUND_TEXT = {
  lower: `nullif(substr(split_part(nullif($1, '${EMPTY}'), ',', 1), 2), '')`,
  upper: `nullif(left(split_part(nullif($1, '${EMPTY}'), ',', -1), -1), '')`,
};
const IS_ENDLESS = { lower: "starts_with($1, '(,')", upper: "ends_with($1, ',)')" };
const IS_INCLUSIVE = { lower: "starts_with($1, '[')", upper: "ends_with($1, ']')" };

/** Keys beyond every value's: for the value `infinity`, for a missing bound, and for an empty range. */
const BEYOND = { infinity: 2n ** 70n, endless: 2n ** 71n, empty: 2n ** 72n };

/** Evaluates a computed value once, however often `body` uses it. */
function once(value: Expr, body: (value: Expr) => Sql): Sql {
  return value.facts.simple ? body(value) : SQL`${mapList(SQL`[${value}]`, value.type, body)}[1]`;
}

/** A bound as a range holds it. */
function heldText(call: Call, value: Expr): Sql {
  if (isNumeric(value.type)) return call.text(value);
  if (value.type.oid !== T.timestamptz.oid) return SQL`CAST(${value} AS VARCHAR)`;
  return fillTemplate(
    "CASE WHEN isinf($1) THEN CAST($1 AS VARCHAR) ELSE CAST(make_timestamp(epoch_us($1)) AS VARCHAR) || '+00' END",
    [value],
  );
}

/** A value's place among the keys. A continuous type leaves room on each side, for exclusive bounds. */
function placeOf(value: Expr): Sql {
  const { type } = value;
  if (type.category !== 'D') return SQL`CAST(${value} AS HUGEINT)`;
  const finite = isDiscrete(type) ? "CAST($1 - DATE '1970-01-01' AS HUGEINT)" : '4 * CAST(epoch_us($1) AS HUGEINT)';
  const infinite = `CASE WHEN $1 > '1970-01-01' THEN ${BEYOND.infinity} ELSE -${BEYOND.infinity} END`;
  return fillTemplate(`CASE WHEN isinf($1) THEN ${infinite} ELSE ${finite} END`, [value]);
}

function keyOf(range: Expr, side: Side): Sql {
  const subtype = subtypeOf(range.type);
  if (isNumeric(subtype)) return SQL`duckgres_range_key(${range.type.oid}, '${side}', ${range})`;
  // Bounds are held in UTC, and a timestamp is read faster without its zone.
  const read = subtype.oid === T.timestamptz.oid ? T.timestamp : subtype;
  const [inward, outward] = side === 'lower' ? ['+', '-'] : ['-', '+'];
  return once(range, (held) => {
    const part = (template: string): Sql => fillTemplate(template, [held]);
    const bound = new Expr(SQL`CAST(${part(BOUND_TEXT[side])} AS ${read.storage})`, read);
    return SQL`CASE WHEN ${held} = '${EMPTY}' THEN ${inward}${BEYOND.empty} WHEN ${part(IS_ENDLESS[side])} THEN ${outward}${BEYOND.endless}
      ELSE ${once(bound, placeOf)} ${inward} CAST(NOT ${part(IS_INCLUSIVE[side])} AS INTEGER) END`;
  });
}

/** Two comparisons over both operands. Only a volatile operand is shared, since that hides them from a join. */
function bothHold(operands: readonly [Expr, Expr], tests: (a: Expr, b: Expr) => [Sql, Sql]): Sql {
  const body = (a: Expr, b: Expr): Sql => SQL`(${SQL.join(tests(a, b), ' AND ')})`;
  return operands.some(({ facts }) => facts.volatile) ? sharing(operands, body) : body(...operands);
}

const containsRange: Emitter = (_, outer, inner) =>
  bothHold([outer, inner], (a, b) => [
    SQL`${keyOf(a, 'lower')} <= ${keyOf(b, 'lower')}`,
    SQL`${keyOf(b, 'upper')} <= ${keyOf(a, 'upper')}`,
  ]);

const overlaps: Emitter = (_, left, right) =>
  bothHold([left, right], (a, b) => [
    SQL`${keyOf(a, 'lower')} <= ${keyOf(b, 'upper')}`,
    SQL`${keyOf(b, 'lower')} <= ${keyOf(a, 'upper')}`,
  ]);

const singleton = (call: Call, value: Expr): Sql =>
  sharing([textExpr(heldText(call, value))], (text) => SQL`('[' || ${text} || ',' || ${text} || ']')`);

const SHORT_DECIMAL = /^-?\d{1,18}(\.\d{1,18})?$/;

const containsValue: Emitter = (call, left, right) =>
  bothHold([left, right], (range, value) => {
    const subtype = subtypeOf(range.type);
    const [known] = rangesIn(knownText(range) ?? '');
    const compared = (symbol: string, bound: string): Sql =>
      isNumeric(subtype)
        ? call.invoke(symbol, value, constant(numericTypeOf(bound), bound)).sql
        : SQL`${value} ${symbol} CAST(${quoteText(bound)} AS ${subtype.storage})`;
    const isPlain = (bound: string): boolean => !isNumeric(subtype) || SHORT_DECIMAL.test(bound);
    if (known?.lower.value && known.upper.value && isPlain(known.lower.value) && isPlain(known.upper.value))
      // DuckDB skips the parts of a table that such a filter rules out.
      return [
        compared(known.lower.inclusive ? '>=' : '>', known.lower.value),
        compared(known.upper.inclusive ? '<=' : '<', known.upper.value),
      ];
    const key = isNumeric(subtype) ? keyOf(new Expr(singleton(call, value), range.type), 'lower') : placeOf(value);
    return [SQL`${keyOf(range, 'lower')} <= ${key}`, SQL`${key} <= ${keyOf(range, 'upper')}`];
  });

const construct: Emitter = (call, lower, upper, flags) => {
  const type = call.returns;
  const [subtype, known] = [subtypeOf(type), knownText(flags)];
  if ([lower, upper, flags].every(({ isConstant }) => isConstant)) {
    const [low = null, high = null] = [lower, upper].map(({ facts }) => facts.constant?.toString());
    return constant(type, constructed(type, low, high, known ?? null));
  }
  const isPlain = isDiscrete(subtype) ? known === '[)' : !isNumeric(subtype) && /^[[(][\])]$/.test(known ?? '');
  if (!known || !isPlain)
    return SQL`duckgres_new_range(${type.oid}, ${heldText(call, lower)}, ${heldText(call, upper)}, ${flags})`;
  return sharing(
    [lower, upper],
    (low, high) => SQL`CASE WHEN ${low} > ${high} THEN ${raiseSql('data_exception', quoteText(BOUNDS_OUT_OF_ORDER))}
      WHEN ${low} = ${high} AND ${known !== '[]'} THEN '${EMPTY}'
      ELSE coalesce('${known.charAt(0)}' || ${heldText(call, low)}, '(') || ',' || coalesce(${heldText(call, high)} || '${known.charAt(1)}', ')') END`,
  );
};

const swapped =
  (emit: Emitter): Emitter =>
  (call, a, b) =>
    emit(call, b, a);

const computed = (name: OperationName, type: SqlType, left = '$1', right = '$2'): string =>
  `duckgres_range('${name}', ${type.oid}, ${left}, ${right})`;

const tested =
  (name: OperationName): Emitter =>
  (_, a, b) =>
    SQL`CAST(${fillTemplate(computed(name, a.type), [a, b])} AS BOOLEAN)`;

const folding =
  (name: OperationName): Emitter =>
  (call, value) =>
    SQL`duckgres_fold_ranges('${name}', ${call.returns.oid}, ${call.aggregate('list', value)})`;

const holdsValue: Emitter = (call, ranges, value) =>
  tested('contains')(call, ranges, new Expr(singleton(call, value), ranges.type));

function boundOf(side: Side, held: string): Emitter {
  return (call, range) => {
    const text = textExpr(
      fillTemplate(
        BOUND_TEXT[side].replace('$1', () => held),
        [range],
      ),
    );
    return isNumeric(call.returns) ? call.cast(text, call.returns) : SQL`CAST(${text} AS ${call.returns.storage})`;
  };
}

/** What a range and a multirange both have. `held` is the template for its text without braces. */
function ownRoutines(type: SqlType, held: string, contains: Emitter): Routine[] {
  const [{ name }, element] = [type, subtypeOf(type).name];
  const sides = (['lower', 'upper'] as const).flatMap((side) =>
    all(scalar, {
      [`${side}(${name}) ${element}`]: boundOf(side, held),
      [`${side}_inc(${name}) bool`]: IS_INCLUSIVE[side].replace('$1', () => held),
      [`${side}_inf(${name}) bool`]: IS_ENDLESS[side].replace('$1', () => held),
    }),
  );
  return [
    ...sides,
    scalar(`isempty(${name}) bool`, `($1 IN ('${EMPTY}', '{}'))`),
    aggregate(`range_intersect_agg(${name}) ${name}`, folding('intersection')),
    ...all(operator, {
      [`@>(${name}, ${element}) bool`]: contains,
      [`<@(${element}, ${name}) bool`]: swapped(contains),
      [`+(${name}, ${name}) ${name}`]: computed('union', type),
      [`*(${name}, ${name}) ${name}`]: computed('intersection', type),
      [`-(${name}, ${name}) ${name}`]: computed('difference', type),
    }),
  ];
}

function pairOperators(left: SqlType, right: SqlType, contains: Emitter, overlap: Emitter): Routine[] {
  const emits: Record<string, Emit> = {
    '@>': contains,
    '<@': swapped(contains),
    '&&': overlap,
    '<<': tested('before'),
    '>>': swapped(tested('before')),
    '&<': tested('ends_no_later'),
    '&>': tested('starts_no_earlier'),
    '-|-': tested('adjacent'),
  };
  return Object.entries(emits).map(([symbol, emit]) => operator(`${symbol}(${left.name}, ${right.name}) bool`, emit));
}

/** The functions behind the operators of two ranges. */
const PREDICATES = {
  contains: '@>',
  contained_by: '<@',
  overlaps: '&&',
  before: '<<',
  after: '>>',
  overleft: '&<',
  overright: '&>',
  adjacent: '-|-',
};
const COMBINATIONS = { union: '+', intersect: '*', minus: '-' };

const namedOperators = (symbols: Record<string, string>, range: string, returns: string): Routine[] =>
  Object.entries(symbols).map(([name, symbol]) =>
    scalar(`range_${name}(${range}, ${range}) ${returns}`, (call, a, b) => call.invoke(symbol, a, b)),
  );

const AS_MULTIRANGE = `('{' || replace($1, '${EMPTY}', '') || '}')`;
const WITHOUT_BRACES = "trim($1, '{}')";

function routinesOf(range: SqlType, multirange: SqlType): Routine[] {
  const [one, many, element] = [range.name, multirange.name, subtypeOf(range).name];
  const noNull = fail('null_value_not_allowed', 'multirange values cannot contain null members');
  const mixed: [SqlType, SqlType][] = [
    [range, multirange],
    [multirange, range],
    [multirange, multirange],
  ];
  return [
    ...ownRoutines(range, '$1', containsValue),
    ...ownRoutines(multirange, WITHOUT_BRACES, holdsValue),
    ...namedOperators(PREDICATES, one, 'bool'),
    ...namedOperators(COMBINATIONS, one, one),
    ...pairOperators(range, range, containsRange, overlaps),
    ...mixed.flatMap(([left, right]) => pairOperators(left, right, tested('contains'), tested('overlaps'))),
    ...all(scalar, {
      [`${one}(${element}, ${element}, text = '[)'::text) ${one}`]: construct,
      [`${many}() ${many}`]: "'{}'",
      [`${many}(${one}, ${one}, variadic ${one}) ${many}`]: (_, ...ranges) =>
        SQL`duckgres_fold_ranges('union', ${multirange.oid}, [${SQL.join(ranges.map((member) => SQL`coalesce(${member}, ${noNull})`))}])`,
      [`${many}(${one}, ${one}) ${many}`]: computed(
        'union',
        multirange,
        `coalesce($1, ${noNull})`,
        `coalesce($2, ${noNull})`,
      ),
      [`${many}|multirange(${one}) ${many}`]: AS_MULTIRANGE,
      [`range_merge(${one}, ${one}) ${one}`]: computed('hull', range),
      [`range_merge(${many}) ${one}`]: computed('hull', range, '$1', "''"),
    }),
    ...[one, many].map((name) => aggregate(`range_agg(${name}) ${many}`, folding('union'))),
    setReturning(`unnest(${many}) ${one}`, `regexp_extract_all(${WITHOUT_BRACES}, '[^,]+,[^,]+')`),
  ];
}

const PAIRS = BUILTIN_TYPES.flatMap((multirange) => {
  const range = builtinNamed(traitsOf(multirange).multirangeOf ?? '');
  return range ? { range, multirange } : [];
});

export const RANGES: Library = {
  routines: PAIRS.flatMap(({ range, multirange }) => routinesOf(range, multirange)),
  casts: PAIRS.map(({ range, multirange }) => ({ from: range.name, to: multirange.name, emit: AS_MULTIRANGE })),
  hostFunctions: RANGE_HOST_FUNCTIONS,
};
