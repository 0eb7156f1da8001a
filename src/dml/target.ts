/** The table that a statement writes, by its own name or through a simple view. */

import type { RangeVar, ResTarget, SelectStmt } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import type { Column, Relation, RowRule, Schema } from '../schema/model.js';
import { qualified, writtenAs } from '../schema/partitions.js';
import { SQL, type Sql } from '../sql/fragment.js';
import type { Analyzer } from '../translate/analyzer.js';
import { predicate } from '../translate/expressions/expression.js';
import { findAll, namesOf, nodeAs, nodesOf, relationName, required } from '../translate/parse/nodes.js';
import { tableRange, userRelation } from '../translate/query/relations.js';
import { targetList } from '../translate/query/targets.js';
import { queryOf } from '../translate/query/view-query.js';
import { aliased } from '../translate/query/with.js';
import { rootScope } from '../translate/root-scope.js';
import { namesOfRanges, type Range, type Scope } from '../translate/scope.js';
import { TARGET, targetColumn } from './changes.js';

export interface Target {
  readonly table: Relation;
  /** What the statement names: the table, or a view of it. */
  readonly relation: Relation;
  /** The stored rows, as `target`, under the columns of `relation`. */
  readonly range: Range;
  /** The conditions that a stored row must meet to be seen. */
  readonly filters: readonly Sql[];
  /** Puts any row of the table under the columns of `relation`. */
  show(row: Range): Range;
}

const UNWRITABLE: readonly (keyof SelectStmt)[] = [
  'distinctClause',
  'groupClause',
  'havingClause',
  'limitCount',
  'limitOffset',
  'withClause',
];

function simpleQueryOf(view: Relation): { query: SelectStmt; from: RangeVar } | undefined {
  // One made in DuckDB's dialect has no recorded dependencies.
  const query = view.dependsOn.length > 0 ? queryOf(view) : {};
  const from = query.fromClause?.length === 1 ? nodeAs(query.fromClause[0], 'RangeVar') : undefined;
  return from && !UNWRITABLE.some((clause) => query[clause]) ? { query, from } : undefined;
}

/** For the catalog, which judges by a view's form. An aggregate cannot stand beside a plain column. */
export function isWritable(schema: Schema, relation: Relation, givesSet: (name: string) => boolean): boolean {
  if (relation.kind !== 'view') return relation.kind === 'table';
  const { query, from } = simpleQueryOf(relation) ?? {};
  const inner = from && schema.findRelation(relationName(from), []);
  const values = nodesOf(query?.targetList, 'ResTarget').map(({ val }) => val);
  const hasColumn = values.some((value) => nodeAs(value, 'ColumnRef'));
  const isRowByRow = findAll(
    values.filter((value) => !nodeAs(value, 'SubLink')),
    'FuncCall',
  ).every(({ over, funcname }) => !over && !givesSet(namesOf(funcname).at(-1) ?? ''));
  return inner !== undefined && hasColumn && isRowByRow && isWritable(schema, inner, givesSet);
}

/** `test` is the view's condition over `target`. Its subqueries may have columns of the same names as the table's. */
function checkOptionRule(view: Relation, table: Relation, test: Sql): RowRule {
  const row = table.columns.map(({ name }) => quoteName(name));
  const holds = test.has('SELECT')
    ? SQL`(SELECT ${test} FROM (SELECT ${row.map((name, index) => `${name} AS duckgres_${index}`).join(', ')}) AS ${TARGET} (${row.join(', ')}))`
    : test.replaceTokens((token) => (token.kind === 'column' ? SQL.column(undefined, token.name) : undefined));
  const message = `new row violates check option for view "${view.name}"`;
  return { broken: `${holds.text} IS NOT TRUE`, condition: 'with_check_option_violation', message };
}

/** A default of the view's takes the place of its table's. `range` is the table's row under the view's columns. */
function withViewDefaults(table: Relation, view: Relation, range: Range): Relation {
  if (!view.columns.some((column) => column.default)) return table;
  const columns = table.columns.map((column) => {
    const own = view.columns.find((one, at) => one.default && targetColumn(column).equals(range.columns[at]?.expr.sql));
    return own && !column.generated ? { ...column, default: own.default } : column;
  });
  return { ...table, columns };
}

/** `isChecked` where a view over this one has the cascaded check option. */
function throughView(view: Relation, name: string, analyzer: Analyzer, isChecked: boolean): Target {
  const refusal = new PgError('object_not_in_prerequisite_state', `cannot write to view "${view.name}"`, {
    detail: 'Only a view that selects rows of one table, without grouping or limiting them, can be written to.',
  });
  const { query, from } = simpleQueryOf(view) ?? {};
  if (!query || !from) throw refusal;
  const outer = rootScope(analyzer, 'SELECT');
  const inner = targetOf(from, outer, isChecked || view.checkOption === 'cascaded');
  const aliases = namesOf(from.alias?.colnames);
  const scopeOver = (row: Range): Scope => {
    const range = inner.show(row);
    const columns = aliased(outer, range.columns, aliases, 'table');
    return rootScope(analyzer, 'SELECT', namesOfRanges({ ...range, columns }));
  };
  const show = (row: Range): Range => {
    const scope = scopeOver(row);
    const outputs = targetList(query.targetList, scope);
    if (scope.level.aggregates + scope.level.setFunctions > 0 || outputs.some(({ expr }) => expr.sql.has('OVER')))
      throw refusal;
    return { name, columns: view.columns.map((column, index) => ({ ...required(outputs[index]), name: column.name })) };
  };
  const stored = tableRange(inner.table, TARGET);
  const filter = query.whereClause ? [predicate(query.whereClause, scopeOver(stored), 'WHERE').sql] : [];
  const rules = (isChecked || view.checkOption ? filter : []).map((test) => checkOptionRule(view, inner.table, test));
  const range = show(stored);
  const base = withViewDefaults(inner.table, view, range);
  const table = rules.length > 0 ? { ...base, rules: [...(base.rules ?? []), ...rules] } : base;
  return { table, relation: view, range, filters: [...inner.filters, ...filter], show };
}

/** The rows of a partition are those of its root that pass its filter. With ONLY, a partitioned table has none. */
function amongPartitions({ session }: Analyzer, relation: Relation, name: string, isOnly: boolean): Target {
  const table = writtenAs(session.schema, relation);
  const show = (row: Range): Range => ({
    ...row,
    name,
    columns: relation.columns.flatMap((own) => row.columns.filter((column) => column.name === own.name)),
  });
  const filter = isOnly && relation.partitioning ? 'false' : relation.partitionOf?.filter;
  const filters = filter ? [qualified(filter, table, TARGET)] : [];
  return { table, relation, range: show(tableRange(table, TARGET)), filters, show };
}

export function targetOf(node: RangeVar | undefined, { analyzer }: Scope, isChecked = false): Target {
  const table = userRelation(analyzer, required(node));
  const name = node?.alias?.aliasname ?? table.name;
  if (table.kind === 'materialized view')
    throw new PgError('wrong_object_type', `cannot change materialized view "${table.name}"`);
  if (table.kind === 'view') return analyzer.elsewhere(() => throughView(table, name, analyzer, isChecked));
  if (table.partitionOf || table.partitioning) return amongPartitions(analyzer, table, name, !node?.inh);
  return {
    table,
    relation: table,
    range: tableRange(table, TARGET, name),
    filters: [],
    show: (row) => ({ ...row, name }),
  };
}

/** The table's column behind a name of the target's. */
export function columnOf(
  { analyzer }: Scope,
  { table, relation, range }: Target,
  { name, location }: ResTarget,
): Column {
  const shown = range.columns.find((candidate) => candidate.name === name);
  if (!shown)
    throw analyzer.error(
      'undefined_column',
      `column "${name}" of relation "${relation.name}" does not exist`,
      location,
    );
  const column = table.columns.find((candidate) => targetColumn(candidate).equals(shown.expr.sql));
  if (!column)
    throw new PgError(
      'feature_not_supported',
      `cannot write to the computed column "${name}" of view "${relation.name}"`,
    );
  return column;
}
