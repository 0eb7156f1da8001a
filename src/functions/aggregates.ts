import { PgError } from '../pg/error.js';
import type { Condition } from '../pg/sqlstate.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { decimalsOf } from '../translate/coercion/numeric-choice.js';
import { spellingOf } from '../translate/coercion/spelled.js';
import { constant, Expr } from '../translate/expr.js';
import { listOf } from '../translate/expressions/arrays.js';
import { orderKey } from '../translate/expressions/comparison.js';
import { aggregate, type Call, type Emit, type Emitter, type Library, windowFunction } from '../translate/library.js';
import { fillTemplate } from '../translate/routines/emit.js';
import { T, traitsOf } from '../types/builtin.js';
import type { SqlType } from '../types/sql-type.js';
import { average, extremeNumeric, picked, spread, sum } from './numeric-aggregates.js';
import { ORDERED_SETS } from './ordered-sets.js';
import { all, fail, textExpr } from './shorthand.js';

/** DuckDB's function of that name, on the arguments as they are. */
const native =
  (name: string): Emit =>
  (call, ...args) =>
    call.aggregate(name, ...args);

/** The same, for a result that DuckDB holds in another type. */
const recast =
  (name: string): Emitter =>
  (call, ...args) =>
    SQL`CAST(${call.aggregate(name, ...args)} AS ${call.returns.storage})`;

/** The result is one of the values. */
const picking =
  (name: string): Emitter =>
  (call, value, ...rest) =>
    value.facts.exact
      ? picked(value, (input) => call.aggregate(name, input, ...rest))
      : new Expr(call.aggregate(name, value, ...rest), unmodified(value.type));

function extreme(name: string): Emit {
  return (call, value) => {
    if (traitsOf(value.type).lacksMinMax && !value.type.storage.includes('(')) throw call.noFunction(name, value);
    if (value.facts.exact) return extremeNumeric(call, name, value);
    const key = orderKey(value);
    return new Expr(
      key === value ? call.aggregate(name, value) : call.aggregate(`arg_${name}`, value, key),
      unmodified(value.type),
    );
  };
}

function unmodified(type: SqlType): SqlType {
  const { usesTextOperators, blankPadded } = traitsOf(type);
  return usesTextOperators ? T.text : blankPadded ? type : { ...type, typmod: -1 };
}

const SPREADS = {
  stddev: 'stddev_samp',
  stddev_samp: 'stddev_samp',
  stddev_pop: 'stddev_pop',
  variance: 'var_samp',
  var_samp: 'var_samp',
  var_pop: 'var_pop',
};
const EXACT_NUMBERS = ['int2', 'int4', 'int8', 'numeric'];
const REGRESSIONS =
  'corr covar_pop covar_samp regr_avgx regr_avgy regr_intercept regr_r2 regr_slope regr_sxx regr_sxy regr_syy'.split(
    ' ',
  );

function listed(call: Call, value: Expr): Expr {
  const list = new Expr(call.aggregate('list', value), listOf(value.type));
  if (!value.type.element) return list;
  const ragged = fail('array_subscript_error', 'cannot accumulate arrays that are NULL, empty or of different sizes');
  const checked = `CASE WHEN len(list_filter($1, lambda one: coalesce(len(one) = 0 OR len(one) <> len($1[1]), true))) > 0 THEN ${ragged} ELSE $1 END`;
  return new Expr(fillTemplate(checked, [list]), list.type);
}

const arrays: Emit = (call, value) => {
  const { sql, type } = listed(call, value);
  // Digits would tell equal values apart. The query must learn of each aggregate now, and not when it is shown.
  const second = call.distinct ? undefined : spellingOf([value], ([digits = value]) => listed(call, digits))?.();
  return new Expr(sql, type, { spelling: second && (() => second) });
};

/** Of a list of pairs, each a value and the separator that goes before it. */
const joinedBySeparators = (pairs: Sql): Sql => SQL`list_transform(
  [list_filter(${pairs}, lambda pair: pair[1] IS NOT NULL)],
  lambda pairs: substr(
    list_aggregate(list_transform(pairs, lambda pair: pair[2] || pair[1]), 'string_agg', ''),
    length(pairs[1][2]) + 1
  )
)[1]`;

function shifted(name: string): Emit {
  return (call, value, offset, fallback) => {
    const pick = (...inputs: (Expr | Sql)[]): Sql => call.aggregate(name, inputs[0], offset, ...inputs.slice(1));
    if (!fallback) return value.facts.exact ? picked(value, pick) : new Expr(pick(value), value.type);
    const kept = decimalsOf(value.type, [value, fallback], [value, fallback]);
    return kept
      ? kept.rebuild(pick(value, fallback), pick(...kept.columns))
      : new Expr(pick(value, fallback), value.type);
  };
}

const joined = (call: Call, value: Expr, separator: Expr): Sql =>
  separator.isConstant && separator.facts.constant !== null
    ? call.aggregate('string_agg', value, separator)
    : joinedBySeparators(call.aggregate('list', SQL`[${value}, coalesce(${separator}, '')]`));

/** With NaN or infinity among the values, DuckDB gives an error or zero, and PostgreSQL gives NaN. */
function floatSpread(name: string): Emit {
  return (call, value) => {
    const finite = fillTemplate('CASE WHEN isinf($1) OR isnan($1) THEN 0 ELSE $1 END', [value]);
    const taint = call.aggregate('sum', SQL`(${value} * 0)`);
    return SQL`(${call.aggregate(name, finite)} + ${taint})`;
  };
}

/** The last argument must be positive. */
function counting(name: string, condition: Condition, emit: Emitter): Emit {
  return (call, ...args) => {
    if (Number(args.at(-1)?.facts.constant ?? 1) > 0) return emit(call, ...args);
    throw new PgError(condition, `argument of ${name} must be greater than zero`);
  };
}

export const AGGREGATES: Library = {
  routines: [
    ...all(aggregate, {
      'count() int8': (call) => call.aggregate('count', '*'),
      'count(any) int8': native('count'),
      'sum(int2) int8': recast('sum'),
      'sum(int4) int8': recast('sum'),
      'sum(int8) numeric': sum,
      'sum(numeric) numeric': sum,
      'sum(float4) float4': recast('sum'),
      'sum(float8) float8': native('sum'),
      'avg(float8) float8': native('avg'),
      'min(any) anyelement': extreme('min'),
      'max(any) anyelement': extreme('max'),
      'bool_and|every(bool) bool': native('bool_and'),
      'bool_or(bool) bool': native('bool_or'),
      'array_agg(any) anyarray': arrays,
      'string_agg(text, text) text': joined,
      'string_agg(bytea, bytea) bytea': (call, value, separator) => {
        const known = separator.facts.constant;
        const between =
          known instanceof Uint8Array
            ? constant(T.text, Buffer.from(known).toString('hex'))
            : textExpr(SQL`hex(${separator})`);
        return SQL`unhex(${joined(call, textExpr(SQL`hex(${value})`), between)})`;
      },
      'regr_count(float8, float8) int8': recast('regr_count'),
      'sum(interval) interval': (call, value) => intervalSum(call, value),
      'avg(interval) interval': (call, value) =>
        call.invoke(
          '/',
          new Expr(intervalSum(call, value), T.interval),
          new Expr(SQL`CAST(${call.aggregate('count', value)} AS DOUBLE)`, T.float8),
        ),
    }),
    ...EXACT_NUMBERS.map((type) => aggregate(`avg(${type}) numeric`, average)),
    ...Object.entries(SPREADS).flatMap(([name, own]) => [
      aggregate(`${name}(float8) float8`, floatSpread(own)),
      ...EXACT_NUMBERS.map((type) => aggregate(`${name}(${type}) numeric`, spread(own))),
    ]),
    // Where it is undefined, DuckDB gives NaN.
    ...REGRESSIONS.map((name) =>
      aggregate(
        `${name}(float8, float8) float8`,
        name.startsWith('covar')
          ? native(name)
          : (call, y, x) => SQL`nullif(${call.aggregate(name, y, x)}, CAST('NaN' AS DOUBLE))`,
      ),
    ),
    ...ORDERED_SETS,
    ...['bit_and', 'bit_or', 'bit_xor'].flatMap((name) =>
      ['int2', 'int4', 'int8', 'bit'].map((type) => aggregate(`${name}(${type}) ${type}`, native(name))),
    ),
    ...['row_number', 'rank', 'dense_rank'].map((name) => windowFunction(`${name}() int8`, native(name))),
    ...['percent_rank', 'cume_dist'].map((name) => windowFunction(`${name}() float8`, native(name))),
    ...['lag', 'lead'].flatMap((name) => [
      windowFunction(`${name}(any, int4 = 1) anyelement`, shifted(name)),
      windowFunction(`${name}(anyelement, int4, anyelement) anyelement`, shifted(name)),
    ]),
    ...all(windowFunction, {
      'ntile(int4) int4': counting('ntile', 'invalid_argument_for_ntile_function', recast('ntile')),
      'first_value(any) anyelement': picking('first_value'),
      'last_value(any) anyelement': picking('last_value'),
      'nth_value(any, int4) anyelement': counting(
        'nth_value',
        'invalid_argument_for_nth_value_function',
        picking('nth_value'),
      ),
    }),
  ],
};

/** DuckDB has no sum of intervals, so their three parts are summed apart. */
function intervalSum(call: Call, value: Expr): Sql {
  const total = (part: Sql, storage: string): Sql => SQL`CAST(${call.aggregate('sum', part)} AS ${storage})`;
  const micros = SQL`(hour(${value}) * 60 + minute(${value})) * 60000000 + microsecond(${value})`;
  return SQL`(to_months(${total(SQL`year(${value}) * 12 + month(${value})`, 'INTEGER')})
    + to_days(${total(SQL`day(${value})`, 'INTEGER')})
    + to_microseconds(${total(micros, 'BIGINT')}))`;
}
