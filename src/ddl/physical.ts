/** What DuckDB is told of a table: its columns, NOT NULL and its unique keys. The translator keeps the other rules. */

import { randomUUID } from 'node:crypto';
import { keysOf } from '../dml/upsert.js';
import { raiseSql, withoutRaising } from '../engine/raise.js';
import { unsupported } from '../pg/error.js';
import { quoteName, quoteText } from '../pg/quote.js';
import type { Column, Index, Relation } from '../schema/model.js';
import { FILLER_COLUMN, isInLake, isTemporary, KEY_INDEX_PREFIX, markOf } from '../schema/names.js';
import { SQL, type Sql } from '../sql/fragment.js';
import type { Token } from '../sql/tokens.js';
import { TRANSACTION_TIME_SQL } from '../translate/plan.js';
import type { Definition } from './definition.js';

/** DuckDB must be able to open its file without our functions. */
export function isPortable(text: string): boolean {
  const sql = SQL.of(text);
  return !sql.has('lambda') && !sql.has('SELECT') && ![...sql.calls].some((name) => name.startsWith('duckgres_'));
}

export const isIndexable = ({ type }: Pick<Column, 'type'>): boolean =>
  !/\]$|^(STRUCT|MAP|UNION|INTERVAL|BIT)/.test(type.storage);

export const enforcedKeys = ({ indexes }: Relation): Index[] =>
  indexes.filter(({ unique, unenforced }) => unique && !unenforced);

const keyColumn = (table: Relation, name: string | undefined): Column | undefined =>
  table.columns.find((column) => column.name === name);

/** Whether the key can be declared with the table. Any other needs an index of its own. */
function isOnColumns(table: Relation, { keys, predicate, nullsNotDistinct }: Index): boolean {
  const columns = keys.map(({ column }) => keyColumn(table, column));
  return !predicate && !nullsNotDistinct && columns.every((column) => column && isIndexable(column));
}

/** DuckDB alters next to nothing of a table that has one. */
export function hasSeparateIndex(table: Relation): boolean {
  return table.indexes.some(({ native }) => native) || enforcedKeys(table).some((index) => !isOnColumns(table, index));
}

/** A column that DuckDB cannot index is indexed by a value that is equal just when it is. */
function indexedValues(table: Relation, index: Index): string {
  const values = keysOf(index).map((sql, place) => {
    const column = keyColumn(table, index.keys[place]?.column);
    if (!column || isIndexable(column) || index.nullsNotDistinct) return `(${sql})`;
    return column.type.storage === 'INTERVAL' ? `(epoch(${sql}))` : `(CAST(${sql} AS VARCHAR))`;
  });
  return withoutRaising(SQL.join(values)).text;
}

/** The column's default as a bare literal, which is all that DuckDB's ADD COLUMN fills rows with. */
export function literalDefault({ default: fallback, type }: Column): string | undefined {
  const sql = fallback?.sql ?? '';
  const suffix = ` AS ${type.storage})`;
  const bare = sql.startsWith('CAST(') && sql.endsWith(suffix) ? sql.slice('CAST('.length, -suffix.length) : sql;
  if (/^'(?:[^']|'')*'$|^\d+$/.test(bare)) return bare;
  return /^(true|false|-\d+)$/i.test(bare) ? quoteText(bare) : undefined;
}

/** The column's default, if DuckDB can compute it. The lake takes only the simplest. */
function declaredDefault(table: Relation, column: Column): string | undefined {
  const sql = column.default?.sql;
  if (sql === undefined || sql === TRANSACTION_TIME_SQL) return sql;
  return literalDefault(column) ?? (!isInLake(table) && isPortable(sql) ? `(${sql})` : undefined);
}

/** Only writes in DuckDB's dialect use it. They must not get NULL for a default that only the translator knows. */
export function defaultSql(table: Relation, column: Column): string | undefined {
  const refusal = `DuckDB's dialect cannot compute the default of a column: give its value, or use PostgreSQL's dialect`;
  const mustRefuse = column.default && !isInLake(table);
  return (
    declaredDefault(table, column) ??
    (mustRefuse ? raiseSql('feature_not_supported', quoteText(refusal)).text : undefined)
  );
}

function columnSql(table: Relation, column: Column): string {
  const fallback = defaultSql(table, column);
  return `${quoteName(column.name)} ${column.type.storage}${fallback ? ` DEFAULT ${fallback}` : ''}${column.notNull ? ' NOT NULL' : ''}`;
}

function bodySql(table: Relation): string {
  const columns = table.columns.map((column) => columnSql(table, column));
  const keys = enforcedKeys(table)
    .filter((index) => isOnColumns(table, index))
    .map((index) => {
      const isPrimary = table.constraints.some(({ oid, kind }) => oid === index.constraint && kind === 'primary');
      return `${isPrimary ? 'PRIMARY KEY' : 'UNIQUE'} (${[...new Set(keysOf(index))].join(', ')})`;
    });
  const checks = table.constraints.flatMap((check) =>
    check.kind === 'check' && check.native ? check.expression.sql : [],
  );
  const mark = isInLake(table) ? [] : [`'${markOf(table)}' IS NOT NULL`];
  return [
    ...(columns.length > 0 ? columns : [`${FILLER_COLUMN} BOOLEAN`]),
    ...new Set(keys),
    ...[...mark, ...checks].map((check) => `CHECK (${check})`),
  ].join(', ');
}

export function createTableSql(table: Relation): string {
  if (new Set(table.columns.map(({ name }) => name.toLowerCase())).size < table.columns.length)
    throw unsupported('columns whose names differ only in case');
  // A dropped index keeps its name until the transaction ends, so each gets a new one.
  const indexes = enforcedKeys(table)
    .filter((index) => !isOnColumns(table, index))
    .map(
      (index) =>
        `CREATE UNIQUE INDEX ${KEY_INDEX_PREFIX}${randomUUID().replaceAll('-', '')} ON ${table.sql} (${indexedValues(table, index)})`,
    );
  return [`CREATE ${isTemporary(table) ? 'TEMP ' : ''}TABLE ${table.sql} (${bodySql(table)})`, ...indexes].join('; ');
}

/** Tables are named without their own catalog, so that the view works under whatever name that is attached. */
export function createView(ddl: Definition, view: Relation): void {
  const withoutCatalog = (token: Token): Sql | undefined =>
    token.kind === 'name' && token.path.length > 2 && token.path[0] === view.namespace.catalog && !isTemporary(view)
      ? SQL.join(token.path.slice(1).map(quoteName), '.')
      : undefined;
  const query = SQL.of(view.definition?.sql).replaceTokens(withoutCatalog).text;
  const columns = view.columns.map(({ name }) => quoteName(name)).join(', ');
  ddl.run(
    `CREATE OR REPLACE ${isTemporary(view) ? 'TEMP ' : ''}VIEW ${view.sql} AS SELECT * FROM (${query}) AS ${markOf(view)} (${columns})`,
  );
}
