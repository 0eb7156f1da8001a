/** The aggregates with WITHIN GROUP. Their direct arguments are used outside DuckDB's aggregate, once for each group. */

import { SQL, type Sql, type SqlPart } from '../sql/fragment.js';
import { rowOf } from '../translate/coercion/coerce.js';
import { isInteger, isNumeric, shapeOf } from '../translate/coercion/numeric.js';
import { fieldOf } from '../translate/coercion/text-io.js';
import { abs } from '../translate/coercion/transcendental.js';
import { Expr, mapList, sharing } from '../translate/expr.js';
import { orderKey } from '../translate/expressions/comparison.js';
import { aggregate, type Call, type Emitter, type Routine } from '../translate/library.js';
import { arrayOf, T } from '../types/builtin.js';
import { parseDecimal, ten } from '../types/decimal.js';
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

const discreteBySorting = percentile(
  (_, sorted, fraction) => at(sorted, SQL`greatest(ceil(${fraction} * len(${sorted})), 1)`).sql,
);

const interpolatedBySorting = percentile((call, sorted, fraction) => {
  const place = SQL`(${fraction} * (len(${sorted}) - 1))`;
  const [low, high] = [at(sorted, SQL`floor(${place}) + 1`), at(sorted, SQL`ceil(${place}) + 1`)];
  const rest = new Expr(SQL`(${place} - floor(${place}))`, T.float8);
  const between = call.invoke('+', low, call.invoke('*', call.invoke('-', high, low), rest));
  return SQL`CASE WHEN ${rest} = 0 THEN ${low} ELSE ${between} END`;
});

/** With more, a fraction times a count could come too near a whole number. */
const MAX_FRACTION_DECIMALS = 4;

/**
 * The decimals of a constant fraction whose product with any count is either whole, or far from it. That holds if its
 * float is off by no more than 2^-54 of it, as for 0.9, 0.95 and 0.99. DuckDB and PostgreSQL then pick the same rows.
 */
function plainDecimals(call: Call, { facts: { constant: fraction } }: Expr): number | undefined {
  if (typeof fraction !== 'number' || !(fraction > 0 && fraction <= 1) || isDescending(call)) return undefined;
  const written = parseDecimal(String(fraction));
  if (!written || written.scale > MAX_FRACTION_DECIMALS) return undefined;
  const meant = written.unscaled << 128n;
  const error = BigInt(fraction * 2 ** 128) * ten(written.scale) - meant;
  return abs(error) << 54n <= meant ? written.scale : undefined;
}

/** DuckDB's own selects the value without sorting. */
const discrete: Emitter = (call, fraction, value) =>
  plainDecimals(call, fraction) !== undefined &&
  /^(SMALLINT|INTEGER|BIGINT|DOUBLE|DECIMAL\(\d+,\d+\)|DATE|TIMESTAMP|TIMESTAMPTZ)$/.test(value.type.storage)
    ? call.aggregate('quantile_disc', value, fraction)
    : discreteBySorting(call, fraction, value);

/** A value's digits and a fraction's decimals must be this few together, for the rounding below to be safe. */
const MAX_RECOVERED_DIGITS = 14;

/**
 * DuckDB's `quantile_cont` interpolates by another formula, which differs in the last bits. But `quantile_disc` gives one of
 * its two values. If those have a known scale, the other follows by rounding, and PostgreSQL's formula can be used.
 */
function interpolatedBySelecting(call: Call, fraction: Expr, value: Expr): Sql | undefined {
  const decimals = plainDecimals(call, fraction);
  if (decimals === undefined || value.facts.volatile) return undefined;
  const between = (low: Sql, high: Sql, rest: Sql): Sql =>
    SQL`CASE WHEN ${rest} = 0 THEN ${low} ELSE ${low} + (${high} - ${low}) * ${rest} END`;
  const place = SQL`(${fraction} * (${call.aggregate('count', value)} - 1))`;
  const rest = SQL`(${place} - floor(${place}))`;
  const source = value.facts.castFrom ?? value;
  const shape = isInteger(source.type) || isNumeric(source.type) ? shapeOf(source.type) : undefined;
  const selected = shape && isInteger(source.type) ? source : value;
  const picked = (at: Expr | Sql): Sql => SQL`CAST(${call.aggregate('quantile_disc', selected, at)} AS DOUBLE)`;
  // A negative fraction counts from the top, which for the median gives the other value.
  if (fraction.facts.constant === 0.5) return between(picked(fraction), picked(SQL`-0.5e0`), rest);
  if (!shape || shape.precision + decimals > MAX_RECOVERED_DIGITS) return undefined;
  const [one, near] = [picked(fraction), call.aggregate('quantile_cont', selected, fraction)];
  const weight = SQL`CASE WHEN ${rest} > 0 AND ${near} > ${one} THEN ${rest} ELSE 1 - ${rest} END`;
  const other = SQL`round((${one} + (${near} - ${one}) / ${weight}) * 1e${shape.scale}) / 1e${shape.scale}`;
  // Adding zero mends a zero that was rounded from below, and so has a minus.
  return SQL`(${between(SQL`least(${one}, ${other})`, SQL`greatest(${one}, ${other})`, rest)} + 0)`;
}

const interpolated: Emitter = (call, fraction, value) =>
  interpolatedBySelecting(call, fraction, value) ?? interpolatedBySorting(call, fraction, value);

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
      new Expr(SQL.of(interpolatedBySorting(call, fractions, value)), fractions.type),
    'percentile_cont(float8, interval) interval': interpolatedBySorting,
    'percentile_cont(_float8, interval) _interval': (call, fractions, value) =>
      new Expr(SQL.of(interpolatedBySorting(call, fractions, value)), arrayOf(T.interval, fractions.type.dimensions)),
    'percentile_disc(float8, anyelement) anyelement': discrete,
    'percentile_disc(_float8, anyelement) anyarray': discreteBySorting,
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
