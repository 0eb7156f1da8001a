/** Expressions and queries as the catalog shows them. */

import type { Node, ResTarget, SelectStmt, TypeName } from '@pgsql/types';
import { deparseSync } from 'pgsql-deparser';
import { sequenceNamed } from '../functions/sequences.js';
import { quoteText } from '../pg/quote.js';
import type { Relation, SchemaMember, StoredExpression } from '../schema/model.js';
import { visibleName } from '../schema/names.js';
import type { Analyzer } from '../translate/analyzer.js';
import { isUnknown } from '../translate/coercion/casts.js';
import { baseOf, coerce } from '../translate/coercion/coerce.js';
import { isInteger, isNumeric } from '../translate/coercion/numeric.js';
import { resolveType } from '../translate/coercion/type-names.js';
import type { Expr } from '../translate/expr.js';
import { isStar } from '../translate/expressions/columns.js';
import { COMPARISONS, partnerOf } from '../translate/expressions/comparison.js';
import { expression } from '../translate/expressions/expression.js';
import { fullName } from '../translate/full-name.js';
import {
  constantText,
  dispatch,
  findAll,
  type Handlers,
  itemsOf,
  namesOf,
  nodeAs,
  nodesOf,
  qualifiedName,
  relationName,
  required,
  valueFunctionName,
} from '../translate/parse/nodes.js';
import { quoteIfNeeded } from '../translate/parse/parser.js';
import type { SessionView } from '../translate/plan.js';
import { tableRange } from '../translate/query/relations.js';
import { rootScope } from '../translate/root-scope.js';
import { namesOfRanges, type Scope } from '../translate/scope.js';
import { T } from '../types/builtin.js';
import { formatText } from '../types/codec.js';
import { formatType } from '../types/modifiers.js';
import type { SqlType } from '../types/sql-type.js';

function typeText(type: SqlType): string {
  return (
    (type.schema === undefined ? '' : `${quoteIfNeeded(type.schema)}.`) +
    formatType(type).replace(/^character$/, 'bpchar')
  );
}

/** A copy in which the user's objects have their schemas' names, so that it means the same on any search path. */
function qualified<Tree>(tree: Tree, session: SessionView): Tree {
  const { schema, searchPath } = session;
  const copy = structuredClone(tree);
  const common = new Set(findAll(copy, 'CommonTableExpr').map(({ ctename }) => ctename));
  const place = (member: SchemaMember): string => visibleName(member.namespace, schema.defaultCatalog);
  const names = (member: SchemaMember): Node[] => [place(member), member.name].map((sval) => ({ String: { sval } }));
  for (const range of findAll(copy, 'RangeVar')) {
    const relation =
      range.schemaname || !common.has(range.relname) ? schema.findRelation(relationName(range), searchPath) : undefined;
    if (relation) Object.assign(range, { catalogname: undefined, schemaname: place(relation) });
  }
  for (const call of findAll(copy, 'FuncCall')) {
    const [found] = schema.findFunctions(qualifiedName(namesOf(call.funcname)), searchPath);
    if (found) call.funcname = names(found);
  }
  for (const { typeName } of findAll(copy, 'TypeCast')) {
    const found = schema.findType(qualifiedName(namesOf(typeName?.names)), searchPath);
    if (found && typeName) typeName.names = names(found);
  }
  return copy;
}

export const printQuery = (query: SelectStmt): string => deparseSync({ SelectStmt: query }, { pretty: true });

/** Spells out a lone `*`, which must not grow with its table, and gives the outputs the view's `names`. */
function withOutputs(query: SelectStmt, outputs: readonly string[], names: readonly string[]): SelectStmt {
  if (query.larg) return { ...query, larg: withOutputs(query.larg, outputs, names) };
  const targets = nodesOf(query.targetList, 'ResTarget');
  const stars = targets.map(({ val }) => nodeAs(val, 'ColumnRef')).filter((column) => column && isStar(column));
  if (targets.length === 0 || stars.length > 1 || new Set(outputs).size < outputs.length) return query;
  const spelled = targets.flatMap((target, index): ResTarget[] => {
    const star = nodeAs(target.val, 'ColumnRef');
    if (!star || !isStar(star)) return [target];
    return outputs.slice(index, index + outputs.length - targets.length + 1).map((sval) => ({
      val: { ColumnRef: { fields: star.fields?.with(-1, { String: { sval } }) } },
    }));
  });
  // ORDER BY and GROUP BY may use an output's own name.
  const mayRename = !query.sortClause && !query.groupClause;
  const named = spelled.map((target, index) =>
    names[index] !== outputs[index] && (mayRename || !target.name) ? { ...target, name: names[index] } : target,
  );
  return { ...query, targetList: named.map((ResTarget) => ({ ResTarget })) };
}

export function querySource(
  query: SelectStmt,
  { session }: Analyzer,
  outputs: readonly string[],
  names: readonly string[],
): string {
  return printQuery(withOutputs(qualified(query, session), outputs, names));
}

interface Place {
  readonly scope: Scope;
  /** The type that a literal here takes. */
  readonly wanted?: SqlType;
}

const typeOf = (node: Node, scope: Scope): SqlType => expression(node, scope).type;

function literal(node: Node, { scope, wanted = T.text }: Place): string {
  const value = expression(node, scope);
  const { constant = null } = value.facts;
  if (constant === null) return `NULL::${typeText(baseOf(wanted))}`;
  if (!isUnknown(value.type))
    return String(constant).startsWith('-') || value.type.name === 'int8'
      ? `'${constant}'::${typeText(value.type)}`
      : String(constant);
  const typed = coerce(scope, value, baseOf(wanted), 'explicit');
  const text =
    typed.isConstant && !wanted.name.startsWith('reg')
      ? formatText(typed.type, typed.facts.constant ?? '', scope.analyzer.session.format)
      : String(constant);
  if (wanted.name === 'bool') return String(text === 't');
  return wanted.name === 'int4' && !text.startsWith('-') ? text : `${quoteText(text)}::${typeText(baseOf(wanted))}`;
}

/** The type that a literal takes beside `partner`, where the operator alone settles that. */
function literalType(symbol: string | undefined, partner: SqlType | undefined): SqlType {
  if (!partner || symbol === undefined) return T.text;
  if (COMPARISONS.has(symbol) || partner.category === 'S' || partner.category === 'N') return partnerOf(partner);
  return ['->', '->>', '?'].includes(symbol) ? T.text : T.unknown;
}

/** An operand, with the casts that PostgreSQL would add to it. */
function operand(node: Node, scope: Scope, symbol?: string, other?: Node): string {
  const [type, partner] = [typeOf(node, scope), other && typeOf(other, scope)];
  const text = print(node, { scope, wanted: literalType(symbol, partner) });
  if (type.name === 'varchar') return `(${text})::text`;
  const isWidened =
    partner &&
    ((isInteger(type) && isNumeric(partner)) || (partner.name === 'float8' && (isInteger(type) || isNumeric(type))));
  return isWidened ? `(${text})::${typeText(baseOf(partner))}` : text;
}

function castText(arg: Node, typeName: TypeName, scope: Scope): string {
  const type = resolveType(scope.analyzer, typeName);
  if (nodeAs(arg, 'A_ArrayExpr') && !nodeAs(arg, 'A_ArrayExpr')?.elements) return `ARRAY[]::${typeText(type)}`;
  if (nodeAs(arg, 'A_Const') && isUnknown(typeOf(arg, scope)) && type.typmod < 0)
    return literal(arg, { scope, wanted: type });
  return `(${print(arg, { scope, wanted: type })})::${typeText(type)}`;
}

const PRINTERS: Handlers<Place, string | undefined> = {
  SQLValueFunction: ({ op = '', typmod = -1 }) =>
    valueFunctionName(op).toUpperCase() + (op.endsWith('_N') ? `(${Math.max(typmod, 0)})` : ''),
  A_Const: (A_Const, place) => (place.wanted && isUnknown(place.wanted) ? undefined : literal({ A_Const }, place)),
  ColumnRef: ({ fields }) => quoteIfNeeded(namesOf(fields).at(-1) ?? ''),
  TypeCast: ({ arg, typeName }, { scope }) => castText(required(arg), required(typeName), scope),
  A_ArrayExpr({ elements = [] }, { scope, wanted }) {
    if (!wanted?.element || elements.some((element) => nodeAs(element, 'A_ArrayExpr'))) return undefined;
    return `ARRAY[${elements.map((element) => print(element, { scope, wanted: wanted.element })).join(', ')}]`;
  },
  NullTest: ({ arg, nulltesttype }, { scope }) =>
    `(${print(required(arg), { scope })} IS ${nulltesttype === 'IS_NULL' ? '' : 'NOT '}NULL)`,
  BoolExpr({ boolop, args = [] }, { scope }) {
    const terms = args.map((arg) => print(arg, { scope, wanted: T.bool }));
    return boolop === 'NOT_EXPR' ? `(NOT ${terms[0]})` : `(${terms.join(boolop === 'AND_EXPR' ? ' AND ' : ' OR ')})`;
  },
  A_Expr({ kind, name, lexpr, rexpr }, { scope }) {
    const symbol = namesOf(name).at(-1);
    if (!lexpr || !rexpr) return undefined;
    const pair = (by: string | undefined, right: Node | undefined): string =>
      `(${operand(lexpr, scope, by, right)} ${by} ${operand(required(right), scope, by, lexpr)})`;
    const items = itemsOf(rexpr);
    if (kind === 'AEXPR_OP' || kind === 'AEXPR_LIKE' || kind === 'AEXPR_ILIKE') return pair(symbol, rexpr);
    if (kind === 'AEXPR_BETWEEN') return `(${pair('>=', items[0])} AND ${pair('<=', items[1])})`;
    if (kind !== 'AEXPR_IN') return undefined;
    const type = typeOf(lexpr, scope);
    const array = `ARRAY[${items.map((item) => print(item, { scope, wanted: type })).join(', ')}]`;
    return `(${operand(lexpr, scope)} ${symbol} ${symbol === '=' ? 'ANY' : 'ALL'} (${type.name === 'varchar' ? `(${array})::text[]` : array}))`;
  },
  FuncCall({ funcname, args = [], funcformat }, { scope }) {
    const { session } = scope.analyzer;
    const name = namesOf(funcname).filter((part) => part !== 'pg_catalog');
    const sequence = name.join() === 'nextval' ? constantText(nodeAs(args[0], 'TypeCast')?.arg ?? args[0]) : undefined;
    if (sequence !== undefined)
      return `nextval(${quoteText(fullName(session, sequenceNamed(session, sequence)))}::regclass)`;
    const [first, second] = args;
    if (name.join() === 'timezone' && funcformat === 'COERCE_SQL_SYNTAX' && first && second)
      return `(${operand(second, scope)} AT TIME ZONE ${operand(first, scope)})`;
    if (
      funcformat !== 'COERCE_EXPLICIT_CALL' ||
      session.schema.findFunctions(qualifiedName(name), session.searchPath).length > 0
    )
      return undefined;
    const parameters = parameterTypes(scope, name, args);
    const list = args.map((arg, index) =>
      nodeAs(arg, 'A_Const') ? print(arg, { scope, wanted: parameters[index] ?? T.unknown }) : operand(arg, scope),
    );
    return `${name.map(quoteIfNeeded).join('.')}(${list.join(', ')})`;
  },
};

/** Text, for each place where every overload that has it takes text; else a literal is left bare. */
function parameterTypes({ analyzer }: Scope, name: readonly string[], args: readonly Node[]): (SqlType | undefined)[] {
  const overloads = analyzer.registry
    .overloads(name.join())
    .filter(({ parameters }) => parameters.length >= args.length);
  return args.map((_, index) =>
    overloads.length > 0 && overloads.every(({ parameters }) => parameters[index]?.type === T.text)
      ? T.text
      : undefined,
  );
}

/** PostgreSQL's own spelling for the common shapes, and a plain one for the rest. */
function print(node: Node, place: Place): string {
  const spelled = dispatch(PRINTERS, node, place);
  if (spelled !== undefined) return spelled;
  const plain = deparseSync(qualified(node, place.scope.analyzer.session), { pretty: false });
  return nodeAs(node, 'A_Expr') || nodeAs(node, 'BooleanTest') ? `(${plain})` : plain;
}

/** Where a table's own columns, and nothing else, can be named. */
export function rowScope(analyzer: Analyzer, clause: string, table?: Relation): Scope {
  return rootScope(analyzer, clause, table && namesOfRanges(tableRange(table, undefined)));
}

export function storedExpression(node: Node, scope: Scope, value: Expr): StoredExpression {
  return { source: print(node, { scope, wanted: value.type }), sql: value.sql.text };
}

export function columnsIn(node: Node, table: Relation): string[] {
  const names = findAll(node, 'ColumnRef').map(({ fields }) => namesOf(fields).at(-1));
  return [...new Set(names)].flatMap((name) => table.columns.find((column) => column.name === name)?.name ?? []);
}
