/**
 * DuckDB pushes the keys that a join has found down to the scans on its other side, even through LIMIT, OFFSET and
 * DISTINCT ON, which then pick other rows. It stops at a column that is computed, so such a FROM item gets computed
 * columns. Turning `join_filter_pushdown` off instead would make every key check scan its whole table.
 */

import type { CommonTableExpr, Node, RangeVar, SelectStmt } from '@pgsql/types';
import { PgError } from '../../pg/error.js';
import type { StoredExpression } from '../../schema/model.js';
import { SQL } from '../../sql/fragment.js';
import { findAll, kindOf, nodeAs, required } from '../parse/nodes.js';
import { parseStatement } from '../parse/parser.js';
import type { ParsedStatement } from '../plan.js';
import type { Scope } from '../scope.js';
import type { Source } from './relations.js';

function picksRows(query: SelectStmt | undefined): boolean {
  if (!query) return false;
  const { limitCount, limitOffset, distinctClause = [], larg, rarg } = query;
  return Boolean(limitCount ?? limitOffset) || distinctClause.some(kindOf) || picksRows(larg) || picksRows(rarg);
}

export const queryPicksRows = (node: Node | undefined): boolean => picksRows(nodeAs(node, 'SelectStmt'));

const VIEWS = new WeakMap<StoredExpression, boolean>();

function viewPicksRows(definition: StoredExpression): boolean {
  let picks = VIEWS.get(definition);
  try {
    picks ??= queryPicksRows(parseStatement(definition.source));
  } catch (error) {
    if (!(error instanceof PgError)) throw error;
    // It is in DuckDB's dialect.
    picks = false;
  }
  VIEWS.set(definition, picks);
  return picks;
}

const STATEMENTS = new WeakMap<ParsedStatement, ReadonlySet<string | undefined>>();

/** Of the statement's WITH queries. */
function namesThatPickRows(statement: ParsedStatement): ReadonlySet<string | undefined> {
  const find = (): CommonTableExpr[] =>
    findAll(statement.node, 'CommonTableExpr').filter(({ ctequery }) => queryPicksRows(ctequery));
  const names = STATEMENTS.get(statement) ?? new Set(find().map(({ ctename }) => ctename));
  STATEMENTS.set(statement, names);
  return names;
}

const withBarrier = (source: Source): Source => ({
  ...source,
  sql: SQL`(SELECT [COLUMNS(*)][1] FROM ${source.sql}) AS ${required(source.alias)}`,
});

export const subqueryBarrier = (source: Source, query: Node | undefined): Source =>
  queryPicksRows(query) ? withBarrier(source) : source;

/** For a view or a WITH query. Where several WITH queries have the name, any of them counts. */
export function relationBarrier(source: Source, { relname = '' }: RangeVar, { tables, analyzer }: Scope): Source {
  const { table } = source.range;
  const picks = table
    ? table.kind === 'view' && table.definition !== undefined && viewPicksRows(table.definition)
    : tables.has(relname) && namesThatPickRows(analyzer.statement).has(relname);
  return picks ? withBarrier(source) : source;
}
