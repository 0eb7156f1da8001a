/** `array[n] = value`, `array[m:n] = values` and `jsonb[key] = value`. */

import type { A_Indices, Node } from '@pgsql/types';
import { raiseSql } from '../engine/raise.js';
import { PgError, unsupported } from '../pg/error.js';
import { quoteText } from '../pg/quote.js';
import type { Condition } from '../pg/sqlstate.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { isUnknown } from '../translate/coercion/casts.js';
import { assign, coerce, typeName } from '../translate/coercion/coerce.js';
import { constant, derived, type Expr, sharing } from '../translate/expr.js';
import { arraySubscript, jsonbSubscripts } from '../translate/expressions/arrays.js';
import { flattened } from '../translate/expressions/flatten.js';
import type { Scope } from '../translate/scope.js';
import { arrayOf, T } from '../types/builtin.js';
import type { Field, SqlType } from '../types/sql-type.js';

/** PostgreSQL's own limit. */
const MAX_ELEMENTS = 134_217_727;

/** The part of one dimension that is written. */
interface Span {
  readonly low: Sql;
  readonly high: Sql;
  /** The dimension's length before. */
  readonly length: Sql;
}

const sizeOf = ({ low, high }: Span): Sql => SQL`(CAST(${high} AS BIGINT) - ${low} + 1)`;

const refusal = (test: Sql, condition: Condition, message: string): Sql =>
  SQL`WHEN ${test} THEN ${raiseSql(condition, quoteText(message))}`;

/** `list` with `items` in the spans, row by row. `offset` counts those that are already placed. */
function written(list: Sql, [span, ...inner]: readonly Span[], items: Expr, offset = SQL`0`): Sql {
  if (!span) return SQL`${items}[${offset} + 1]`;
  const place = `place${inner.length}`;
  const old = SQL`${list}[${place}]`;
  const item = written(old, inner, items, SQL`(${offset} * ${sizeOf(span)} + ${place} - ${span.low})`);
  return SQL`list_transform(generate_series(1, greatest(len(${list}), ${span.high})), lambda ${place}:
    CASE WHEN ${place} BETWEEN ${span.low} AND ${span.high} THEN ${item} ELSE ${old} END)`;
}

/** Only an empty array, or one of one dimension, may grow. */
function checked(list: Expr, spans: readonly Span[], items: Expr, isOpen: boolean): Sql {
  const any = (test: (span: Span) => Sql): Sql => SQL`(${SQL.join(spans.map(test), ' OR ')})`;
  const isEmpty = SQL`coalesce(len(${list}), 0) = 0`;
  const count = SQL.join(spans.map(sizeOf), ' * ');
  const isOutside = any(({ low, high, length }) => SQL`${low} < 1 OR ${high} > ${length}`);
  const misplaced = any(({ low }) => SQL`${low} < 1 OR (${low} > 1 AND ${isEmpty})`);
  const cases = [
    isOpen &&
      refusal(
        SQL`${isEmpty} AND ${items} IS NOT NULL`,
        'array_subscript_error',
        'array slice subscript must provide both boundaries',
      ),
    refusal(
      any(({ low, high }) => SQL`${low} IS NULL OR ${high} IS NULL`),
      'null_value_not_allowed',
      'array subscript in assignment must not be null',
    ),
    SQL`WHEN ${items} IS NULL THEN ${list}`,
    refusal(
      any(({ low, high }) => SQL`${high} < ${low}`),
      'array_subscript_error',
      'upper bound cannot be less than lower bound',
    ),
    spans.length > 1 &&
      refusal(SQL`NOT ${isEmpty} AND ${isOutside}`, 'array_subscript_error', 'array subscript out of range'),
    refusal(
      any(({ high }) => SQL`${high} > ${MAX_ELEMENTS}`),
      'program_limit_exceeded',
      `array size exceeds the maximum allowed (${MAX_ELEMENTS})`,
    ),
    refusal(SQL`len(${items}) < ${count}`, 'array_subscript_error', 'source array too small'),
    refusal(misplaced, 'feature_not_supported', 'arrays must start at index 1'),
  ];
  return SQL`CASE ${SQL.join(cases.filter(Boolean), ' ')} ELSE ${written(list.sql, spans, items)} END`;
}

/** A slice takes the elements of an array of any shape. */
function sliceItems(scope: Scope, value: Expr, name: string, element: SqlType): Expr {
  const array = isUnknown(value.type) ? coerce(scope, value, arrayOf(element)) : value;
  return assign(scope, flattened(array), { name, type: arrayOf(element) });
}

function inArray(scope: Scope, array: Expr, indices: readonly A_Indices[], name: string, value: Expr): Expr {
  const { element, dimensions = 1 } = array.type;
  if (!element) {
    const message = `cannot subscript type ${typeName(array.type)} because it does not support subscripting`;
    throw new PgError('datatype_mismatch', message);
  }
  const isSlice = indices.some(({ is_slice }) => is_slice);
  if (indices.length > dimensions || (indices.length < dimensions && !isSlice))
    throw unsupported(`assignment with ${indices.length} subscripts to an array declared with ${dimensions}`);
  const position = (node: Node | undefined): Expr | undefined => node && arraySubscript(scope, node);
  const bounds = Array.from({ length: dimensions }, (_, depth) => {
    const { lidx, uidx, is_slice } = indices[depth] ?? { is_slice: true };
    const high = position(uidx);
    return [isSlice ? position(lidx) : high, high, is_slice && !(lidx && uidx)] as const;
  });
  const item = isSlice ? sliceItems(scope, value, name, element) : assign(scope, value, { name, type: element });
  const items = isSlice ? item : derived(SQL`[${item}]`, arrayOf(element), [item]);
  const given = bounds.flatMap(([low, high]) => [low ?? constant(T.int4, 1), high ?? constant(T.int4, null)]);
  const sql = sharing([array, items, ...given], (list, source, ...shared) => {
    const spans = bounds.map(([, high], depth): Span => {
      const length = SQL`coalesce(len(${list}${'[1]'.repeat(depth)}), 0)`;
      return { length, low: SQL.of(shared[2 * depth]), high: high ? SQL.of(shared[2 * depth + 1]) : length };
    });
    return checked(
      list,
      spans,
      source,
      bounds.some(([, , isOpen]) => isOpen),
    );
  });
  return derived(sql, array.type, [array, items, ...given]);
}

/** A NULL document starts as an array if the first subscript is an integer, and else as an object. */
function inJsonb(scope: Scope, json: Expr, indices: readonly A_Indices[], name: string, value: Expr): Expr {
  const keys = jsonbSubscripts(scope, indices);
  const path = keys.map((key) => coerce(scope, key, T.text, 'explicit'));
  const item = assign(scope, value, { name, type: T.jsonb });
  const sql = SQL`CAST(duckgres_jsonb_assign(
    coalesce(CAST(${json} AS VARCHAR), ${keys[0]?.type.oid === T.int4.oid ? "'[]'" : "'{}'"}),
    [${SQL.join(path)}],
    coalesce(CAST(${item} AS VARCHAR), 'null')
  ) AS JSON)`;
  return derived(sql, json.type, [json, item, ...keys]);
}

/** `whole` with `value` at the subscripts. */
export function withSubscripts(
  scope: Scope,
  whole: Expr,
  indices: readonly A_Indices[],
  { name }: Field,
  value: Expr,
): Expr {
  return (whole.type.oid === T.jsonb.oid ? inJsonb : inArray)(scope, whole, indices, name, value);
}
