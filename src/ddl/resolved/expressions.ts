/** An expression of the parse tree as parts of a definition's tree. */

import type { CaseExpr, Node, SubLink } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import type { Parts } from '../../schema/definition-tree.js';
import { isUnknown } from '../../translate/coercion/casts.js';
import { partnerOf } from '../../translate/expressions/comparison.js';
import {
  dispatch,
  type Handlers,
  kindOf,
  namesOf,
  nodeAs,
  nodesOf,
  required,
  valueFunctionName,
} from '../../translate/parse/nodes.js';
import { quoteIfNeeded } from '../../translate/parse/parser.js';
import { T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import { callTerm } from './calls.js';
import { arrayTerm, castTerm, constantTerm, implicitlyCast } from './constants.js';
import { comparedType, connectiveTerm, operatorTerm } from './operators.js';
import { atom, line, listed, operand, operation, parts, type Term } from './parts.js';
import { type Place, termAt, typeAt } from './place.js';
import { indirectionTerm, memberTerm, referenceTerm, starTerms } from './references.js';

interface Context {
  readonly node: Node;
  readonly place: Place;
  readonly wanted?: SqlType;
}

function caseTerm({ arg, args, defresult }: CaseExpr, { node, place: outer }: Context): Term {
  const type = typeAt(node, outer);
  const place = { ...outer, indent: outer.indent + 4 };
  const tested = arg ? partnerOf(typeAt(arg, place)) : T.bool;
  const branches = nodesOf(args, 'CaseWhen').flatMap(({ expr, result }) =>
    parts(
      `${line(place.indent)}WHEN `,
      termAt(required(expr), place, tested).parts,
      ' THEN ',
      implicitlyCast(required(result), type, place).parts,
    ),
  );
  return atom(
    `${line(outer.indent)}CASE`,
    arg && parts(' ', termAt(arg, place, T.text).parts),
    branches,
    `${line(place.indent)}ELSE `,
    implicitlyCast(defresult ?? { A_Const: { isnull: true } }, type, place).parts,
    `${line(outer.indent)}END`,
  );
}

function rowMembers(nodes: readonly Node[], place: Place, wanted?: SqlType): Parts {
  const members = nodes.flatMap((node, index) => {
    const type = wanted?.fields?.length === nodes.length ? wanted.fields[index]?.type : undefined;
    return (nodeAs(node, 'ColumnRef') && starTerms(node, place)) || memberTerm(node, place, type);
  });
  return listed(members.map((member) => member.parts));
}

function subqueryTerm({ subLinkType: kind, testexpr, operName, subselect }: SubLink, { place }: Context): Term {
  const select = required(nodeAs(subselect, 'SelectStmt'));
  const query = parts('(', place.resolution.query(select, place, { names: 'unseen' }), ')');
  if (kind === 'ARRAY_SUBLINK') return { parts: parts('ARRAY', query), binding: 'operator' };
  if (!testexpr)
    return { parts: kind === 'EXISTS_SUBLINK' ? parts('(EXISTS ', query, ')') : query, binding: 'operator' };
  const row = nodeAs(testexpr, 'RowExpr');
  const member = place.resolution.trace.outputs.get(select)?.[0]?.expr.type ?? T.text;
  const tested = row?.args?.[1]
    ? parts('(', rowMembers(row.args, place), ')')
    : operand(implicitlyCast(testexpr, comparedType(typeAt(testexpr, place), member), place));
  const symbol = namesOf(operName).at(-1) ?? '=';
  const word = kind === 'ALL_SUBLINK' ? `${symbol} ALL` : symbol === '=' ? 'IN' : `${symbol} ANY`;
  return { parts: parts('(', tested, ` ${word} `, query, ')'), binding: 'operator' };
}

/** A construct whose arguments all take the type of its result. */
function choiceTerm(name: string, args: readonly Node[] | undefined, { node, place }: Context): Term {
  const type = typeAt(node, place);
  return atom(`${name}(`, listed((args ?? []).map((arg) => implicitlyCast(arg, type, place).parts)), ')');
}

const TERMS: Handlers<Context, Term> = {
  A_Const: (_, { node, place, wanted }) => constantTerm(node, place, wanted),
  ColumnRef: (reference, { place }) => referenceTerm(reference, place),
  ParamRef({ number }) {
    throw new PgError('undefined_parameter', `there is no parameter $${number}`);
  },
  TypeCast: (cast, { place }) => castTerm(cast, place),
  A_Expr: (operator, { place }) => operatorTerm(operator, place),
  BoolExpr: (connective, { place }) => connectiveTerm(connective, place),
  NullTest: ({ arg, nulltesttype }, { place }) =>
    operation(
      'operator',
      operand(termAt(required(arg), place)),
      nulltesttype === 'IS_NULL' ? ' IS NULL' : ' IS NOT NULL',
    ),
  BooleanTest: ({ arg, booltesttype = 'IS_TRUE' }, { place }) =>
    operation('operator', operand(termAt(required(arg), place, T.bool)), ` ${booltesttype.replaceAll('_', ' ')}`),
  FuncCall: (call, { place }) => callTerm(call, place),
  CaseExpr: caseTerm,
  CoalesceExpr: ({ args }, context) => choiceTerm('COALESCE', args, context),
  MinMaxExpr: ({ op, args }, context) => choiceTerm(op === 'IS_GREATEST' ? 'GREATEST' : 'LEAST', args, context),
  SubLink: subqueryTerm,
  A_ArrayExpr: ({ elements = [] }, { node, place }) =>
    arrayTerm(elements, required(typeAt(node, place).element), place),
  A_Indirection: (indirection, { place }) => indirectionTerm(indirection, place),
  RowExpr: ({ args = [] }, { place, wanted }) => atom('ROW(', rowMembers(args, place, wanted), ')'),
  SQLValueFunction: ({ op = '', typmod = 0 }) =>
    atom(valueFunctionName(op).toUpperCase(), op.endsWith('_N') && `(${Math.max(typmod, 0)})`),
  CollateClause({ arg, collname }, { place, wanted }) {
    const inner = required(arg);
    const term = termAt(inner, place, isUnknown(typeAt(inner, place)) ? (wanted ?? T.text) : undefined);
    return operation('loose', operand(term), ` COLLATE ${quoteIfNeeded(namesOf(collname).at(-1) ?? '')}`);
  },
  GroupingFunc: ({ args = [] }, { place }) =>
    atom('GROUPING(', listed(args.map((arg) => termAt(arg, place).parts)), ')'),
};

export function term(node: Node, place: Place, wanted?: SqlType): Term {
  const found = dispatch(TERMS, node, { node, place, wanted });
  if (!found) throw unsupported(`storing an expression of the kind ${kindOf(node)}`);
  return found;
}
