/** What the grammar writes with an operator or a keyword between operands. */

import type { A_Expr, A_Expr_Kind, BoolExpr, Node } from '@pgsql/types';
import type { Parts } from '../../schema/definition-tree.js';
import { isUnknown } from '../../translate/coercion/casts.js';
import { baseOf } from '../../translate/coercion/coerce.js';
import { commonType } from '../../translate/coercion/common-type.js';
import { isFloat, isInteger, isNumeric } from '../../translate/coercion/numeric.js';
import { Expr } from '../../translate/expr.js';
import { COMPARISONS, partnerOf } from '../../translate/expressions/comparison.js';
import { findAll, itemsOf, namesOf, nodeAs, required } from '../../translate/parse/nodes.js';
import { bindArguments, candidates } from '../../translate/routines/overloads.js';
import { arrayOf, elementOf, T, traitsOf } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import { arrayTerm, implicitlyCast, typeParts, withCast } from './constants.js';
import { atom, type Binding, listed, operand, operation, parts, type Term } from './parts.js';
import { type Place, termAt, typeAt, valueAt } from './place.js';

const BINDINGS: Readonly<Record<string, Binding>> = {
  '+': 'sum',
  '-': 'sum',
  '*': 'product',
  '/': 'product',
  '%': 'product',
};

/** The type that PostgreSQL's comparison takes for a value beside one of type `other`. */
export function comparedType(type: SqlType, other: SqlType): SqlType {
  if (isUnknown(type)) return partnerOf(other);
  if (type.fields) return other;
  if (type.oid === T.citext.oid && other.category === 'S' && other.oid !== type.oid) return T.text;
  if (type.name === 'varchar' && other.name !== 'bpchar') return T.text;
  if (isFloat(other) && (isInteger(type) || isNumeric(type))) return T.float8;
  return isInteger(type) && isNumeric(other) ? T.numeric : type;
}

function operandTypes(symbol: string, values: readonly Expr[], { scope }: Place): SqlType[] {
  const types = values.map(({ type }) => type);
  const [left, right] = types;
  if (left && right && COMPARISONS.has(symbol)) return [comparedType(left, right), comparedType(right, left)];
  const args = values.map((value) => ({ value }));
  const [match] = candidates(scope.analyzer.registry.overloads(symbol), args, true);
  return match ? bindArguments(scope, match, () => required(values[0])).args.map(({ type }) => type) : types;
}

function operands(symbol: string, nodes: readonly Node[], place: Place): Term[] {
  // A row's subquery has several columns, and no value of its own.
  if (nodes.some((node) => nodeAs(node, 'SubLink')) && nodes.some((node) => nodeAs(node, 'RowExpr')))
    return nodes.map((node) => termAt(node, place));
  const values = nodes.map((node) => valueAt(node, place));
  const types = operandTypes(symbol, values, place);
  return nodes.map((node, index) => implicitlyCast(node, required(types[index]), place));
}

interface Operation {
  readonly symbol: string;
  readonly left: Node;
  readonly right: Node;
  readonly place: Place;
}

/** PostgreSQL tests two rows that are written out for equality member by member. */
function rowEquality(at: Operation): Term | undefined {
  const [left, right] = [at.left, at.right].map((node) => nodeAs(node, 'RowExpr')?.args);
  if (!left || !right || !['=', '<>'].includes(at.symbol) || findAll([left, right], 'A_Star').length > 0)
    return undefined;
  if ([...left, ...right].some((member) => typeAt(member, at.place).fields)) return undefined;
  const tests = left.map((member, index) => binary({ ...at, left: member, right: required(right[index]) }));
  return tests.length === 1 ? tests[0] : connected(at.symbol === '=' ? 'AND' : 'OR', tests);
}

/** An operator between spaces. One that an extension brings needs its schema's name in a dump. */
function symbolParts(symbol: string, nodes: readonly Node[], place: Place): Parts {
  const types = nodes.filter((node) => !nodeAs(node, 'SubLink')).map((node) => typeAt(node, place));
  const own = types.find((type) => traitsOf(type).isExtension);
  // Of the operators of text, citext has only the comparisons and the matches, and only with its own kind.
  const isText = COMPARISONS.has(symbol)
    ? types.some((type) => type.category === 'S' && type.oid !== own?.oid)
    : !symbol.includes('~');
  if (!own || (own.oid === T.citext.oid && isText)) return [` ${symbol} `];
  return parts(' ', { kind: 'extension', extension: own.name, name: symbol }, ' ');
}

function binary(at: Operation, word = at.symbol): Term {
  const { symbol, left, right, place } = at;
  const expanded = word === symbol ? rowEquality(at) : undefined;
  if (expanded) return expanded;
  const [a, b] = operands(symbol, [left, right], place);
  const binding = BINDINGS[word] ?? 'operator';
  const between = word === symbol ? symbolParts(symbol, [left, right], place) : ` ${word} `;
  return operation(binding, operand(required(a), binding, true), between, operand(required(b), binding));
}

function connected(word: 'AND' | 'OR', terms: readonly Term[]): Term {
  const members = terms.map((term) => operand(term, word));
  return operation(word, listed(members, ` ${word} `));
}

const negated = (term: Term): Term => operation('NOT', 'NOT ', operand(term, 'NOT'));

export function connectiveTerm({ boolop, args = [] }: BoolExpr, place: Place): Term {
  const terms = args.map((node) => termAt(node, place, T.bool));
  return boolop === 'NOT_EXPR' ? negated(required(terms[0])) : connected(boolop === 'AND_EXPR' ? 'AND' : 'OR', terms);
}

function quantified({ symbol, left, right, place }: Operation, word: 'ANY' | 'ALL'): Term {
  const [value, array] = [valueAt(left, place), valueAt(right, place)];
  const element = elementOf(array.type) ?? partnerOf(value.type);
  const [own = value.type, member = element] = operandTypes(symbol, [value, new Expr(array.sql, element)], place);
  const list =
    isUnknown(array.type) || member.oid !== element.oid
      ? implicitlyCast(right, arrayOf(isUnknown(array.type) ? element : member), place)
      : termAt(right, place);
  return operation(
    'loose',
    operand(implicitlyCast(left, own, place)),
    symbolParts(symbol, [left], place),
    `${word} (`,
    operand(list),
    ')',
  );
}

/** PostgreSQL nests the comparisons of a list in pairs. A long one would be too deep to translate again. */
const MAX_NESTED_TESTS = 20;

/** PostgreSQL makes an array of a list without columns, and else compares with each member. */
function inList(at: Operation): Term {
  const { symbol, left, place } = at;
  const items = itemsOf(at.right);
  const value = valueAt(left, place);
  const common = commonType([value.type, ...items.map((item) => typeAt(item, place))]);
  if (items.length > 1 && common && !common.element && !common.fields && findAll(items, 'ColumnRef').length === 0) {
    const [own, member] = [comparedType(value.type, common), comparedType(common, value.type)];
    const array = arrayTerm(items, baseOf(common), place);
    const cast = parts({ kind: 'implicit', parts: parts('::', typeParts(arrayOf(member))) });
    const list = member.oid === common.oid ? array : withCast(array, cast);
    const word = symbol === '=' ? 'ANY' : 'ALL';
    return operation(
      'loose',
      operand(implicitlyCast(left, own, place)),
      symbolParts(symbol, [left], place),
      `${word} (`,
      list.parts,
      ')',
    );
  }
  if (items.length > 1 && !value.isRepeatable) {
    const members = items.map((item) => termAt(item, place, common).parts);
    return operation(
      'loose',
      operand(termAt(left, place)),
      symbol === '=' ? ' IN (' : ' NOT IN (',
      listed(members),
      ')',
    );
  }
  const word = symbol === '=' ? 'OR' : 'AND';
  const tests = items.map((right) => binary({ ...at, right }));
  return tests.length > MAX_NESTED_TESTS ? connected(word, tests) : tests.reduce((a, b) => connected(word, [a, b]));
}

/** The symbol is the keywords, as in NOT BETWEEN SYMMETRIC. */
function between(at: Operation, isNegated: boolean, isSymmetric: boolean): Term {
  const { symbol, left, place } = at;
  const [low, high] = itemsOf(at.right);
  const value = valueAt(left, place);
  if (value.facts.volatile) {
    const bounds = [low, high].map((bound) => operand(termAt(required(bound), place, value.type)));
    return operation('loose', operand(termAt(left, place)), ` ${symbol} `, listed(bounds, ' AND '));
  }
  const range = (from: Node | undefined, to: Node | undefined): Term =>
    connected(isNegated ? 'OR' : 'AND', [
      binary({ ...at, symbol: isNegated ? '<' : '>=', right: required(from) }),
      binary({ ...at, symbol: isNegated ? '>' : '<=', right: required(to) }),
    ]);
  return isSymmetric ? connected(isNegated ? 'AND' : 'OR', [range(low, high), range(high, low)]) : range(low, high);
}

const OPERATIONS: Readonly<Record<A_Expr_Kind, (at: Operation) => Term>> = {
  AEXPR_OP: (at) => binary(at),
  AEXPR_LIKE: (at) => binary(at),
  AEXPR_ILIKE: (at) => binary(at),
  AEXPR_SIMILAR: (at) => binary(at),
  AEXPR_OP_ANY: (at) => quantified(at, 'ANY'),
  AEXPR_OP_ALL: (at) => quantified(at, 'ALL'),
  AEXPR_DISTINCT: (at) => binary(at, 'IS DISTINCT FROM'),
  AEXPR_NOT_DISTINCT: (at) => negated(binary(at, 'IS DISTINCT FROM')),
  AEXPR_NULLIF: ({ symbol, left, right, place }) =>
    atom('NULLIF(', listed(operands(symbol, [left, right], place).map((term) => term.parts)), ')'),
  AEXPR_IN: inList,
  AEXPR_BETWEEN: (at) => between(at, false, false),
  AEXPR_NOT_BETWEEN: (at) => between(at, true, false),
  AEXPR_BETWEEN_SYM: (at) => between(at, false, true),
  AEXPR_NOT_BETWEEN_SYM: (at) => between(at, true, true),
};

export function operatorTerm({ kind = 'AEXPR_OP', name, lexpr, rexpr }: A_Expr, place: Place): Term {
  const symbol = namesOf(name).at(-1) ?? '';
  const right = required(rexpr);
  if (!lexpr) return operation('operator', `${symbol} `, operand(required(operands(symbol, [right], place)[0])));
  const isNullTest = nodeAs(right, 'A_Const')?.isnull && !typeAt(lexpr, place).fields;
  if (isNullTest && (kind === 'AEXPR_DISTINCT' || kind === 'AEXPR_NOT_DISTINCT'))
    return operation(
      'operator',
      operand(termAt(lexpr, place)),
      kind === 'AEXPR_DISTINCT' ? ' IS NOT NULL' : ' IS NULL',
    );
  return OPERATIONS[kind]({ symbol, left: lexpr, right, place });
}
