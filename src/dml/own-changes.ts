/**
 * In PostgreSQL a volatile function sees the rows that its statement has changed so far. Here every row is computed from
 * the table as it was before, so an UPDATE of several rows is refused if that could show.
 */

import type { Node } from '@pgsql/types';
import { raiseSql } from '../engine/raise.js';
import { quoteText } from '../pg/quote.js';
import type { Column, Relation, UserFunction } from '../schema/model.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { derived, type Expr } from '../translate/expr.js';
import { isStar } from '../translate/expressions/columns.js';
import { findAll, namesOf, qualifiedName, relationName } from '../translate/parse/nodes.js';
import { parsePostgres } from '../translate/parse/parser.js';
import type { Scope } from '../translate/scope.js';

function readsAny({ body }: UserFunction, table: Relation, names: readonly string[], { analyzer }: Scope): boolean {
  const { schema, searchPath } = analyzer.session;
  const tree = parsePostgres(body);
  return (
    findAll(tree, 'RangeVar').some((name) => schema.findRelation(relationName(name), searchPath)?.oid === table.oid) &&
    findAll(tree, 'ColumnRef').some((column) => isStar(column) || names.includes(namesOf(column.fields).at(-1) ?? ''))
  );
}

/** `rows` is the FROM and WHERE of the rows to update. */
export function refusingOwnChanges(
  values: ReadonlyMap<Column, Expr>,
  setList: readonly Node[] | undefined,
  table: Relation,
  rows: Sql,
  scope: Scope,
): ReadonlyMap<Column, Expr> {
  const { schema, searchPath } = scope.analyzer.session;
  const names = [...values.keys()].map(({ name }) => name);
  const [first] = values;
  const reader =
    [...values.values()].some(({ hasSubquery }) => hasSubquery) &&
    findAll(setList, 'FuncCall')
      .flatMap(({ funcname }) => schema.findFunctions(qualifiedName(namesOf(funcname)), searchPath))
      .find((called) => called.volatility === 'volatile' && readsAny(called, table, names, scope));
  if (!reader || !first) return values;
  const message = `the volatile function ${reader.name}() would not see the rows that this UPDATE changes: declare it STABLE, or update one row at a time`;
  const [column, value] = first;
  const sql = SQL`CASE WHEN (SELECT count(*) ${rows}) > 1 THEN ${raiseSql('feature_not_supported', quoteText(message))} ELSE ${value} END`;
  return new Map(values).set(column, derived(sql, value.type, [value]));
}
