/** IN, ANY and ALL over lists and arrays. */

import { SQL, type Sql } from '../../sql/fragment.js';
import { arrayOf, elementOf, T } from '../../types/builtin.js';
import { isUnknown } from '../coercion/casts.js';
import { baseOf, coerce, condition } from '../coercion/coerce.js';
import { commonType } from '../coercion/common-type.js';
import { exactOf } from '../coercion/numeric.js';
import { constant, derived, Expr, mapList, sharing } from '../expr.js';
import type { Scope } from '../scope.js';
import { applyOperator } from './calls.js';
import { comparable, compare, inOneDecimal, logical, negation, partnerOf } from './comparison.js';
import { equalityKey } from './equality.js';
import { flattened, leaves } from './flatten.js';

export function inList(scope: Scope, value: Expr, items: readonly Expr[], location?: number): Expr {
  const common = commonType([value, ...items].map(({ type }) => type));
  const typed = (item: Expr): Expr =>
    common && isUnknown(item.type) ? coerce(scope, item, items.length > 1 ? baseOf(common) : partnerOf(common)) : item;
  if (value.type.fields || value.type.oid === T.jsonb.oid || (exactOf(value) && !value.facts.volatile))
    return logical(
      'OR',
      items.map((item) => compare(scope, '=', value, item, location)),
    );
  const pairs = items.map((item) => comparable(scope, typed(value), typed(item), '=', location));
  const [left = value] = pairs[0] ?? [];
  if (pairs.some(([a]) => !a.sql.equals(left.sql)))
    return logical(
      'OR',
      pairs.map(([a, b]) => compare(scope, '=', a, b)),
    );
  return derived(SQL`(${equalityKey(left)} IN (${SQL.join(pairs.map(([, b]) => equalityKey(b)))}))`, T.bool, [
    value,
    ...items,
  ]);
}

/** The elements of an array that is written out, or is a constant. */
function itemsOf({ type, facts: { constant: known, members } }: Expr): readonly Expr[] {
  return members ?? (known ? leaves(known).map((item) => constant(elementOf(type) ?? type, item)) : []);
}

/** So many constants are tested one by one, which lets an operator compile each. */
const MAX_EXPANDED_ITEMS = 16;

function membership(scope: Scope, value: Expr, list: Expr, location: number | undefined): Expr | undefined {
  const element = elementOf(list.type) ?? list.type;
  const [items, { parameter }] = [itemsOf(list), list.facts];
  if (items.length > 0) return inList(scope, value, items, location);
  if (!parameter || scope.clause !== 'WHERE' || value.type.fields) return undefined;
  // A join is far faster than a search of the list for each row.
  const [a, b] = inOneDecimal(comparable(scope, value, new Expr(SQL`member`, element), '=', location));
  return derived(
    SQL`CASE WHEN ${list} IS NOT NULL THEN ${equalityKey(a)} IN (SELECT ${equalityKey(b)} FROM unnest(${list}) AS members(member)) END`,
    T.bool,
    [value],
  );
}

export function quantified(
  scope: Scope,
  symbol: string,
  all: boolean,
  left: Expr,
  right: Expr,
  location?: number,
): Expr {
  const array = isUnknown(right.type) ? coerce(scope, right, arrayOf(partnerOf(left.type))) : right;
  const element = elementOf(array.type);
  if (!element)
    throw scope.analyzer.error('wrong_object_type', 'op ANY/ALL (array) requires array on right side', location);
  const list = flattened(array);
  const value = isUnknown(left.type) ? coerce(scope, left, partnerOf(element)) : left;
  const member = symbol === (all ? '<>' : '=') ? membership(scope, value, list, location) : undefined;
  if (member) return all ? negation(member) : member;
  const known = itemsOf(list);
  if (known.length > 0 && known.length <= MAX_EXPANDED_ITEMS && known.every(({ isConstant }) => isConstant)) {
    const test = (operand: Expr, item: Expr): Expr =>
      condition(scope, applyOperator(scope, symbol, [operand, item], location), 'ANY/ALL');
    const tests = (operand: Expr): Sql =>
      logical(
        all ? 'AND' : 'OR',
        known.map((item) => test(operand, item)),
      ).sql;
    return derived(sharing([value], tests), T.bool, [value]);
  }
  const sql = sharing([value, list], (operand, items) => {
    const results = mapList(items, element, (item) =>
      condition(scope, applyOperator(scope, symbol, [operand, item], location), 'ANY/ALL'),
    );
    return SQL`CASE WHEN list_contains(${results}, ${!all}) THEN ${!all} WHEN list_count(${results}) = len(${items}) THEN ${all} END`;
  });
  return derived(sql, T.bool, [value, array]);
}
