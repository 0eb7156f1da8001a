/** Calls of functions, with their ORDER BY, FILTER and OVER. */

import type { FuncCall, Node, SortBy, WindowDef } from '@pgsql/types';
import type { Parts } from '../../schema/definition-tree.js';
import { CITEXT_FUNCTIONS, extensionWith } from '../../schema/extensions.js';
import { findType } from '../../translate/coercion/type-names.js';
import { resolveFunction } from '../../translate/expressions/calls.js';
import { usesNativeSequence } from '../../translate/expressions/passthrough.js';
import { frameWords } from '../../translate/expressions/windows.js';
import { constantText, namesOf, nodeAs, nodesOf, qualifiedName, required } from '../../translate/parse/nodes.js';
import { quoteIfNeeded } from '../../translate/parse/parser.js';
import { T } from '../../types/builtin.js';
import { explicitlyCast, implicitlyCast, typeParts, withCast } from './constants.js';
import { atom, listed, operand, parts, type Term } from './parts.js';
import { type Place, termAt, typeAt, valueAt } from './place.js';

/** What follows a sort key, where it is not the default. */
export function directionText({ sortby_dir, sortby_nulls, useOp }: SortBy): string {
  const descending = sortby_dir === 'SORTBY_DESC' || namesOf(useOp).at(-1) === '>';
  if (descending) return sortby_nulls === 'SORTBY_NULLS_LAST' ? ' DESC NULLS LAST' : ' DESC';
  return sortby_nulls === 'SORTBY_NULLS_FIRST' ? ' NULLS FIRST' : '';
}

/** A key of ORDER BY, GROUP BY or PARTITION BY. */
export function keyParts(node: Node, place: Place, term = termAt(node, place, T.text)): Parts {
  const [first, second] = term.parts;
  const isColumn = typeof first === 'object' && first.kind === 'column' && second === undefined;
  if (isColumn || nodeAs(node, 'A_Const')) return term.parts;
  // PostgreSQL puts a call in parentheses, and most casts are calls.
  const isCall = nodeAs(node, 'FuncCall') || (nodeAs(node, 'TypeCast') && typeAt(node, place).category !== 'S');
  return isCall ? parts('(', term.parts, ')') : [{ kind: 'parentheses', layout: 'pretty', parts: term.parts }];
}

function sortList(nodes: readonly Node[] | undefined, key: (node: Node) => Parts): Parts {
  const keys = nodesOf(nodes, 'SortBy').map((sort) => parts(key(required(sort.node)), directionText(sort)));
  return parts('ORDER BY ', listed(keys));
}

function frameParts(window: WindowDef, place: Place): Parts | undefined {
  const words = frameWords(window);
  if (!words) return undefined;
  const key = nodesOf(window.orderClause, 'SortBy')[0]?.node;
  const keyType = key && words.unit === 'RANGE' ? typeAt(key, place) : undefined;
  const offsetType = keyType && (keyType.category === 'N' ? keyType : T.interval);
  const bound = (text: string, offset: Node | undefined): Parts =>
    parts(offset && termAt(offset, place, offsetType).parts, text.replace('%', ''));
  const [start, end] = [bound(words.start, window.startOffset), bound(words.end, window.endOffset)];
  return parts(words.unit, words.hasEnd ? parts(' BETWEEN ', start, ' AND ', end) : parts(' ', start), words.exclusion);
}

export function windowParts(window: WindowDef, place: Place): Parts {
  const { refname, partitionClause, orderClause } = window;
  const clauses = [
    refname && quoteIfNeeded(refname),
    partitionClause && parts('PARTITION BY ', listed(partitionClause.map((key) => keyParts(key, place)))),
    orderClause && sortList(orderClause, (key) => keyParts(key, place)),
    frameParts(window, place),
  ];
  return parts('(', listed(clauses.filter(Boolean), ' '), ')');
}

type Syntax = (args: readonly Parts[], node: FuncCall) => Parts | undefined;

/** The arguments with `words` between them, as in SUBSTRING(a FROM b FOR c). */
const worded = (name: string, args: readonly Parts[], words: readonly string[]): Parts =>
  parts(`${name}(`, ...args.map((arg, index) => parts(index > 0 && ` ${words[index - 1]} `, arg)), ')');

const trim =
  (side: string): Syntax =>
  ([text, characters]) =>
    parts(`TRIM(${side} `, characters && parts(characters, ' '), 'FROM ', text, ')');

/** The calls that the grammar has its own words for. */
const SYNTAXES: Readonly<Record<string, Syntax>> = {
  timezone: ([zone, value]) => value && parts('(', value, ' AT TIME ZONE ', zone, ')'),
  extract([, value], { args = [] }) {
    const field = constantText(args[0]) ?? '';
    return /^[a-z_]+$/.test(field) ? parts(`EXTRACT(${field} FROM `, value, ')') : undefined;
  },
  overlaps: (args) => parts('((', listed(args.slice(0, 2)), ') OVERLAPS (', listed(args.slice(2)), '))'),
  position: ([text, sought]) => parts('POSITION((', sought, ') IN (', text, '))'),
  substring: (args) => worded('SUBSTRING', args, ['FROM', 'FOR']),
  overlay: (args) => worded('OVERLAY', args, ['PLACING', 'FROM', 'FOR']),
  btrim: trim('BOTH'),
  ltrim: trim('LEADING'),
  rtrim: trim('TRAILING'),
};

interface Callee {
  readonly name: Parts;
  readonly args: readonly Term[];
  /** The call is a cast, as `int4(x)` is. */
  readonly cast?: Parts;
}

function calleeOf(node: FuncCall, place: Place): Callee {
  const { scope } = place;
  const { session } = scope.analyzer;
  const names = namesOf(node.funcname);
  const name = qualifiedName(names);
  const given = (node.args ?? []).map((arg) => {
    const named = nodeAs(arg, 'NamedArgExpr');
    return { name: named?.name, node: named?.arg ?? arg };
  });
  const keys = node.agg_within_group ? nodesOf(node.agg_order, 'SortBy').map((sort) => required(sort.node)) : [];
  const args = [
    ...given.map((arg) => ({ name: arg.name, value: valueAt(arg.node, place) })),
    ...keys.map((key) => ({ value: valueAt(key, place) })),
  ];
  const found =
    node.func_variadic || usesNativeSequence(scope, name.name, args) ? undefined : resolveFunction(scope, name, args);
  if (!found) {
    const type = args.length === 1 && !node.func_variadic ? findType(session, name) : undefined;
    return {
      name: [(names[0] === 'pg_catalog' ? names.slice(1) : names).map(quoteIfNeeded).join('.')],
      args: given.map((arg) => termAt(arg.node, place, type)),
      cast: type && parts('::', typeParts(type)),
    };
  }
  const { parameters, oid } = found.routine;
  const own = session.schema.findFunctions(name, session.searchPath).find((one) => one.oid === oid);
  const terms = given.map((arg, position) => {
    const index = arg.name === undefined ? position : parameters.findIndex((one) => one.name === arg.name);
    if ((parameters[index] ?? parameters.at(-1))?.type === 'any') return termAt(arg.node, place, T.unknown);
    const { type } = required(found.args[index]);
    if (node.funcformat === 'COERCE_SQL_SYNTAX' && name.name !== 'timezone') return termAt(arg.node, place, type);
    // With its arguments cast, the call keeps to its function when another of that name is made.
    return (own ? explicitlyCast : implicitlyCast)(arg.node, type, place);
  });
  const isOfCitext = CITEXT_FUNCTIONS.test(name.name) && found.args[0]?.type.oid === T.citext.oid;
  const extension = !own && (isOfCitext ? T.citext.name : extensionWith(name.name)?.name);
  if (extension) return { name: [{ kind: 'extension', extension, name: name.name }], args: terms };
  return { name: own ? [{ kind: 'object', oid: own.oid }] : [quoteIfNeeded(name.name)], args: terms };
}

export function callTerm(node: FuncCall, place: Place): Term {
  const { name, args, cast } = calleeOf(node, place);
  if (cast) return withCast(required(args[0]), cast);
  const plainName = namesOf(node.funcname).at(-1) ?? '';
  const syntax = node.funcformat === 'COERCE_SQL_SYNTAX' ? SYNTAXES[plainName] : undefined;
  const operands = args.map((arg) => (plainName === 'timezone' ? operand(arg) : arg.parts));
  const worded = syntax?.(operands, node);
  if (worded) return atom(worded);
  const list = args.map((arg, index) => {
    const label = nodeAs(node.args?.[index], 'NamedArgExpr')?.name;
    const isSpread = node.func_variadic && index === args.length - 1;
    return parts(isSpread && 'VARIADIC ', label && `${quoteIfNeeded(label)} => `, arg.parts);
  });
  // With DISTINCT, a sort key must be written as one of the arguments is, with its cast.
  const asArgument = (key: Node): Term | undefined => {
    const isKey = (arg: Node): boolean =>
      !nodeAs(arg, 'NamedArgExpr') && valueAt(arg, place).sql.equals(valueAt(key, place).sql);
    return node.agg_distinct ? args[(node.args ?? []).findIndex(isKey)] : undefined;
  };
  const order = node.agg_order && sortList(node.agg_order, (key) => keyParts(key, place, asArgument(key)));
  const { agg_filter: filter, over } = node;
  return atom(
    name,
    '(',
    node.agg_distinct && 'DISTINCT ',
    node.agg_star ? '*' : listed(list),
    order && parts(node.agg_within_group ? ') WITHIN GROUP (' : ' ', order),
    ')',
    filter && parts(' FILTER (WHERE ', termAt(filter, place, T.bool).parts, ')'),
    over && parts(' OVER ', over.name ? quoteIfNeeded(over.name) : windowParts(over, place)),
  );
}
