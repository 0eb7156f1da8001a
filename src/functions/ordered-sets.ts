/** The aggregates with WITHIN GROUP. Their direct arguments are used outside DuckDB's aggregate, once for each group. */

import { SQL, type Sql, type SqlPart } from '../sql/fragment.js';
import { rowOf } from '../translate/coercion/coerce.js';
import { fieldOf } from '../translate/coercion/text-io.js';
import { Expr, mapList, sharing } from '../translate/expr.js';
import { orderKey } from '../translate/expressions/comparison.js';
import { aggregate, type Call, type Emitter, type Routine } from '../translate/library.js';
import { arrayOf, T } from '../types/builtin.js';
import { memberType } from '../types/literal.js';
import { all, fail } from './shorthand.js';

const BAD_FRACTION = fail('numeric_value_out_of_range', 'percentile value is not between 0 and 1');

const isDescending = ({ directions }: Call): boolean => directions?.[0]?.descending ?? false;

/** The group's values that are not NULL, in order. */
function sortedValues(call: Call, value: Expr): Expr {
  const direction = isDescending(call) ? 'DESC' : 'ASC';
  const values = SQL`list_filter(${call.aggregate('list', value)}, lambda item: item IS NOT NULL)`;
  if (orderKey(value) === value) return new Expr(SQL`list_sort(${values}, '${direction}')`, arrayOf(value.type));
  const keyed = mapList(values, value.type, (item) => SQL`{key: ${orderKey(item)}, value: ${item}}`);
  const sorted = SQL`list_transform(list_sort(${keyed}, '${direction}'), lambda keyed: keyed.value)`;
  return new Expr(sorted, arrayOf(value.type));
}

type Pick = (call: Call, sorted: Expr, fraction: Expr) => Sql;

/** For one fraction, or for each of an array. */
function percentile(pick: Pick): Emitter {
  const each: Pick = (call, sorted, fraction) =>
    fraction.type.element
      ? mapList(fraction, memberType(fraction.type), (part) => each(call, sorted, part))
      : SQL`CASE WHEN ${fraction} BETWEEN 0 AND 1 THEN ${pick(call, sorted, fraction)}
          WHEN ${fraction} IS NOT NULL THEN ${BAD_FRACTION} END`;
  return (call, fraction, value) => {
    const sorted = sortedValues(call, value);
    const body = (list: Expr): Sql => SQL`CASE WHEN len(${list}) > 0 THEN ${each(call, list, fraction)} END`;
    return SQL`${mapList(SQL`[${sorted}]`, sorted.type, body)}[1]`;
  };
}

const at = (sorted: Expr, place: SqlPart): Expr =>
  new Expr(SQL`${sorted}[CAST(${place} AS BIGINT)]`, memberType(sorted.type));

const discrete = percentile(
  (_, sorted, fraction) => at(sorted, SQL`greatest(ceil(${fraction} * len(${sorted})), 1)`).sql,
);

/** DuckDB's `quantile_cont` interpolates by another formula, which differs in the last bits. */
const interpolated = percentile((call, sorted, fraction) => {
  const place = SQL`(${fraction} * (len(${sorted}) - 1))`;
  const [low, high] = [at(sorted, SQL`floor(${place}) + 1`), at(sorted, SQL`ceil(${place}) + 1`)];
  const rest = new Expr(SQL`(${place} - floor(${place}))`, T.float8);
  const between = call.invoke('+', low, call.invoke('*', call.invoke('-', high, low), rest));
  return SQL`CASE WHEN ${rest} = 0 THEN ${low} ELSE ${between} END`;
});

/** Whether a row's keys sort before the hypothetical ones. `ties` is the answer where all are equal. */
function precedes(call: Call, row: Expr, probes: readonly Expr[], ties: boolean): Sql {
  const cases = probes.map((probe, index) => {
    const key = fieldOf(row, index);
    const { descending = false, nullsFirst = false } = call.directions?.[index] ?? {};
    return SQL`WHEN (${key} IS NULL) <> (${probe} IS NULL) THEN (${key} IS NULL) = ${nullsFirst}
      WHEN ${call.invoke('<>', key, probe)} THEN ${call.invoke(descending ? '>' : '<', key, probe)}`;
  });
  return SQL`CASE ${SQL.join(cases, ' ')} ELSE ${ties} END`;
}

/** `result` is given the list of the rows before the hypothetical one, and the count of all. */
function hypothetical(name: string, result: (before: Sql, count: Sql) => Sql, ties = false): Emitter {
  return (call, ...args) => {
    const keys = args.slice(args.length / 2);
    if (keys.length * 2 !== args.length || keys.length !== call.directions?.length)
      throw call.noFunction(name, ...args);
    const probes = keys.map(({ type }, index) => {
      const probe = args[index] ?? new Expr(SQL`NULL`, type);
      return probe.isConstant && probe.type.oid === T.text.oid ? call.cast(probe, { ...type, typmod: -1 }) : probe;
    });
    const row = rowOf(keys);
    const rows = new Expr(SQL`coalesce(${call.aggregate('list', row)}, [])`, arrayOf(row.type));
    const before = sharing([rows, ...probes], (list, ...shared) => {
      const test = precedes(call, new Expr(SQL`peer`, row.type, { simple: true }), shared, ties);
      return SQL`list_filter(${list}, lambda peer: ${test})`;
    });
    return result(before, call.aggregate('count', '*'));
  };
}

export const ORDERED_SETS: readonly Routine[] = all(
  aggregate,
  {
    'percentile_cont(float8, float8) float8': interpolated,
    'percentile_cont(_float8, float8) _float8': (call, fractions, value) =>
      new Expr(SQL.of(interpolated(call, fractions, value)), fractions.type),
    'percentile_cont(float8, interval) interval': interpolated,
    'percentile_cont(_float8, interval) _interval': (call, fractions, value) =>
      new Expr(SQL.of(interpolated(call, fractions, value)), arrayOf(T.interval, fractions.type.dimensions)),
    'percentile_disc(float8, anyelement) anyelement': discrete,
    'percentile_disc(_float8, anyelement) anyarray': discrete,
    // Of values that are equally common, the first in order.
    'mode(anyelement) anyelement': (call, value) => SQL`list_mode(${sortedValues(call, value)})`,
    'rank(variadic any) int8': hypothetical('rank', (before) => SQL`(len(${before}) + 1)`),
    'dense_rank(variadic any) int8': hypothetical('dense_rank', (before) => SQL`(len(list_distinct(${before})) + 1)`),
    'percent_rank(variadic any) float8': hypothetical(
      'percent_rank',
      (before, count) => SQL`(len(${before}) / greatest(${count}, 1))`,
    ),
    'cume_dist(variadic any) float8': hypothetical(
      'cume_dist',
      (before, count) => SQL`((len(${before}) + 1) / (${count} + 1))`,
      true,
    ),
  },
  { withinGroup: true },
);
