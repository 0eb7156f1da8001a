/** What the grammar writes with an operator or a keyword between operands. */

import type { A_Expr, A_Expr_Kind, Node } from '@pgsql/types';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T, traitsOf } from '../../types/builtin.js';
import { isUnknown } from '../coercion/casts.js';
import { coerce } from '../coercion/coerce.js';
import { isInteger, isNumeric } from '../coercion/numeric.js';
import { derived, type Expr, sharing, sharingIfLong } from '../expr.js';
import { itemsOf, namesOf, nodeAs, required } from '../parse/nodes.js';
import type { Scope } from '../scope.js';
import { applyOperator } from './calls.js';
import { comparable, compare, logical, negation } from './comparison.js';
import { expression } from './expression.js';
import { inList, quantified } from './quantified.js';
import { rowSubquery } from './subqueries.js';

interface Operation {
  readonly scope: Scope;
  readonly symbol: string;
  readonly left: Expr;
  readonly rexpr: Node;
  readonly location?: number;
  right(): Expr;
}

function between({ scope, left, rexpr, location }: Operation, symmetric: boolean): Expr {
  const bounds = itemsOf(rexpr).map((node) => expression(node, scope));
  const test = (value: Expr, low: Expr, high: Expr): Expr => {
    const range = (from: Expr, to: Expr): Expr =>
      logical('AND', [compare(scope, '>=', value, from, location), compare(scope, '<=', value, to, location)]);
    return symmetric ? logical('OR', [range(low, high), range(high, low)]) : range(low, high);
  };
  const [low, high] = [required(bounds[0]), required(bounds[1])];
  const sql = sharingIfLong([left], (value) => test(value, low, high).sql);
  return derived(sql, T.bool, [left, low, high]);
}

function nullIf({ scope, left, right, location }: Operation): Expr {
  const [a, b] = comparable(scope, left, right(), '=', location);
  const isEqual = (x: Expr, y: Expr): Expr => compare(scope, '=', x, y, location);
  const value = isUnknown(left.type)
    ? a
    : isNumeric(b.type) && isInteger(left.type)
      ? coerce(scope, left, T.numeric)
      : left;
  const unlessEqual = (sql: Sql): Sql => SQL`CASE WHEN ${isEqual(a, b)} THEN NULL ELSE ${sql} END`;
  const { exact, scale } = left.facts;
  return derived(
    sharing([value, a, b], (result, x, y) => SQL`CASE WHEN ${isEqual(x, y)} THEN NULL ELSE ${result} END`),
    traitsOf(value.type).usesTextOperators ? T.text : value.type,
    [a, b],
    { exact: exact && unlessEqual(exact), scale },
  );
}

function binary({ scope, symbol, left, right, location }: Operation): Expr {
  const operand = right();
  const result = applyOperator(scope, symbol, [left, operand], location);
  // PostgreSQL works out a filter's constants before it reads a row. DuckDB would not get to them in an empty table.
  const isCertain = scope.clause === 'WHERE' && !scope.guards && !scope.args && !scope.trace && isInteger(result.type);
  if (isCertain && '/%'.includes(symbol) && typeof left.facts.constant === 'number' && operand.facts.constant === 0)
    throw scope.analyzer.error('division_by_zero', 'division by zero');
  return result;
}

const OPERATIONS: Readonly<Record<A_Expr_Kind, (operation: Operation) => Expr>> = {
  AEXPR_OP: binary,
  AEXPR_LIKE: binary,
  AEXPR_ILIKE: binary,
  AEXPR_SIMILAR: binary,
  AEXPR_OP_ANY: ({ scope, symbol, left, right, location }) => quantified(scope, symbol, false, left, right(), location),
  AEXPR_OP_ALL: ({ scope, symbol, left, right, location }) => quantified(scope, symbol, true, left, right(), location),
  AEXPR_DISTINCT: ({ scope, left, right, location }) => compare(scope, 'IS DISTINCT FROM', left, right(), location),
  AEXPR_NOT_DISTINCT: ({ scope, left, right, location }) =>
    compare(scope, 'IS NOT DISTINCT FROM', left, right(), location),
  AEXPR_NULLIF: nullIf,
  AEXPR_IN({ scope, symbol, left, rexpr, location }) {
    const member = inList(
      scope,
      left,
      itemsOf(rexpr).map((node) => expression(node, scope)),
      location,
    );
    return symbol === '=' ? member : negation(member);
  },
  AEXPR_BETWEEN: (operation) => between(operation, false),
  AEXPR_NOT_BETWEEN: (operation) => negation(between(operation, false)),
  AEXPR_BETWEEN_SYM: (operation) => between(operation, true),
  AEXPR_NOT_BETWEEN_SYM: (operation) => negation(between(operation, true)),
};

export function operation({ kind = 'AEXPR_OP', name, lexpr, rexpr, location }: A_Expr, scope: Scope): Expr {
  const symbol = namesOf(name).at(-1) ?? '';
  const operand = required(rexpr);
  if (!lexpr) return applyOperator(scope, symbol, [expression(operand, scope)], location);
  const sublink = nodeAs(lexpr, 'RowExpr') && nodeAs(operand, 'SubLink');
  const right = (): Expr =>
    sublink?.subLinkType === 'EXPR_SUBLINK' ? rowSubquery(sublink, scope) : expression(operand, scope);
  return OPERATIONS[kind]({ scope, symbol, left: expression(lexpr, scope), rexpr: operand, right, location });
}
