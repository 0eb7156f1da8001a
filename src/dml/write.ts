import type { ReturningClause } from '@pgsql/types';
import type { Relation } from '../schema/model.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { newName } from '../store/staged.js';
import type { ForcedConflict } from '../store/store.js';
import { storeOf } from '../store/stores.js';
import { Expr } from '../translate/expr.js';
import type { InsertBatch } from '../translate/plan.js';
import { tableRange } from '../translate/query/relations.js';
import { selectList, targetList } from '../translate/query/targets.js';
import type { Query } from '../translate/scope.js';
import { joinNames, type Names, NO_NAMES, namesOfRanges, type Scope, type ScopeColumn } from '../translate/scope.js';
import { T } from '../types/builtin.js';
import type { Changes } from './changes.js';
import { linksFrom, linksTo } from './foreign-key.js';
import type { Target } from './target.js';

/** A translated INSERT, UPDATE, DELETE or MERGE. */
export interface Write {
  readonly command: string;
  readonly changes: Changes;
  /** The RETURNING list over the staged changes. */
  returning?(stage: Sql | string): Query;
  /** One DuckDB statement that does it all, where there is one. */
  readonly direct?: { readonly sql: Sql; readonly returning?: Query };
  /** The same, but only for a statement that has its tables to itself. If it breaks a constraint, the steps must say which. */
  readonly alone?: Write['direct'];
  /** It names its one row by a key, and joins no other table. */
  readonly isByKey?: boolean;
  /** It has one row of VALUES. */
  readonly hasOneRow?: boolean;
  /** Whether what is written depends on the table's own rows. */
  readonly readsTable: boolean;
  /** Its rows are written out, so they are computed in a fixed order. */
  readonly isListed?: boolean;
  /** Present where the store would miss its conflict with another of its kind. */
  readonly forcedConflict?: ForcedConflict;
  readonly batch?: Omit<InsertBatch, 'plan'> & { changes(sourceSql: Sql): Changes };
}

/** What the other FROM items must add to the changes, for RETURNING to read. */
export function extrasOf(others: Names): Sql[] {
  return otherColumns(others).map(({ expr }, index) => SQL`${expr} AS duckgres_other_${index}`);
}

function otherColumns({ ranges, columns }: Names): ScopeColumn[] {
  return [...new Set([...ranges.flatMap((range) => range.columns), ...columns])];
}

export function stagedReturning(
  clause: ReturningClause | undefined,
  { table, show }: Target,
  scope: Scope,
  others = NO_NAMES,
): Write['returning'] {
  if (!clause) return undefined;
  const held = (column: ScopeColumn, name: string): ScopeColumn => ({
    ...column,
    expr: new Expr(SQL`staged.${name}`, column.expr.type, { simple: true }),
  });
  const range = tableRange(table, undefined);
  const own = {
    ...range,
    // Clients tell an upsert's new rows by `xmax = 0`.
    systemColumns: [{ name: 'xmax', expr: new Expr(SQL`CAST(staged.duckgres_action <> 'insert' AS UINTEGER)`, T.xid) }],
    columns: table.columns.flatMap((column, index) =>
      range.columns[index] ? held(range.columns[index], newName(column)) : [],
    ),
  };
  const all = otherColumns(others);
  const moved = (columns: readonly ScopeColumn[]): ScopeColumn[] =>
    columns.map((column) => held(column, `duckgres_other_${all.indexOf(column)}`));
  const names = {
    columns: moved(others.columns),
    ranges: others.ranges.map((other) => ({ ...other, systemColumns: [], columns: moved(other.columns) })),
  };
  const columns = targetList(clause.exprs, {
    ...scope,
    ...joinNames(namesOfRanges(show(own)), names),
    clause: 'RETURNING',
  });
  return (stage) => ({ columns, render: (values) => SQL`SELECT ${selectList(values)} FROM ${stage} AS staged` });
}

/** `sql` with DuckDB's own RETURNING, if that can give what is asked. */
export function direct(
  sql: Sql,
  clause: ReturningClause | undefined,
  { table, show }: Target,
  scope: Scope,
): Write['direct'] {
  if (!clause) return { sql };
  const subqueries = scope.analyzer.subqueries;
  const columns = targetList(clause.exprs, {
    ...scope,
    ...namesOfRanges(show(tableRange(table, undefined))),
    clause: 'RETURNING',
  });
  if (!storeOf(table).supportsReturning || scope.analyzer.subqueries > subqueries) return undefined;
  return { sql, returning: { columns, render: (values) => SQL`${sql} RETURNING ${selectList(values)}` } };
}

export function forcedConflictOf(
  { analyzer }: Scope,
  table: Relation,
  write: 'upsert' | 'delete',
): Write['forcedConflict'] {
  return storeOf(table).forcedConflict(analyzer.session.connection, table, write);
}

export function hasParents({ analyzer }: Scope, table: Relation): boolean {
  return linksFrom(analyzer.session.schema, table).length > 0;
}

export function hasChildren({ analyzer }: Scope, table: Relation): boolean {
  return linksTo(analyzer.session.schema, table).length > 0;
}
