/** FOR UPDATE and its kin. The query reports the keys of its rows to the session, which locks them afterwards. */

import type { LockingClause, SelectStmt } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import type { Relation, Schema } from '../../schema/model.js';
import { isTemporary } from '../../schema/names.js';
import { rootOf } from '../../schema/partitions.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { objectLocks, type StoreLock, writersLock } from '../../store/locks/requests.js';
import { identityHashes } from '../../store/locks/row-keys.js';
import { type LockMode, ROW_MODES } from '../../store/locks/service.js';
import { T } from '../../types/builtin.js';
import type { Analyzer } from '../analyzer.js';
import { Expr } from '../expr.js';
import { findAll, nodesOf, relationName, required } from '../parse/nodes.js';
import type { RowSelection } from '../plan.js';
import type { Query, Range, Scope } from '../scope.js';

export const SELECT_ROW_FUNCTION = 'duckgres_select_row';
export const SKIPPED_KEYS_FUNCTION = 'duckgres_skipped_keys';

const STRENGTHS: Readonly<Record<string, readonly [words: string, mode: LockMode]>> = {
  LCS_FORKEYSHARE: ['FOR KEY SHARE', ROW_MODES.keyShare],
  LCS_FORSHARE: ['FOR SHARE', ROW_MODES.share],
  LCS_FORNOKEYUPDATE: ['FOR NO KEY UPDATE', ROW_MODES.noKeyUpdate],
  LCS_FORUPDATE: ['FOR UPDATE', ROW_MODES.update],
};
const POLICIES: Readonly<Record<string, RowSelection['policy']>> = { LockWaitSkip: 'skip', LockWaitError: 'nowait' };

const LOCKING_VIEWS = new WeakMap<Relation, boolean>();

/** Whether it is a view with a locking clause, or over such a view. */
export function locksRows(view: Relation): boolean {
  if (view.kind !== 'view' || !view.definition?.tree) return false;
  const locks = LOCKING_VIEWS.get(view) ?? SQL.of(view.definition.sql).calls.has(SELECT_ROW_FUNCTION);
  LOCKING_VIEWS.set(view, locks);
  return locks;
}

const selectionsByAnalyzer = new WeakMap<Analyzer, RowSelection[]>();

/** Those of the statement that is being translated. */
export function selectionsOf(analyzer: Analyzer): RowSelection[] {
  const selections = selectionsByAnalyzer.get(analyzer) ?? [];
  selectionsByAnalyzer.set(analyzer, selections);
  return selections;
}

export const selectionLocks = (analyzer: Analyzer): StoreLock[] =>
  selectionsOf(analyzer).flatMap(({ table }) => [
    ...objectLocks(table, 'RowShare'),
    writersLock(table, 'RowExclusive'),
  ]);

/** What the locking clauses add to a SELECT. */
export interface Locking {
  /** Conditions that leave out the rows to skip. */
  readonly filters: readonly Sql[];
  around(query: Query): Query;
}

/** Throws if the SELECT has a locking clause, and rows that stand for no one stored row. */
export function refuseLocking(node: SelectStmt, { level }: Scope): void {
  const [clause] = nodesOf(node.lockingClause, 'LockingClause');
  if (!clause) return;
  const obstacles: readonly (readonly [unknown, string])[] = [
    [node.larg, 'UNION/INTERSECT/EXCEPT'],
    [node.valuesLists, 'VALUES'],
    [node.distinctClause, 'DISTINCT clause'],
    [node.groupClause, 'GROUP BY clause'],
    [node.havingClause, 'HAVING clause'],
    [level.aggregates > 0, 'aggregate functions'],
    [findAll(node.targetList, 'FuncCall').some(({ over }) => over), 'window functions'],
    [level.setFunctions > 0, 'set-returning functions in the target list'],
  ];
  const [, obstacle] = obstacles.find(([isPresent]) => isPresent) ?? [];
  const [words] = required(STRENGTHS[clause.strength ?? '']);
  if (obstacle) throw new PgError('feature_not_supported', `${words} is not allowed with ${obstacle}`);
}

function rangesOf(
  { fromClause }: SelectStmt,
  { lockedRels }: LockingClause,
  words: string,
  { analyzer, ranges }: Scope,
): readonly Range[] {
  if (!lockedRels) return ranges;
  return nodesOf(lockedRels, 'RangeVar').map(({ relname, location }) => {
    const range = ranges.find(({ name }) => name === relname);
    const isJoin = findAll(fromClause, 'JoinExpr').some(
      ({ alias, join_using_alias }) => (alias ?? join_using_alias)?.aliasname === relname,
    );
    if (range && isJoin && !range.table)
      throw analyzer.error('feature_not_supported', `${words} cannot be applied to a join`, location);
    if (range) return range;
    throw analyzer.error(
      'undefined_table',
      `relation "${relname}" in ${words} clause not found in FROM clause`,
      location,
    );
  });
}

function tablesUnder(schema: Schema, relation: Relation | undefined): Relation[] {
  if (relation?.kind !== 'view') return relation ? [rootOf(schema, relation)] : [];
  return relation.dependsOn.flatMap((oid) => tablesUnder(schema, schema.relationWithOid(oid)));
}

/** The tables behind a view, a subquery or a named join, whose rows cannot be followed to the result. */
function hiddenTables(node: SelectStmt, range: Range, { analyzer: { session } }: Scope): Relation[] {
  if (range.table) return tablesUnder(session.schema, range.table);
  const items = [...findAll(node.fromClause, 'RangeSubselect'), ...findAll(node.fromClause, 'JoinExpr')];
  const item = items.find(({ alias }) => alias?.aliasname === range.name);
  return findAll(item, 'RangeVar').flatMap((name) =>
    tablesUnder(session.schema, session.schema.findRelation(relationName(name), session.searchPath)),
  );
}

export function lockingOf(node: SelectStmt, scope: Scope): Locking {
  const { analyzer } = scope;
  const filters: Sql[] = [];
  const reports: { readonly number: number; readonly keys: Expr }[] = [];
  for (const clause of nodesOf(node.lockingClause, 'LockingClause')) {
    const [words, mode] = required(STRENGTHS[clause.strength ?? '']);
    const policy = POLICIES[clause.waitPolicy ?? ''] ?? 'wait';
    const selections = selectionsOf(analyzer);
    for (const range of rangesOf(node, clause, words, scope)) {
      if (range.table?.kind === 'materialized view')
        throw new PgError('wrong_object_type', `cannot lock rows in materialized view "${range.table.name}"`);
      const table = range.table && rootOf(analyzer.session.schema, range.table);
      const names = range.table?.columns.map(({ name }) => name) ?? [];
      const tables = hiddenTables(node, range, scope).filter((each) => !isTemporary(each));
      if (range.isOptional && tables.length > 0)
        throw new PgError('feature_not_supported', `${words} cannot be applied to the nullable side of an outer join`);
      if (!table || tables[0] !== table) {
        if (policy === 'skip' && tables.length > 0)
          throw unsupported('SKIP LOCKED through a view or a subquery in FROM');
        selections.push(...tables.map((each) => ({ table: each, mode, policy, isWhole: true })));
        continue;
      }
      const hashes = identityHashes(table, ({ name }) => required(range.columns[names.indexOf(name)]).expr);
      const skipped = `SELECT CAST(unnest(${SKIPPED_KEYS_FUNCTION}(CAST(${table.oid} AS UINTEGER))) AS UBIGINT)`;
      if (policy === 'skip') filters.push(...hashes.map((hash) => SQL`coalesce(${hash}, 0) NOT IN (${skipped})`));
      const keys = new Expr(SQL`CAST([${SQL.join(hashes)}] AS VARCHAR[])`, T.opaque);
      reports.push({ number: selections.push({ table, mode, policy, isWhole: false }) - 1, keys });
    }
  }
  const around = ({ columns, render }: Query): Query => ({
    columns,
    render(values) {
      const shown = values.map((_, index) => `c${index + 1}`).join(', ') || 'NULL';
      const calls = reports.map(
        ({ number }, index) => `${SELECT_ROW_FUNCTION}(${number}, c${values.length + index + 1})`,
      );
      const inner = render([...values, ...reports.map(({ keys }) => keys)]);
      return SQL`SELECT ${shown} FROM (${inner}) WHERE ${calls.join(' AND ')}`;
    },
  });
  return { filters, around: reports.length > 0 ? around : (query) => query };
}
