/** Which columns of a table a query reads. A name counts unless it is sure to mean something else. */

import type { ColumnRef, Node, RangeVar, SelectStmt } from '@pgsql/types';
import type { Relation } from '../../schema/model.js';
import { findAll, namesOf, nodeAs, nodesOf } from '../../translate/parse/nodes.js';
import { isNode, walk } from './tree.js';

const SYSTEM_COLUMNS = ['ctid', 'rowid', 'tableoid'];
/** Only a grant on the whole table covers it. */
const NO_COLUMN = -1;

/** The columns of what a name in FROM stands for, as far as they are known. */
type ColumnsOf = (name: RangeVar) => readonly string[];

interface Reference {
  readonly node: ColumnRef;
  readonly isInSubquery: boolean;
}

const bareName = (node: Node | undefined): string | undefined => {
  const { fields = [] } = nodeAs(node, 'ColumnRef') ?? {};
  return fields.length === 1 ? namesOf(fields)[0] : undefined;
};

/** The columns that a subquery's own FROM is sure to have. */
function columnsInFrom(item: Node | undefined, columnsOf: ColumnsOf): readonly string[] {
  const [table, join] = [nodeAs(item, 'RangeVar'), nodeAs(item, 'JoinExpr')];
  if (table) return table.alias?.colnames ? [] : columnsOf(table);
  return join && !join.alias ? [join.larg, join.rarg].flatMap((side) => columnsInFrom(side, columnsOf)) : [];
}

/** In ORDER BY, a bare name means an output first. */
function withoutSortedOutputs({ sortClause, ...clauses }: SelectStmt): SelectStmt {
  const outputs = nodesOf(clauses.targetList, 'ResTarget').flatMap(({ name }) => name ?? []);
  const isOutput = (key: Node): boolean => outputs.some((name) => name === bareName(nodeAs(key, 'SortBy')?.node));
  return { ...clauses, sortClause: sortClause?.filter((key) => !isOutput(key)) };
}

/** The references that can reach the FROM items of `clauses`. */
function referencesIn(clauses: SelectStmt, columnsOf: ColumnsOf): Reference[] {
  const found: Reference[] = [];
  // A WITH query may hide any table.
  const lookUp = findAll(clauses, 'CommonTableExpr').length > 0 ? () => [] : columnsOf;
  const visit = (tree: unknown, hidden: readonly string[] | undefined): void =>
    walk(tree, (value) => {
      if (isNode(value, 'ColumnRef') && !hidden?.some((name) => name === bareName(value)))
        found.push({ node: value.ColumnRef, isInSubquery: hidden !== undefined });
      // Without LATERAL, a subquery in FROM cannot see the items beside it.
      if (isNode(value, 'RangeSubselect') && !value.RangeSubselect.lateral && !hidden) return false;
      if (!isNode(value, 'SelectStmt')) return true;
      const { targetList, whereClause, groupClause, havingClause, sortClause, ...others } = value.SelectStmt;
      const own = others.fromClause?.flatMap((item) => columnsInFrom(item, lookUp)) ?? [];
      visit([targetList, whereClause, groupClause, havingClause, sortClause], [...(hidden ?? []), ...own]);
      visit(others, hidden ?? []);
      return false;
    });
  visit(withoutSortedOutputs(clauses), undefined);
  return found;
}

/** The numbers of the columns that `clauses`, those of a query or a write, may read of a table in their FROM. */
export function columnsRead(table: Relation, name: RangeVar, clauses: unknown, columnsOf: ColumnsOf): number[] {
  const { alias, relname } = name;
  const joins = findAll(clauses, 'JoinExpr').filter((join) => findAll(join, 'RangeVar').includes(name));
  const joinNames = joins.flatMap((join) => [join.alias?.aliasname, join.join_using_alias?.aliasname]);
  const ownNames = new Set([alias?.aliasname ?? relname, 'excluded', 'old', 'new', ...joinNames]);
  const names = new Set(joins.flatMap(({ usingClause }) => namesOf(usingClause)));
  let readsAll = Boolean(alias?.colnames) || joins.some((join) => join.isNatural || join.alias?.colnames);
  for (const { node, isInSubquery } of referencesIn(Object(clauses), columnsOf)) {
    const path = namesOf(node.fields);
    const isStar = nodeAs(node.fields?.at(-1), 'A_Star') !== undefined;
    if (path.length === 0) readsAll ||= !isInSubquery;
    else if (ownNames.has(path.at(-1)) && (isStar || path.length === 1)) readsAll = true;
    // The first name may be a column that holds a record.
    for (const [at, part] of path.entries()) if (at === 0 || ownNames.has(path[at - 1])) names.add(part);
  }
  const read = table.columns.filter((column) => readsAll || names.has(column.name)).map(({ number }) => number);
  return SYSTEM_COLUMNS.some((system) => names.has(system)) ? [...read, NO_COLUMN] : read;
}
