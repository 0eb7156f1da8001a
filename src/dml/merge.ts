import type { MergeStmt, MergeWhenClause } from '@pgsql/types';
import { raiseSql } from '../engine/raise.js';
import { PgError, unsupported } from '../pg/error.js';
import type { Column } from '../schema/model.js';
import { SQL, type Sql, type SqlPart } from '../sql/fragment.js';
import type { Action } from '../store/staged.js';
import type { Expr } from '../translate/expr.js';
import { predicate } from '../translate/expressions/expression.js';
import { nodesOf, required } from '../translate/parse/nodes.js';
import { distinctNames, fromClause } from '../translate/query/from.js';
import { namesOfRanges, type Scope } from '../translate/scope.js';
import { assignments, defaultValue } from './assignments.js';
import { changesOf, TARGET, targetColumn } from './changes.js';
import { insertedColumns, insertedValue } from './inserted-values.js';
import { type Target, targetOf } from './target.js';
import { forcedConflictOf, type Write } from './write.js';

const ACTIONS: Readonly<Record<string, Action>> = { CMD_INSERT: 'insert', CMD_UPDATE: 'update', CMD_DELETE: 'delete' };

interface Branch {
  readonly test: Sql;
  /** Absent for DO NOTHING. */
  readonly action?: Action;
  value(column: Column): Expr | Sql;
}

function branchOf(when: MergeWhenClause, target: Target, matched: Scope, unmatched: Scope): Branch {
  if (when.matchKind === 'MERGE_WHEN_NOT_MATCHED_BY_SOURCE') throw unsupported('WHEN NOT MATCHED BY SOURCE');
  const isMatch = when.matchKind === 'MERGE_WHEN_MATCHED';
  const scope = isMatch ? matched : unmatched;
  const test = SQL`${TARGET}.rowid IS ${isMatch ? 'NOT ' : ''}NULL${when.condition ? SQL` AND ${predicate(when.condition, scope, 'WHEN')}` : ''}`;
  const action = ACTIONS[when.commandType ?? ''];
  if (action !== 'insert') {
    const values = assignments(when.targetList, target, scope);
    return { test, action, value: (column) => values.get(column) ?? targetColumn(column) };
  }
  const nodes = when.values ?? [];
  const columns = insertedColumns(scope, target, when.targetList, nodes.length);
  const values = new Map(
    columns.map((column, index) => [column, insertedValue(required(nodes[index]), column, scope, when.override)]),
  );
  return { test, action, value: (column) => values.get(column) ?? defaultValue(scope, column) };
}

export function merge(node: MergeStmt, outer: Scope): Write {
  if (node.withClause?.recursive)
    throw new PgError('syntax_error', 'WITH RECURSIVE is not supported for MERGE statement');
  if (node.returningClause) throw unsupported('MERGE with RETURNING');
  const target = targetOf(node.relation, outer);
  if (target.relation.kind === 'view') throw unsupported('MERGE into a view');
  const source = fromClause([required(node.sourceRelation)], outer);
  const scope = { ...outer, ...distinctNames(outer, namesOfRanges(target.range), source.names) };
  const on = predicate(required(node.joinCondition), scope, 'JOIN/ON');
  const whens = nodesOf(node.mergeWhenClauses, 'MergeWhenClause');
  if (
    whens.some((when, index) =>
      whens.slice(0, index).some(({ matchKind, condition }) => matchKind === when.matchKind && !condition),
    )
  )
    throw new PgError('syntax_error', 'unreachable WHEN clause specified after unconditional WHEN clause');
  const branches = whens.map((when) => branchOf(when, target, scope, { ...outer, ...source.names }));
  const chosen = (result: (branch: Branch) => SqlPart): Sql =>
    SQL`CASE ${SQL.join(
      branches.map((branch) => SQL`WHEN ${branch.test} THEN ${result(branch)}`),
      ' ',
    )} END`;
  // The update makes the stored rows' ids part of the changes, also where no branch uses them.
  const changes = changesOf(
    target.table,
    [...new Set<Action>(['update', ...branches.flatMap(({ action }) => action ?? [])])],
    {
      action: SQL`CAST(${chosen(({ action }) => (action ? `'${action}'` : 'NULL'))} AS VARCHAR)`,
      from: SQL`FROM ${source.sql} LEFT JOIN ${target.table.sql} AS ${TARGET} ON ${SQL.join([on, ...target.filters], ' AND ')}`,
      value: (column) => chosen((branch) => branch.value(column)),
    },
  );
  const updates = whens.filter(({ commandType }) => commandType === 'CMD_UPDATE');
  const assigned = updates.flatMap(({ targetList }) => nodesOf(targetList, 'ResTarget').map(({ name = '' }) => name));
  const twice = raiseSql('cardinality_violation', "'MERGE command cannot affect row a second time'");
  const sql = SQL`SELECT * FROM (${changes.sql}) WHERE duckgres_action IS NOT NULL
    QUALIFY CASE WHEN duckgres_row IS NOT NULL AND count(*) OVER (PARTITION BY duckgres_row) > 1
      THEN ${twice} ELSE true END`;
  return {
    command: 'MERGE',
    readsTable: true,
    forcedConflict: forcedConflictOf(outer, target.table, 'upsert'),
    changes: { ...changes, sql, assigned },
  };
}
