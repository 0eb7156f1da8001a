/** A statement's changes to a table, held in a stage until the store applies them. */

import { quoteName } from '../pg/quote.js';
import type { Column, Relation } from '../schema/model.js';
import { SCRATCH_PREFIX } from '../schema/names.js';
import { SQL, type Sql } from '../sql/fragment.js';

export type Action = 'insert' | 'update' | 'delete';

export interface StagedChanges {
  readonly table: Relation;
  readonly actions: readonly Action[];
  /** A FROM item with a row for each affected row: `duckgres_action`, the old row's id `duckgres_row`, and the old and new values. */
  readonly stage: string;
  /** Where there is one row and it is known: a constant for each of the stage's columns. DuckDB can look those up. */
  readonly constants?: ReadonlyMap<string, string>;
}

/** Gives the INSERT, with the table's checks, for the new values of some staged rows. */
export type InsertFrom = (rows: Sql) => Sql;

export const stageName = (label: string | number): string => `temp.main.${SCRATCH_PREFIX}${label}`;
export const oldName = (column: Column): string => `duckgres_old_${column.number}`;
export const newName = (column: Column): string => `duckgres_new_${column.number}`;
export const newNames = ({ columns }: Relation): string => columns.map(newName).join(', ');

/** A select list that gives a staged row's new values the names of their columns. */
export const newValuesByName = ({ columns }: Relation): string =>
  columns.map((column) => `${newName(column)} AS ${quoteName(column.name)}`).join(', ');

export const removesRows = ({ actions }: Pick<StagedChanges, 'actions'>): boolean =>
  actions.some((action) => action !== 'insert');

/** A FROM item with the staged rows that pass `test`. */
export const stagedRows = ({ stage }: StagedChanges, test: string): Sql => SQL`(SELECT * FROM ${stage} WHERE ${test})`;
