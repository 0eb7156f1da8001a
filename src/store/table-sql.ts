/** What DuckDB is told of a table: its columns, NOT NULL and its unique keys. The translator keeps the other rules. */

import { randomUUID } from 'node:crypto';
import { unsupported } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import type { Column, Index, Relation } from '../schema/model.js';
import { FILLER_COLUMN, isTemporary, KEY_INDEX_PREFIX, markOf } from '../schema/names.js';
import { storedType } from '../schema/stored-columns.js';
import { enforcedKeys, indexedValues, isOnColumns, keysOf } from './keys.js';

/** What a store's CREATE TABLE and ALTER TABLE accept. */
export interface TableSyntax {
  readonly marksTables: boolean;
  /** Whether DuckDB keeps the unique keys. */
  readonly declaresKeys: boolean;
  /** Whether SET DEFAULT may follow ADD COLUMN in one transaction. */
  readonly setsDefaultOfNewColumn: boolean;
  /** Only writes in DuckDB's dialect use this default. */
  defaultSql(column: Column): string | undefined;
}

function columnSql(column: Column, { defaultSql }: TableSyntax): string {
  const fallback = defaultSql(column);
  return `${quoteName(column.name)} ${storedType(column)}${fallback ? ` DEFAULT ${fallback}` : ''}${column.notNull ? ' NOT NULL' : ''}`;
}

const declaredKeys = (table: Relation, { declaresKeys }: TableSyntax): Index[] =>
  declaresKeys ? enforcedKeys(table) : [];

function bodySql(table: Relation, syntax: TableSyntax): string {
  const columns = table.columns.map((column) => columnSql(column, syntax));
  const keys = declaredKeys(table, syntax)
    .filter((index) => isOnColumns(table, index))
    .map((index) => {
      const isPrimary = table.constraints.some(({ oid, kind }) => oid === index.constraint && kind === 'primary');
      return `${isPrimary ? 'PRIMARY KEY' : 'UNIQUE'} (${[...new Set(keysOf(index))].join(', ')})`;
    });
  const checks = table.constraints.flatMap((check) =>
    check.kind === 'check' && check.native ? check.expression.sql : [],
  );
  const mark = syntax.marksTables ? [`'${markOf(table)}' IS NOT NULL`] : [];
  return [
    ...(columns.length > 0 ? columns : [`${FILLER_COLUMN} BOOLEAN`]),
    ...new Set(keys),
    ...[...mark, ...checks].map((check) => `CHECK (${check})`),
  ].join(', ');
}

export function createTableSql(table: Relation, syntax: TableSyntax): string {
  if (new Set(table.columns.map(({ name }) => name.toLowerCase())).size < table.columns.length)
    throw unsupported('columns whose names differ only in case');
  // A dropped index keeps its name until the transaction ends, so each gets a new one.
  const indexes = declaredKeys(table, syntax)
    .filter((index) => !isOnColumns(table, index))
    .map(
      (index) =>
        `CREATE UNIQUE INDEX ${KEY_INDEX_PREFIX}${randomUUID().replaceAll('-', '')} ON ${table.sql} (${indexedValues(table, index)})`,
    );
  return [`CREATE ${isTemporary(table) ? 'TEMP ' : ''}TABLE ${table.sql} (${bodySql(table, syntax)})`, ...indexes].join(
    '; ',
  );
}
