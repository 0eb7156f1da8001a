/** The select list, and the names that PostgreSQL gives its columns. */

import type { Node } from '@pgsql/types';
import { SQL, type Sql } from '../../sql/fragment.js';
import { arrayOf, isObjectName, T } from '../../types/builtin.js';
import type { ResultColumn } from '../../types/sql-type.js';
import { coerce, resolved } from '../coercion/coerce.js';
import { spelled } from '../coercion/spelled.js';
import { fieldOf } from '../coercion/text-io.js';
import type { Expr } from '../expr.js';
import { columnReference, isStar, starColumns } from '../expressions/columns.js';
import { expression } from '../expressions/expression.js';
import { dispatch, type Handlers, namesOf, nodeAs, nodesOf, required, valueFunctionName } from '../parse/nodes.js';
import type { Scope, ScopeColumn } from '../scope.js';

/** A weak name gives way to that of a cast around it. */
interface Name {
  readonly name?: string;
  readonly weak?: boolean;
}

const orWeak = (inner: Name, name: string | undefined): Name =>
  inner.name && !inner.weak ? inner : { name, weak: true };

const NAMERS: Handlers<undefined, Name> = {
  ColumnRef: ({ fields }) => ({ name: namesOf(fields).at(-1) }),
  A_Indirection: ({ arg, indirection }) =>
    namesOf(indirection).length > 0 ? { name: namesOf(indirection).at(-1) } : nameOf(arg),
  FuncCall: ({ funcname }) => ({ name: namesOf(funcname).at(-1) }),
  A_Expr: ({ kind }) => ({ name: kind === 'AEXPR_NULLIF' ? 'nullif' : undefined }),
  TypeCast: ({ arg, typeName }) => orWeak(nameOf(arg), namesOf(typeName?.names).at(-1)),
  CollateClause: ({ arg }) => nameOf(arg),
  CaseExpr: ({ defresult }) => orWeak(nameOf(defresult), 'case'),
  A_ArrayExpr: () => ({ name: 'array' }),
  RowExpr: () => ({ name: 'row' }),
  CoalesceExpr: () => ({ name: 'coalesce' }),
  GroupingFunc: () => ({ name: 'grouping' }),
  MinMaxExpr: ({ op }) => ({ name: op === 'IS_GREATEST' ? 'greatest' : 'least' }),
  SQLValueFunction: ({ op = 'SVFOP_USER' }) => ({ name: valueFunctionName(op) }),
  SubLink({ subLinkType, subselect }) {
    if (subLinkType === 'EXISTS_SUBLINK') return { name: 'exists' };
    if (subLinkType === 'ARRAY_SUBLINK') return { name: 'array' };
    let query = nodeAs(subselect, 'SelectStmt');
    while (query?.larg) query = query.larg;
    const [first] = nodesOf(query?.targetList, 'ResTarget');
    return subLinkType === 'EXPR_SUBLINK' ? { name: first ? (first.name ?? columnName(first.val)) : 'column1' } : {};
  },
};

function nameOf(node: Node | undefined): Name {
  return (node && dispatch(NAMERS, node, undefined)) ?? {};
}

export function columnName(node: Node | undefined): string {
  return nameOf(node).name ?? '?column?';
}

export function targetList(nodes: readonly Node[] | undefined, scope: Scope): ScopeColumn[] {
  return nodesOf(nodes, 'ResTarget').flatMap(({ name, val }) => {
    const reference = nodeAs(val, 'ColumnRef');
    if (reference)
      return isStar(reference)
        ? starColumns(scope, reference)
        : { ...columnReference(reference, scope), name: name ?? columnName(val) };
    const expr = expression(required(val), scope);
    if (!nodeAs(nodeAs(val, 'A_Indirection')?.indirection?.at(-1), 'A_Star'))
      return { name: name ?? columnName(val), expr };
    if (!expr.type.fields) throw scope.analyzer.error('wrong_object_type', `type ${expr.type.name} is not composite`);
    const apart = expr.facts.fields?.();
    return expr.type.fields.map((field, index) => ({
      name: expr.facts.aliases?.[index] ?? field.name,
      expr: apart?.[index] ?? fieldOf(expr, index),
    }));
  });
}

/** A value on its way to the client. What prints other than it is held travels as text, under its own type. */
export function shown(scope: Scope, untyped: Expr): Expr {
  const value = spelled(resolved(scope, untyped));
  const { type } = value;
  const scalar = type.element ?? type;
  if (!isObjectName(scalar)) return value;
  const text = coerce(scope, value, type.element ? arrayOf(T.text) : T.text, 'explicit');
  return text.as({ ...type, storage: text.type.storage });
}

export function resultColumns(columns: readonly ScopeColumn[], values: readonly Expr[]): ResultColumn[] {
  return columns.map(({ name, source, expr }, index) => ({ name, source, type: (values[index] ?? expr).type }));
}

/** A SELECT with no columns still has rows. */
export function selectList(values: readonly Expr[]): Sql {
  return values.length > 0 ? SQL.join(values.map((value, index) => SQL`${value} AS c${index + 1}`)) : SQL`NULL`;
}
