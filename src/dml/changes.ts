import { unsupported } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import type { Column, Index, Relation } from '../schema/model.js';
import { readColumn } from '../schema/stored-columns.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { fallbackOf } from '../store/defaults.js';
import { checkedRows, insertRules } from '../store/row-rules.js';
import { type Action, newName, newValuesByName, oldName, type StagedChanges, stageName } from '../store/staged.js';
import { storeOf } from '../store/stores.js';
import type { Expr } from '../translate/expr.js';

/**
 * What a write is about to do to a table, as a query with one row per affected row: its action, the id and the old
 * values of the row that goes, and the new values of the row that comes. The names' prefix keeps them from a user's.
 * Every such query of a statement is staged before any is applied, so all see the same data, as in PostgreSQL.
 */
export interface Changes {
  readonly table: Relation;
  readonly actions: readonly Action[];
  readonly sql: Sql;
  /** The unique keys that, as far as this transaction can see, the changes cannot break. */
  readonly safeKeys?: readonly Index[];
  /** The columns that an update names. */
  readonly assigned?: readonly string[];
  /** An upsert's rows, where triggers must see them first. `sql` then reads them from the stage `PROPOSED`. */
  readonly proposed?: Changes;
  /** Whether a row is picked depends on that row alone. */
  readonly testsEachRow?: boolean;
}

/** Changes whose rows have been computed. */
export interface Staged extends StagedChanges, Pick<Changes, 'safeKeys' | 'assigned'> {
  /** The columns that are known to keep their values in every updated row. */
  readonly unchanged?: readonly Column[];
}

export const PROPOSED = stageName('proposed');

/** The alias of the table being written. */
export const TARGET = 'target';

export const targetColumn = (column: Column): Sql => readColumn(TARGET, column);
export const nullOf = (column: Column): Sql => SQL`CAST(NULL AS ${column.type.storage})`;
export const defaultOf = (column: Column): Sql => SQL`(${fallbackOf(column) ?? nullOf(column)})`;

export function columnsNamed(table: Relation, names: readonly string[]): Column[] {
  return names.flatMap((name) => table.columns.filter((column) => column.name === name));
}

export interface ChangeParts {
  /** An expression that gives the action. */
  readonly action: Sql;
  /** The FROM clause and what follows it. It has the table as `target`, unless rows are only inserted. */
  readonly from: Sql;
  /** Where `target` is a subquery, its column that holds the row's id. */
  readonly rowId?: string;
  value(column: Column): Sql | Expr;
  /** More of the select list, for RETURNING to read. */
  readonly extras?: readonly Sql[];
}

export function changesOf(table: Relation, actions: readonly Action[], parts: ChangeParts): Changes {
  const readsTarget = actions.some((action) => action !== 'insert');
  if (readsTarget && table.columns.some(({ name }) => name.toLowerCase() === 'rowid'))
    throw unsupported('this write to a table with a column named rowid', 'Rename the column.');
  const old = [
    SQL`${parts.rowId ?? storeOf(table).rowIdSql(table, TARGET)} AS duckgres_row`,
    ...table.columns.map((column) => SQL`${targetColumn(column)} AS ${oldName(column)}`),
  ];
  const list = [
    SQL`${parts.action} AS duckgres_action`,
    ...(readsTarget ? old : []),
    ...table.columns.map((column) => SQL`CAST(${parts.value(column)} AS ${column.type.storage}) AS ${newName(column)}`),
    ...(parts.extras ?? []),
  ];
  return { table, actions, sql: withGenerated(table, SQL`SELECT ${SQL.join(list)} ${parts.from}`) };
}

/** A generated column's expression reads the new values under their columns' own names. */
export function withGenerated(table: Relation, sql: Sql): Sql {
  const named = table.columns.map((column) => `changes.${newName(column)} AS ${quoteName(column.name)}`).join(', ');
  const computed = table.columns.flatMap((column) =>
    column.generated ? [`CAST(${column.generated.sql} AS ${column.type.storage}) AS ${newName(column)}`] : [],
  );
  if (computed.length === 0) return sql;
  const hidden = table.columns.map((column) => quoteName(column.name)).join(', ');
  return SQL`SELECT * EXCLUDE (${hidden}) REPLACE (${computed.join(', ')}) FROM (SELECT *, ${named} FROM (${sql}) AS changes)`;
}

/** A row that a join matches several times is written once. */
export function oncePerRow(changes: Changes): Changes {
  return { ...changes, sql: SQL`SELECT DISTINCT ON (duckgres_row) * FROM (${changes.sql}) ORDER BY duckgres_row` };
}

/** Inserts the new rows of `source`, a FROM item with the columns of Changes. */
export function insertSql(table: Relation, source: Sql): Sql {
  const list = newValuesByName(table);
  const rows = SQL`SELECT ${list || 'NULL'} FROM ${source}`;
  return SQL`INSERT INTO ${table.sql} ${storeOf(table).storedRows(table, checkedRows(table, rows, insertRules(table)))}`;
}
