import type { InsertStmt, Node, SelectStmt } from '@pgsql/types';
import type { Column, Relation } from '../schema/model.js';
import { hasTriggers } from '../schema/triggers.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { storeOf } from '../store/stores.js';
import { assign } from '../translate/coercion/coerce.js';
import { Expr } from '../translate/expr.js';
import { expression } from '../translate/expressions/expression.js';
import { findAll, itemsOf, namesOf, nodeAs, required } from '../translate/parse/nodes.js';
import { packedValues } from '../translate/query/packed-values.js';
import { select } from '../translate/query/select.js';
import { checkRowLengths, valuesSql } from '../translate/query/set-operations.js';
import type { Scope } from '../translate/scope.js';
import { defaultValue, refuseGenerated } from './assignments.js';
import { batchOf } from './batch.js';
import { type Changes, insertSql, PROPOSED } from './changes.js';
import { assembledRow, namesParts } from './inserted-parts.js';
import { insertedColumns, insertedValue } from './inserted-values.js';
import { insertion } from './insertion.js';
import type { NewRow } from './key-lookup.js';
import { loneInsertSql } from './lone-insert.js';
import { translateRows } from './long-values.js';
import { columnOf, type Target, targetOf } from './target.js';
import { insertedWithTriggers } from './triggers/direct.js';
import { type Upsert, upsert } from './upsert.js';
import { direct, forcedConflictOf, hasParents, stagedReturning, type Write } from './write.js';

function fromRows(scope: Scope, table: Relation, columns: readonly Column[], sql: Sql): Changes {
  return insertion(
    scope,
    table,
    new Map(columns.map((column, index) => [column, SQL.numberedColumn('source', index + 1)])),
    SQL`(${sql}) AS source`,
  );
}

interface NewRows {
  readonly changes: Changes;
  readonly count?: number;
  /** The values, where there is one row. */
  readonly row?: NewRow;
}

/** A lone row of VALUES may call set-returning functions, as a select list does. */
function asQueryIfSet(source: SelectStmt | undefined, { analyzer }: Scope): SelectStmt | undefined {
  const row = source?.valuesLists?.length === 1 ? itemsOf(source.valuesLists[0]) : [];
  const calls = findAll(row, 'FuncCall').flatMap(({ funcname }) =>
    analyzer.registry.overloads(namesOf(funcname).at(-1) ?? ''),
  );
  if (!calls.some(({ kind }) => kind === 'set')) return source;
  return { ...source, valuesLists: undefined, targetList: row.map((val) => ({ ResTarget: { val } })) };
}

function newRows({ selectStmt, cols, override }: InsertStmt, target: Target, scope: Scope): NewRows {
  const { table } = target;
  const source = asQueryIfSet(nodeAs(selectStmt, 'SelectStmt'), scope);
  if (
    source &&
    (!source.valuesLists || source.sortClause || source.limitCount || source.limitOffset || source.withClause)
  ) {
    const query = select(source, scope);
    if (namesParts(cols)) {
      const row = assembledRow(
        scope,
        target,
        cols,
        query.columns.map(({ expr }) => expr),
      );
      return { changes: fromRows(scope, table, [...row.keys()], query.render([...row.values()])) };
    }
    const columns = insertedColumns(scope, target, cols, query.columns.length);
    for (const column of columns) refuseGenerated(column, 'insert', override !== 'OVERRIDING_NOT_SET');
    const values = query.columns.map(({ expr }, index) => {
      const column = required(columns[index]);
      return override === 'OVERRIDING_USER_VALUE' && column.identity
        ? defaultValue(scope, column)
        : assign(scope, expr, column);
    });
    return { changes: fromRows(scope, table, columns, query.render(values)) };
  }
  const nodes = source?.valuesLists?.map(itemsOf) ?? [[]];
  checkRowLengths(scope, nodes);
  if (namesParts(cols)) {
    const given = (node: Node): Expr | undefined =>
      nodeAs(node, 'SetToDefault') ? undefined : expression(node, { ...scope, clause: 'VALUES' });
    const rows = nodes.map((row) => assembledRow(scope, target, cols, row.map(given)));
    const sql = valuesSql(rows.map((row) => [...row.values()]));
    return { count: rows.length, changes: fromRows(scope, table, [...required(rows[0]).keys()], sql) };
  }
  const [first = []] = nodes;
  const columns = insertedColumns(scope, target, cols, first.length, first[cols?.length ?? table.columns.length]);
  const rows = translateRows(scope.analyzer, nodes, (node, index) =>
    insertedValue(node, required(columns[index]), scope, override),
  );
  if (rows.length > 1)
    return { count: rows.length, changes: fromRows(scope, table, columns, packedValues(rows) ?? valuesSql(rows)) };
  const row = new Map(columns.map((column, index) => [column, rows[0]?.[index] ?? new Expr(SQL`NULL`, column.type)]));
  return { count: 1, row, changes: insertion(scope, table, row, undefined) };
}

/** Only a stage tells an upsert's new rows by `xmax`, and DuckDB's MERGE takes no parameter in RETURNING. */
function loneInsert(
  node: InsertStmt,
  target: Target,
  scope: Scope,
  { changes, row }: NewRows,
  merged?: Upsert,
): Write['alone'] {
  const { session, subqueries } = scope.analyzer;
  const { table, relation } = target;
  const asksForXmax = findAll(node.returningClause, 'ColumnRef').some(({ fields }) => namesOf(fields).includes('xmax'));
  if (asksForXmax || (merged?.update && findAll(node.returningClause, 'ParamRef').length > 0)) return undefined;
  if (!row || subqueries > 0 || relation !== table || hasTriggers(table, ['insert', 'update'])) return undefined;
  const sql = loneInsertSql(session.schema, changes, row, merged);
  return sql && direct(sql, node.returningClause, target, scope);
}

export function insert(node: InsertStmt, scope: Scope): Write {
  const target = targetOf(node.relation, scope);
  const { table, relation } = target;
  if (relation !== table)
    for (const { name } of relation.columns.filter((column) => column.default))
      refuseGenerated(columnOf(scope, target, { name }), 'insert', node.override !== 'OVERRIDING_NOT_SET');
  const proposed = newRows(node, target, scope);
  const { changes, count, row } = proposed;
  const base = {
    command: 'INSERT',
    isListed: count !== undefined,
    hasOneRow: count === 1,
    returning: stagedReturning(node.returningClause, target, scope),
  };
  const isTriggered = hasTriggers(table, ['insert']);
  const rows = isTriggered ? { ...changes, sql: SQL`SELECT * FROM ${PROPOSED}` } : changes;
  const merged =
    node.onConflictClause && upsert(node.onConflictClause, rows, target, scope, isTriggered ? undefined : row);
  if (merged) {
    const forcedConflict = forcedConflictOf(scope, table, 'upsert');
    return {
      ...base,
      changes: { ...merged.changes, proposed: isTriggered ? changes : undefined },
      alone: loneInsert(node, target, scope, proposed, merged),
      readsTable: true,
      forcedConflict,
    };
  }
  const directRows = isTriggered ? insertedWithTriggers(scope.analyzer, changes) : changes.sql;
  const isBatched = row && !isTriggered && !node.returningClause && !node.withClause && scope.analyzer.subqueries === 0;
  return {
    ...base,
    changes,
    readsTable: false,
    direct:
      !directRows || hasParents(scope, table) || storeOf(table).needsStaging(table)
        ? undefined
        : direct(insertSql(table, SQL`(${directRows})`), node.returningClause, target, scope),
    alone: hasParents(scope, table) ? loneInsert(node, target, scope, proposed) : undefined,
    batch: isBatched ? batchOf(scope, table, row) : undefined,
  };
}
