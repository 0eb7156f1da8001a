/** A query's FROM items. */

import type { Alias, JoinExpr, Node, RangeFunction, RangeTableSample, RangeVar } from '@pgsql/types';
import { type ColumnId, type FromItem, nodesIn, type Parts, type UsingColumn } from '../../schema/definition-tree.js';
import type { Relation } from '../../schema/model.js';
import {
  dispatch,
  type Handlers,
  itemsOf,
  namesOf,
  nodeAs,
  nodesOf,
  relationName,
  required,
} from '../../translate/parse/nodes.js';
import { quoteIfNeeded } from '../../translate/parse/parser.js';
import { withNamedOptions } from '../../translate/query/reader-arguments.js';
import { joinNames, type Names, type Range, type ScopeColumn } from '../../translate/scope.js';
import { T } from '../../types/builtin.js';
import { namedTypeParts } from './constants.js';
import { listed, memberLine, parts } from './parts.js';
import { type Place, termAt } from './place.js';

interface Item {
  readonly id: number;
  readonly parts: Parts;
  readonly names: Names;
}

interface Context {
  readonly place: Place;
  readonly names: Names;
}

const rangeOf = ({ ranges }: Names): Range => required(ranges[0]);

function idOf(column: ScopeColumn | undefined, { resolution }: Place): ColumnId {
  const known = required(resolution.columns.get(required(column)));
  return { item: known.item, column: known.column };
}

/** Lets references find the item under its name. `ids` are those of the range's columns. */
function expose(id: number, range: Range, ids: readonly ColumnId[], { resolution, query }: Place): void {
  resolution.ranges.set(range.columns, id);
  for (const [index, column] of range.columns.entries())
    resolution.columns.set(column, { ...required(ids[index]), through: id, query });
  for (const column of range.systemColumns ?? [])
    resolution.columns.set(column, { item: id, column: column.name, through: id, query });
}

function aliasesOf(alias: Alias | undefined, ids: readonly ColumnId[]): Pick<FromItem, 'alias' | 'columnAliases'> {
  const columnAliases = namesOf(alias?.colnames).map((name, index) => ({ ...required(ids[index]), name }));
  return { alias: alias?.aliasname, columnAliases: columnAliases.length > 0 ? columnAliases : undefined };
}

/** A view may pass on the whole rows of what it reads. */
function noteRowTypes({ columns, dependsOn }: Relation, place: Place): void {
  if (!columns.some(({ type }) => (type.element ?? type).fields)) return;
  const { rowTypes } = place.resolution;
  for (const used of dependsOn.flatMap((oid) => place.scope.analyzer.session.schema.relationWithOid(oid) ?? [])) {
    if (rowTypes.has(used)) continue;
    rowTypes.add(used);
    noteRowTypes(used, place);
  }
}

/** Any item but a join. One that is not the user's relation keeps the columns that it has now, under their aliases. */
function leaf(body: Parts, alias: Alias | undefined, facts: Omit<FromItem, 'id'>, { place, names }: Context): Item {
  const id = ++place.resolution.lastItem;
  const range = rangeOf(names);
  const ids = range.columns.map((_, index) => ({
    item: id,
    column: range.table?.columns[index]?.name ?? String(index),
  }));
  expose(id, range, ids, place);
  if (range.table) noteRowTypes(range.table, place);
  const own = range.table
    ? aliasesOf(alias, ids)
    : {
        alias: alias?.aliasname,
        columns: range.columns.map(({ name }) => name),
        listsColumns: alias?.colnames ? true : undefined,
      };
  place.query.items.push({ id, ...own, ...facts });
  return { id, names, parts: parts(body, { kind: 'alias', item: id }) };
}

function relation(node: RangeVar, context: Context): Item {
  const { analyzer, tables } = context.place.scope;
  const { session } = analyzer;
  const name = relationName(node);
  const only = node.inh ? '' : 'ONLY ';
  const isCommon = name.schema === undefined && tables.has(name.name);
  const isSystem = !isCommon && analyzer.registry.relation(name, session) !== undefined;
  if (!isCommon && !isSystem) {
    const { oid } = rangeOf(context.names).table ?? required(session.schema.findAnySequence(name, session.searchPath));
    return leaf(parts(only, { kind: 'object', oid }), node.alias, { object: oid }, context);
  }
  const isStandard = isSystem && !analyzer.registry.relation({ schema: 'pg_catalog', name: name.name }, session);
  const schema = isStandard ? 'information_schema.' : isSystem && tables.has(name.name) ? 'pg_catalog.' : '';
  return leaf([schema + quoteIfNeeded(name.name)], node.alias, { name: name.name }, context);
}

function functions(node: RangeFunction, context: Context): Item {
  const { place, names } = context;
  const definitions = (nodes: readonly Node[]): { name: string; type: Parts }[] =>
    nodesOf(nodes, 'ColumnDef').map(({ colname = '', typeName }) => ({
      name: quoteIfNeeded(colname),
      type: namedTypeParts(required(typeName), place),
    }));
  const calls = (node.functions ?? []).map((entry) => {
    const [call, list] = itemsOf(entry);
    const columns = definitions(itemsOf(list)).map(({ name, type }) => parts(`${name} `, type));
    return parts(callInFrom(required(call), place), columns.length > 0 && parts(' AS (', listed(columns), ')'));
  });
  const isLateral = nodesIn(calls.flat()).some(
    (part) => part.kind === 'row' || (part.kind === 'column' && place.query.items.some(({ id }) => id === part.item)),
  );
  const body = parts(
    (node.lateral || isLateral) && 'LATERAL ',
    node.is_rowsfrom ? parts('ROWS FROM(', listed(calls), ')') : calls[0],
    node.ordinality && ' WITH ORDINALITY',
  );
  const columnTypes = node.coldeflist && definitions(node.coldeflist).map(({ type }) => type);
  return leaf(
    body,
    node.alias,
    { alias: rangeOf(names).name, listsColumns: true, columnTypes, rowTypes: rangeOf(names).rowTypes },
    context,
  );
}

/** Only in FROM may `unnest` have several arguments, and a cast must be spelled as a call. */
function callInFrom(node: Node, place: Place): Parts {
  const [call, cast] = [nodeAs(node, 'FuncCall'), nodeAs(node, 'TypeCast')];
  if (cast) {
    const type = namedTypeParts(required(cast.typeName), place);
    return parts('CAST(', termAt(required(cast.arg), place).parts, ' AS ', type, ')');
  }
  const named = call && withNamedOptions(call, place.scope);
  if (named && named !== call) return termAt({ FuncCall: named }, place).parts;
  if (!call?.args?.[1] || namesOf(call.funcname).at(-1) !== 'unnest') return termAt(node, place).parts;
  return parts('UNNEST(', listed(call.args.map((arg) => termAt(arg, place).parts)), ')');
}

function sampled({ relation: table, method, args = [], repeatable }: RangeTableSample, { place }: Context): Item {
  const inner = fromItem(required(table), place);
  const list = (nodes: readonly Node[]): Parts => listed(nodes.map((node) => termAt(node, place).parts));
  const sample = parts(` TABLESAMPLE ${namesOf(method).join('.')} (`, list(args), ')');
  return { ...inner, parts: parts(inner.parts, sample, repeatable && parts(' REPEATABLE (', list([repeatable]), ')')) };
}

/** NATURAL becomes USING. The merged columns come first among the join's `columns`. */
function usingColumns(
  node: JoinExpr,
  id: number,
  sides: readonly Names[],
  columns: readonly ScopeColumn[],
  place: Place,
): UsingColumn[] {
  const named = (side: number, name: string): ScopeColumn | undefined =>
    sides[side]?.columns.find((column) => column.name === name);
  const shared = required(sides[0]).columns.flatMap(({ name }) => (named(1, name) ? name : []));
  return (node.isNatural ? shared : namesOf(node.usingClause)).map((name, index) => {
    const [left, right] = [named(0, name), named(1, name)];
    const merged = required(columns[index]);
    if (merged !== left && merged !== right)
      place.resolution.columns.set(merged, { item: id, column: String(index), query: place.query });
    return { name, left: idOf(left, place), right: idOf(right, place), merged: idOf(merged, place) };
  });
}

function condition(node: JoinExpr, id: number, hasUsing: boolean, place: Place): Parts {
  if (hasUsing) return parts(' USING (', { kind: 'using', item: id }, ')');
  if (!node.quals) return parts(node.jointype !== 'JOIN_INNER' && ' ON TRUE');
  return parts(' ON ', { kind: 'parentheses', layout: 'plain', parts: termAt(node.quals, place, T.bool).parts });
}

/** The alias of a USING list matters only as a whole row: its columns are the join's own. */
function usingAlias({ join_using_alias: alias }: JoinExpr, { place, names }: Context): Parts {
  const range = alias && names.ranges.findLast(({ name }) => name === alias.aliasname);
  if (!range) return [];
  const id = ++place.resolution.lastItem;
  place.resolution.ranges.set(range.columns, id);
  place.query.items.push({ id, alias: range.name, columns: range.columns.map(({ name }) => name) });
  return parts(' AS ', { kind: 'name', item: id });
}

function join(node: JoinExpr, { place, names }: Context): Item {
  const [left, right] = [fromItem(required(node.larg), place), fromItem(required(node.rarg), place)];
  const id = ++place.resolution.lastItem;
  const columns = required(place.resolution.trace.joins.get(node));
  const using = usingColumns(node, id, [left.names, right.names], columns, place);
  const ids = columns.map((column) => idOf(column, place));
  place.query.items.push({ id, ...aliasesOf(node.alias, ids), join: { left: left.id, right: right.id, using } });
  const scope = { ...place.scope, ...joinNames(left.names, right.names) };
  const kind = (node.jointype ?? '').replace('JOIN_', '');
  const word = kind !== 'INNER' ? `${kind} JOIN` : node.quals || using.length > 0 ? 'JOIN' : 'CROSS JOIN';
  const inner = nodeAs(node.rarg, 'JoinExpr');
  const body = parts(
    left.parts,
    `${memberLine(place.indent)} ${word} `,
    inner && !inner.alias ? { kind: 'parentheses', layout: 'pretty', parts: right.parts } : right.parts,
    condition(node, id, using.length > 0, { ...place, scope }),
    usingAlias(node, { place, names }),
  );
  if (!node.alias) return { id, names, parts: [{ kind: 'parentheses', layout: 'plain', parts: body }] };
  expose(id, rangeOf(names), ids, place);
  return { id, names, parts: parts('(', body, ')', { kind: 'alias', item: id }) };
}

const ITEMS: Handlers<Context, Item> = {
  RangeVar: relation,
  RangeFunction: functions,
  RangeSubselect({ lateral, subquery, alias }, context) {
    const { place, names } = context;
    const query = place.resolution.query(required(nodeAs(subquery, 'SelectStmt')), place, { names: 'own' });
    return leaf(parts(lateral && 'LATERAL ', '(', query, ')'), alias, { alias: rangeOf(names).name }, context);
  },
  RangeTableSample: sampled,
  JoinExpr: join,
};

export function fromItem(node: Node, outer: Place): Item {
  const { scope, names } = required(outer.resolution.trace.items.get(node));
  return required(dispatch(ITEMS, node, { place: { ...outer, scope }, names }));
}
