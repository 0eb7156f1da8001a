/** A change to a table's shape, and the SQL that makes it: in place, or by a copy. */

import { quoteName } from '../pg/quote.js';
import type { Column, Relation } from '../schema/model.js';
import { readRows, storedType } from '../schema/stored-columns.js';
import type { SqlType } from '../types/sql-type.js';
import { withoutDomain } from '../types/user-types.js';
import { literalDefault } from './defaults.js';
import { stageName } from './staged.js';
import type { TableSyntax } from './table-sql.js';

/** New values by column number, over the old columns. */
export type Values = ReadonlyMap<number, string>;

export interface TableChange {
  readonly before: Relation;
  readonly after: Relation;
  readonly values: Values;
}

const INTEGERS = ['SMALLINT', 'INTEGER', 'BIGINT'];

/** From one integer type to a larger one, which keeps every value as it is. */
export const isWidening = ({ storage: from }: SqlType, { storage: to }: SqlType): boolean =>
  INTEGERS.includes(from) && INTEGERS.indexOf(from) < INTEGERS.indexOf(to);

export const counterpart = (table: Relation, { number }: Column): Column | undefined =>
  table.columns.find((column) => column.number === number);

/** DuckDB has no table without columns, so the filler column comes or goes. */
export const involvesNoColumns = ({ before, after }: TableChange): boolean =>
  before.columns.length === 0 || after.columns.length === 0;

/** Whether adding the column is enough to give the rows their values. */
export function fillsItself(column: Column, values: Values): boolean {
  return !values.has(column.number) || literalDefault(column) !== undefined;
}

function columnStatements({ before, values }: TableChange, column: Column, syntax: TableSyntax): string[] {
  const [alter, name] = [`ALTER TABLE ${before.sql}`, quoteName(column.name)];
  const storage = storedType(column);
  const fallback = syntax.defaultSql(column);
  const existing = counterpart(before, column);
  const isFilled = !existing && fillsItself(column, values);
  const old = existing ?? {
    ...column,
    notNull: false,
    ...(!isFilled && { default: undefined, type: withoutDomain(column.type) }),
  };
  const hasNewDefault =
    syntax.defaultSql(old) !== fallback && (existing !== undefined || syntax.setsDefaultOfNewColumn);
  const steps: [needed: boolean, sql: string][] = [
    [!existing, `${alter} ADD COLUMN ${name} ${storage}${isFilled && fallback ? ` DEFAULT ${fallback}` : ''}`],
    [old.name !== column.name, `${alter} RENAME COLUMN ${quoteName(old.name)} TO ${name}`],
    [storedType(old) !== storage, `${alter} ALTER COLUMN ${name} TYPE ${storage}`],
    [hasNewDefault, `${alter} ALTER COLUMN ${name} ${fallback ? `SET DEFAULT ${fallback}` : 'DROP DEFAULT'}`],
    [values.has(column.number) && !isFilled, `UPDATE ${before.sql} SET ${name} = ${values.get(column.number)}`],
    [old.notNull !== column.notNull, `${alter} ALTER COLUMN ${name} ${column.notNull ? 'SET' : 'DROP'} NOT NULL`],
  ];
  return steps.filter(([needed]) => needed).map(([, sql]) => sql);
}

/** The statements that change the columns in place. */
export function alterStatements(change: TableChange, syntax: TableSyntax): string[] {
  const { before, after } = change;
  const dropped = before.columns.filter((column) => !counterpart(after, column));
  return [
    ...dropped.map(({ name }) => `ALTER TABLE ${before.sql} DROP COLUMN ${quoteName(name)}`),
    ...after.columns.flatMap((column) => columnStatements(change, column, syntax)),
  ];
}

export const renameSql = (before: Relation, after: Relation): string =>
  `ALTER TABLE ${before.sql} RENAME TO ${quoteName(after.name)}`;

/** A select list that gives the new columns from the old ones. */
export function convertedColumns({ before, after, values }: TableChange): string {
  const list = after.columns.map((column, index) => {
    const old = counterpart(before, column);
    const value = values.get(column.number) ?? (old ? quoteName(old.name) : 'NULL');
    return `CAST(${value} AS ${column.type.storage}) AS c${index}`;
  });
  return list.join(', ') || 'NULL';
}

/** Sets the rows aside, runs `replaceSql`, which drops the old table and makes the new one, and puts them back. */
export function copySql(change: TableChange, replaceSql: string, asStored = (rows: string): string => rows): string {
  const rows = stageName('rebuilt');
  return `
    CREATE TEMP TABLE ${rows} AS SELECT ${convertedColumns(change)} FROM ${readRows(change.before)};
    ${replaceSql};
    INSERT INTO ${change.after.sql} ${asStored(`SELECT * FROM ${rows}`)};
    DROP TABLE ${rows}`;
}
