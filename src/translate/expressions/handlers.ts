/** The translation of each kind of expression node. */

import type {
  A_Const,
  BooleanTest,
  CollateClause,
  GroupingFunc,
  Node,
  NullTest,
  ParamRef,
  SQLValueFunction,
  TypeCast,
} from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import { SQL } from '../../sql/fragment.js';
import { T, traitsOf } from '../../types/builtin.js';
import { parseText } from '../../types/codec.js';
import { withModifiers } from '../../types/modifiers.js';
import { numericTypeOf } from '../../types/numeric-type.js';
import { coerce, condition, parameterValue, rowOf } from '../coercion/coerce.js';
import { calculate } from '../coercion/exact-numeric.js';
import { isNumeric, isVarying, VARYING } from '../coercion/numeric.js';
import { fieldOf } from '../coercion/text-io.js';
import { resolveType } from '../coercion/type-names.js';
import { constant, derived, Expr, stored } from '../expr.js';
import { type Handlers, locationOf, nodeAs, required, valueFunctionName } from '../parse/nodes.js';
import type { Scope } from '../scope.js';
import { arrayConstructor, indirection } from './arrays.js';
import { functionCall, invoke } from './calls.js';
import { collatedAs } from './collation.js';
import { columnReference, isStar, starColumns } from './columns.js';
import { caseExpression, coalesce, extreme } from './conditionals.js';
import { connective } from './connectives.js';
import { equalityKey } from './equality.js';
import { expression } from './expression.js';
import { operation } from './operations.js';
import { subquery } from './subqueries.js';

const MAX_PARAMETERS = 65535;

function literal({ ival, fval, boolval, bsval, sval, location }: A_Const, { analyzer }: Scope): Expr {
  const { format } = analyzer.session;
  if (ival) return constant(T.int4, ival.ival ?? 0);
  if (boolval) return constant(T.bool, boolval.boolval ?? false);
  if (bsval) return constant(T.bit, parseText(T.bit, bsval.bsval ?? '', format));
  if (fval?.fval === undefined) {
    const { sql, facts } = constant(T.unknown, sval ? (sval.sval ?? '') : null);
    return new Expr(sval ? sql : SQL`NULL`, T.unknown, { ...facts, location });
  }
  const text = fval.fval;
  const whole = /^-?\d+$/.test(text) ? BigInt(text) : undefined;
  if (whole !== undefined && BigInt.asIntN(32, whole) === whole) return constant(T.int4, Number(whole));
  if (whole !== undefined && BigInt.asIntN(64, whole) === whole) return constant(T.int8, whole);
  return wideNumber(text);
}

/** A number past DECIMAL's 38 digits is held as a key. */
function wideNumber(text: string): Expr {
  const digits = calculate('+', text, '0');
  try {
    return constant(numericTypeOf(text), digits);
  } catch {
    return constant(VARYING, digits);
  }
}

function parameter({ number = 0, location }: ParamRef, scope: Scope): Expr {
  const { analyzer, args } = scope;
  const found = args ? args[number - 1] : number > 0 && number <= MAX_PARAMETERS && parameterValue(scope, number);
  if (!found) throw analyzer.error('undefined_parameter', `there is no parameter $${number}`, location);
  return found;
}

function cast({ arg, typeName, location }: TypeCast, scope: Scope): Expr {
  const type = resolveType(scope.analyzer, required(typeName));
  const array = type.element && nodeAs(arg, 'A_ArrayExpr');
  const value = array ? arrayConstructor(array, scope, type) : expression(required(arg), scope);
  if (isNumeric(type) && !type.domain && !type.storage.startsWith('DECIMAL')) {
    return value.isConstant
      ? coerce(scope, constant(T.unknown, value.facts.constant?.toString() ?? null), type)
      : stored(isVarying(value.type) ? coerce(scope, value, T.text, 'explicit') : value, type);
  }
  const result = coerce(scope, value, type, 'explicit', location);
  return result.type.typmod >= 0 && type.typmod < 0 && !traitsOf(type).blankPadded
    ? result.as({ ...result.type, typmod: -1 })
    : result;
}

/** A row is null when all its fields are, and not null when none is. */
function nullTest({ arg, nulltesttype }: NullTest, scope: Scope): Expr {
  const value = expression(required(arg), scope);
  const tested = value.type.fields?.map((_, index) => fieldOf(value, index)) ?? [value];
  return derived(
    SQL`(${SQL.join(
      tested.map((one) => SQL`${one} IS ${nulltesttype === 'IS_NULL' ? '' : 'NOT '}NULL`),
      ' AND ',
    )})`,
    T.bool,
    [value],
  );
}

function booleanTest({ arg, booltesttype = 'IS_TRUE' }: BooleanTest, scope: Scope): Expr {
  const test = booltesttype.replaceAll('_', ' ');
  const value = condition(scope, expression(required(arg), scope), test, locationOf(arg));
  return derived(SQL`(${value} ${test.replace('UNKNOWN', 'NULL')})`, T.bool, [value]);
}

/** CURRENT_DATE and its like are functions of the same name in the libraries. */
function valueFunction({ op = 'SVFOP_USER', typmod = 0 }: SQLValueFunction, scope: Scope): Expr {
  const value = invoke(scope, valueFunctionName(op), []);
  return op.endsWith('_N') ? coerce(scope, value, withModifiers(value.type, [typmod]), 'explicit') : value;
}

function collated(clause: CollateClause, scope: Scope): Expr {
  const value = expression(required(clause.arg), scope);
  return value.as(collatedAs(scope.analyzer, value.type, clause, true));
}

function grouping({ args = [] }: GroupingFunc, scope: Scope): Expr {
  const keys = args.map((node) => equalityKey(expression(node, scope)));
  const sql = SQL`CAST(GROUPING(${SQL.join(keys)}) AS INTEGER)`;
  scope.level.computed.push(sql);
  return new Expr(sql, T.int4);
}

function members(nodes: readonly Node[], scope: Scope): Expr[] {
  return nodes.flatMap((node) => {
    const reference = nodeAs(node, 'ColumnRef');
    return reference && isStar(reference)
      ? starColumns(scope, reference).map(({ expr }) => expr)
      : expression(node, scope);
  });
}

export const EXPRESSION_HANDLERS: Handlers<Scope, Expr> = {
  A_Const: literal,
  ColumnRef: (node, scope) => columnReference(node, scope).expr,
  ParamRef: parameter,
  TypeCast: cast,
  A_Expr: operation,
  BoolExpr: connective,
  NullTest: nullTest,
  BooleanTest: booleanTest,
  FuncCall: functionCall,
  CaseExpr: caseExpression,
  CoalesceExpr: coalesce,
  MinMaxExpr: extreme,
  SubLink: subquery,
  A_ArrayExpr: (node, scope) => arrayConstructor(node, scope),
  A_Indirection: indirection,
  RowExpr: ({ args = [] }, scope) => rowOf(members(args, scope)),
  SQLValueFunction: valueFunction,
  CollateClause: collated,
  GroupingFunc: grouping,
  CurrentOfExpr() {
    throw unsupported('WHERE CURRENT OF in a WITH query or under EXPLAIN');
  },
  SetToDefault({ location }, { analyzer }) {
    throw analyzer.error('syntax_error', 'DEFAULT is not allowed in this context', location);
  },
};
