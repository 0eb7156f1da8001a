import type { InsertStmt, Node, OverridingKind, SelectStmt } from '@pgsql/types';
import { unsupported } from '../pg/error.js';
import type { Column, Relation } from '../schema/model.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { storeOf } from '../store/stores.js';
import { assign } from '../translate/coercion/coerce.js';
import { Expr } from '../translate/expr.js';
import { expression } from '../translate/expressions/expression.js';
import { findAll, itemsOf, locationOf, namesOf, nodeAs, nodesOf, required } from '../translate/parse/nodes.js';
import { packedValues } from '../translate/query/packed-values.js';
import { select } from '../translate/query/select.js';
import { checkRowLengths, valuesSql } from '../translate/query/set-operations.js';
import type { Scope } from '../translate/scope.js';
import { defaultValue, refuseGenerated } from './assignments.js';
import { batchOf } from './batch.js';
import { type Changes, insertSql } from './changes.js';
import { insertion } from './insertion.js';
import { translateRows } from './long-values.js';
import { columnOf, type Target, targetOf } from './target.js';
import { upsert } from './upsert.js';
import { direct, forcedConflictOf, hasParents, stagedReturning, type Write } from './write.js';

/** The columns that `count` values go to. */
export function insertedColumns(
  scope: Scope,
  target: Target,
  names: readonly Node[] | undefined,
  count: number,
  extra?: Node,
): Column[] {
  const { analyzer } = scope;
  const listed = nodesOf(names, 'ResTarget');
  if (listed.some(({ indirection }) => indirection)) throw unsupported('INSERT into a part of a column');
  const items = names ? listed : target.range.columns.slice(0, count).map(({ name }) => ({ name }));
  const columns = items.map((item) => columnOf(scope, target, item));
  const twice = listed.find((item, index) => listed.findIndex(({ name }) => name === item.name) < index);
  if (twice)
    throw analyzer.error('duplicate_column', `column "${twice.name}" specified more than once`, twice.location);
  if (count > columns.length)
    throw analyzer.error('syntax_error', 'INSERT has more expressions than target columns', locationOf(extra));
  if (count < columns.length)
    throw analyzer.error('syntax_error', 'INSERT has more target columns than expressions', listed[count]?.location);
  return columns;
}

export function insertedValue(node: Node, column: Column, scope: Scope, override: OverridingKind | undefined): Expr {
  if (nodeAs(node, 'SetToDefault') || (override === 'OVERRIDING_USER_VALUE' && column.identity))
    return defaultValue(scope, column);
  refuseGenerated(column, 'insert', override === 'OVERRIDING_SYSTEM_VALUE');
  return assign(scope, expression(node, { ...scope, clause: 'VALUES' }), column, locationOf(node));
}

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
  readonly row?: ReadonlyMap<Column, Expr>;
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

export function insert(node: InsertStmt, scope: Scope): Write {
  const target = targetOf(node.relation, scope);
  const { table } = target;
  const { changes, count, row } = newRows(node, target, scope);
  const base = {
    command: 'INSERT',
    isListed: count !== undefined,
    returning: stagedReturning(node.returningClause, target, scope),
  };
  const merged = node.onConflictClause && upsert(node.onConflictClause, changes, target, scope);
  if (merged)
    return { ...base, changes: merged, readsTable: true, forcedConflict: forcedConflictOf(scope, table, 'upsert') };
  const isBatched = row && !node.returningClause && !node.withClause && scope.analyzer.subqueries === 0;
  return {
    ...base,
    changes,
    readsTable: false,
    direct:
      hasParents(scope, table) || storeOf(table).needsStaging(table)
        ? undefined
        : direct(insertSql(table, SQL`(${changes.sql})`), node.returningClause, target, scope),
    batch: isBatched ? batchOf(scope, table, row) : undefined,
  };
}
