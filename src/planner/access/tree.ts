/** What a parse tree names. It is read apart from translation, and errs towards finding too much. */

import type { ColumnRef, RangeVar } from '@pgsql/types';
import type { Relation } from '../../schema/model.js';
import { findAll, namesOf, nodeAs } from '../../translate/parse/nodes.js';

/** A name is a node of its own in some places, and a plain field in others. */
export const isRelationName = (value: object): value is RangeVar => 'relname' in value;

/** Visits each object in the tree, and goes into it if `visit` says so. */
export function walk(tree: unknown, visit: (value: object) => boolean): void {
  const pending = [tree];
  while (pending.length > 0) {
    const value = pending.pop();
    if (typeof value !== 'object' || value === null || !visit(value)) continue;
    for (const inner of Object.values(value)) pending.push(inner);
  }
}

/** Those outside any subquery. */
function ownReferences(clauses: unknown): ColumnRef[] {
  const found: ColumnRef[] = [];
  walk(clauses, (value) => {
    if ('SelectStmt' in value) return false;
    if ('ColumnRef' in value) found.push(...findAll(value, 'ColumnRef'));
    return true;
  });
  return found;
}

/** The numbers of the columns that `clauses` may read of a table in their FROM. A name counts wherever it could mean that table's. */
export function columnsRead(table: Relation, { alias, relname }: RangeVar, clauses: unknown): number[] {
  const joins = findAll(clauses, 'JoinExpr');
  const joinNames = joins.flatMap((join) => [join.alias?.aliasname, join.join_using_alias?.aliasname]);
  const ownNames = new Set([alias?.aliasname ?? relname, 'excluded', 'old', 'new', ...joinNames]);
  const names = new Set(joins.flatMap(({ usingClause }) => namesOf(usingClause)));
  const direct = new Set(ownReferences(clauses));
  let readsAll = Boolean(alias?.colnames) || joins.some((join) => join.isNatural || join.alias?.colnames);
  for (const reference of findAll(clauses, 'ColumnRef')) {
    const path = namesOf(reference.fields);
    const isStar = nodeAs(reference.fields?.at(-1), 'A_Star') !== undefined;
    if (path.length === 0) readsAll ||= direct.has(reference);
    else if (ownNames.has(path.at(-1)) && (isStar || path.length === 1)) readsAll = true;
    // The first name may be a column that holds a record.
    for (const [at, name] of path.entries()) if (at === 0 || ownNames.has(path[at - 1])) names.add(name);
  }
  const read = table.columns.filter(({ name }) => readsAll || names.has(name)).map(({ number }) => number);
  return SYSTEM_COLUMNS.some((name) => names.has(name)) ? [...read, NO_COLUMN] : read;
}

const SYSTEM_COLUMNS = ['ctid', 'rowid', 'tableoid'];
/** Only a grant on the whole table covers it. */
const NO_COLUMN = -1;
