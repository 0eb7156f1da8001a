/** Array constructors and subscripts. */

import type { A_ArrayExpr, A_Indices, A_Indirection, Node } from '@pgsql/types';
import { raiseSql } from '../../engine/raise.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { arrayOf, elementOf, T } from '../../types/builtin.js';
import { MAX_DIMENSIONS, tooManyDimensions } from '../../types/codecs/array-literal.js';
import { memberType } from '../../types/literal.js';
import type { SqlType } from '../../types/sql-type.js';
import { canCoerce, lowerBoundOf } from '../coercion/casts.js';
import { coerce, resolved, typeName } from '../coercion/coerce.js';
import { unify } from '../coercion/common-type.js';
import { spelledMembers } from '../coercion/numeric-choice.js';
import { spelled, spellingOf, withSpelling } from '../coercion/spelled.js';
import { constant, derived, Expr, mapList, sharing } from '../expr.js';
import { locationOf, nodeAs, nodesOf, required } from '../parse/nodes.js';
import type { Scope } from '../scope.js';
import { invoke } from './calls.js';
import { selectField } from './columns.js';
import { expression } from './expression.js';
import { flattened } from './flatten.js';
import { askDuckdb } from './passthrough.js';

export const listOf = (member: SqlType): SqlType => arrayOf(member.element ?? member, (member.dimensions ?? 0) + 1);

/** `wanted` is the array type that a cast around it asks for. */
export function arrayConstructor({ elements = [], location }: A_ArrayExpr, scope: Scope, wanted?: SqlType): Expr {
  if (elements.length === 0) {
    if (wanted) return constant(arrayOf(wanted.element ?? wanted), []);
    throw scope.analyzer.error('indeterminate_datatype', 'cannot determine type of empty array', location, {
      hint: 'Explicitly cast to the desired type, for example ARRAY[]::integer[].',
    });
  }
  const items = elements.map((node) => {
    const nested = nodeAs(node, 'A_ArrayExpr');
    const item = nested ? arrayConstructor(nested, scope, wanted) : expression(node, scope);
    return wanted?.element
      ? coerce(scope, item, item.type.element ? wanted : wanted.element, 'explicit', location)
      : item;
  });
  const { type, values } = unify(scope, items, 'ARRAY', location);
  const listed = (members: readonly Expr[]): Expr =>
    new Expr(SQL`[${SQL.join(members)}]`, listOf(members[0]?.type ?? type));
  if (!type.element) {
    const digits = spelledMembers(type, items, values);
    return derived(listed(values).sql, listOf(type), values, {
      members: values,
      spelling: digits ? () => listed(digits()) : spellingOf(values, listed),
    });
  }
  const ragged = raiseSql(
    'array_subscript_error',
    "'multidimensional arrays must have array expressions with matching dimensions'",
  );
  const sql = sharing(
    values,
    (...rows) =>
      SQL`CASE WHEN ${SQL.join(
        rows.map((row) => SQL`len(${row}) <> len(${rows[0]})`),
        ' OR ',
      )} THEN ${ragged} ELSE [${SQL.join(rows)}] END`,
  );
  return derived(sql, listOf(type), values);
}

function sliced(array: Expr, bounds: readonly Expr[]): Sql {
  const [low, high, ...inner] = bounds;
  if (!low || !high) return array.sql;
  const cut = SQL`list_slice(${array}, CASE WHEN ${low} < 1 THEN 1 ELSE ${low} END, CASE WHEN ${high} < 0 THEN 0 ELSE ${high} END)`;
  return inner.length > 0 ? mapList(cut, memberType(array.type), (row) => sliced(row, inner)) : cut;
}

/** `bounds` are the lower and the upper of each dimension in turn. A slice with no elements has no dimensions. */
function slice(array: Expr, bounds: readonly Expr[]): Expr {
  const type = lowerBoundOf(array.type) === 1 ? array.type : listOf(memberType(array.type));
  const sql = sharing([array, ...bounds], (list, ...shared) => {
    if (shared.length === 2) return sliced(list, shared);
    const isKnown = SQL`${SQL.join([list, ...shared], ' IS NOT NULL AND ')} IS NOT NULL`;
    if (shared.length > 2 * (type.dimensions ?? 1)) return SQL`CASE WHEN ${isKnown} THEN ${constant(type, [])} END`;
    const cut = new Expr(sliced(list, shared), type);
    return SQL`CASE WHEN ${isKnown} THEN CASE WHEN len(${flattened(cut)}) > 0 THEN ${cut} ELSE [] END END`;
  });
  return derived(sql, type, [array, ...bounds], {
    spelling: spellingOf([array], ([second = array]) => slice(second, bounds)),
  });
}

export function arraySubscript(scope: Scope, node: Node): Expr {
  const index = expression(node, scope);
  if (canCoerce(index.type, T.int4, 'assignment')) return coerce(scope, index, T.int4, 'assignment');
  throw scope.analyzer.error('datatype_mismatch', 'array subscript must have type integer', locationOf(node));
}

/** Each is an integer or a text. */
export function jsonbSubscripts(scope: Scope, indices: readonly A_Indices[]): Expr[] {
  return indices.map(({ uidx, is_slice }) => {
    if (!uidx || is_slice) throw scope.analyzer.error('datatype_mismatch', 'jsonb subscript does not support slices');
    const key = expression(uidx, scope);
    const type = [T.text, T.int4].find((wanted) => canCoerce(key.type, wanted));
    if (type) return coerce(scope, key, type);
    const message = `subscript type ${typeName(key.type)} is not supported`;
    throw scope.analyzer.error('datatype_mismatch', message, locationOf(uidx));
  });
}

export function subscript(
  scope: Scope,
  value: Expr,
  indices: readonly A_Indices[],
  location: number | undefined,
): Expr {
  const key = (node: Node | undefined): Expr => expression(required(node), scope);
  if (value.type.oid === T.jsonb.oid)
    return jsonbSubscripts(scope, indices).reduce(
      (json, step) => invoke(scope, '#>', [json, pathTo(scope, step)]),
      value,
    );
  if (/^(MAP|STRUCT)\(.*\)$/s.test(value.type.storage) && !value.type.fields) {
    return indices.reduce(
      (nested, { uidx }) =>
        askDuckdb(scope, nested.type.storage.startsWith('MAP') ? 'map_extract_value' : 'array_extract', [
          nested,
          key(uidx),
        ]),
      value,
    );
  }
  const element = elementOf(value.type);
  if (!element && value.type.oid === T.name.oid && indices[0])
    return derived(SQL`substr(${value}, ${key(indices[0].uidx)} + 1, 1)`, T.char, [value]);
  if (!element) {
    throw scope.analyzer.error(
      'datatype_mismatch',
      `cannot subscript type ${typeName(value.type)} because it does not support subscripting`,
      location,
    );
  }
  if (indices.length > MAX_DIMENSIONS) throw tooManyDimensions(indices.length);
  const position = (node: Node | undefined): Expr | undefined => {
    const index = node && arraySubscript(scope, node);
    return index && lowerBoundOf(value.type) === 0 ? derived(SQL`(${index} + 1)`, T.int4, [index]) : index;
  };
  if (indices.some(({ is_slice }) => is_slice))
    return slice(
      value,
      indices.flatMap(({ lidx, uidx }) => [
        position(lidx) ?? constant(T.int4, 1),
        position(uidx) ?? constant(T.int4, 2 ** 31 - 1),
      ]),
    );
  if (indices.length !== (value.type.dimensions ?? 1)) return constant(element, null);
  const places = indices.flatMap(({ uidx }) => position(uidx) ?? []);
  // DuckDB counts a negative index from the end, and has nothing at 0.
  const path = places.map((place) => SQL`[${Number(place.facts.constant) > 0 ? place : SQL`greatest(${place}, 0)`}]`);
  const memberOf = (array: Expr): Expr =>
    derived(SQL`(${array})${SQL.join(path, '')}`, elementOf(array.type) ?? element, [array, ...places]);
  return withSpelling(memberOf(value), memberOf(spelled(value)));
}

function pathTo(scope: Scope, key: Expr): Expr {
  const text = coerce(scope, key, T.text, 'explicit');
  return new Expr(SQL`[${text}]`, arrayOf(T.text), { members: [text] });
}

export function indirection({ arg, indirection: steps = [] }: A_Indirection, scope: Scope): Expr {
  const location = locationOf(arg);
  let value = resolved(scope, expression(required(arg), scope));
  for (let at = 0; at < steps.length; ) {
    const field = nodeAs(steps[at], 'String');
    const end = steps.findIndex((step, index) => index > at && !nodeAs(step, 'A_Indices'));
    const run = field ? [] : nodesOf(steps.slice(at, end < 0 ? undefined : end), 'A_Indices');
    if (field) value = selectField(scope, value, field.sval ?? '', location);
    else if (run.length > 0) value = subscript(scope, value, run, location);
    at += Math.max(1, run.length);
  }
  return value;
}
