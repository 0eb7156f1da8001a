/** What DuckDB forgets of a declaration, kept in a hidden schema of the same catalog. docs/storage.md has the format. */

import { type Connection, HIDDEN_SCHEMA } from '../engine/api.js';
import { PgError } from '../pg/error.js';
import { quoteName, quoteText } from '../pg/quote.js';
import type { Edit, Namespace, SchemaObject } from './model.js';
import { placed } from './names.js';

const FORMAT = 1;

export const hiddenTable = (catalog: string, name: string): string =>
  `${quoteName(catalog)}.${quoteName(HIDDEN_SCHEMA)}.${quoteName(name)}`;

async function storedFormat(connection: Connection, catalog: string): Promise<number | undefined> {
  try {
    const [row] = await connection.rows(`SELECT max(version) FROM ${hiddenTable(catalog, 'format')}`);
    return Number(row?.[0]);
  } catch (error) {
    if (
      error instanceof PgError &&
      ['undefined_table', 'invalid_schema_name', 'undefined_object'].includes(error.condition)
    )
      return undefined;
    throw error;
  }
}

async function createTables(connection: Connection, catalog: string, moreTablesSql: string): Promise<void> {
  const table = (name: string): string => hiddenTable(catalog, name);
  await connection.begin();
  try {
    await connection.run(`
      CREATE SCHEMA ${quoteName(catalog)}.${quoteName(HIDDEN_SCHEMA)};
      CREATE TABLE ${table('format')} AS SELECT ${FORMAT} AS version;
      CREATE TABLE ${table('objects')} (oid UINTEGER, record VARCHAR);
      ${moreTablesSql}`);
    await connection.commit();
  } catch (error) {
    await connection.rollback();
    // Another server may have been quicker.
    if ((await storedFormat(connection, catalog)) === undefined) throw error;
  }
}

/** Gives whether the catalog has records, which a read-only user cannot create. `moreTablesSql` makes the store's own tables. */
export async function prepareRecords(
  connection: Connection,
  catalog: string,
  readOnly: boolean,
  moreTablesSql: string,
): Promise<boolean> {
  const format = await storedFormat(connection, catalog);
  if (format !== undefined && format > FORMAT) {
    throw new PgError(
      'object_not_in_prerequisite_state',
      `the ${catalog} database has format ${format}, and this duckgres reads up to ${FORMAT}: upgrade duckgres`,
    );
  }
  if (format === undefined && !readOnly) await createTables(connection, catalog, moreTablesSql);
  return format !== undefined || !readOnly;
}

export function recordOf(object: SchemaObject): string {
  const record =
    object.kind === 'schema'
      ? { ...object, catalog: undefined }
      : { ...object, namespace: object.namespace.name, sql: undefined };
  return JSON.stringify(record, (_, value) => (typeof value === 'bigint' ? String(value) : value));
}

/** Adds a row for each edit. That of a removed object has a NULL record. */
export async function appendRecords(connection: Connection, catalog: string, edits: readonly Edit[]): Promise<void> {
  const rows = edits.map(
    ({ action, object }) => `(${object.oid}, ${action === 'put' ? quoteText(recordOf(object)) : 'NULL'})`,
  );
  if (rows.length > 0) await connection.run(`INSERT INTO ${hiddenTable(catalog, 'objects')} VALUES ${rows.join(', ')}`);
}

/** Oldest first. `namespaces` are those that DuckDB has in the catalog: the records of any other are stale, and left out. */
export async function readRecords(
  connection: Connection,
  catalog: string,
  namespaces: readonly Namespace[],
): Promise<SchemaObject[]> {
  const rows = await connection.rows(`
    SELECT arg_max_null(record, rowid) AS latest FROM ${hiddenTable(catalog, 'objects')}
    GROUP BY oid HAVING latest IS NOT NULL ORDER BY max(rowid)`);
  return rows.flatMap(([text]): SchemaObject[] => {
    const record = JSON.parse(String(text));
    const namespace = namespaces.find(({ name }) => name === (record.namespace ?? record.name));
    if (!namespace) return [];
    if (record.kind === 'schema') return [{ ...record, ...namespace }];
    if (record.kind === 'sequence')
      for (const bound of ['start', 'increment', 'min', 'max']) record[bound] = BigInt(record[bound]);
    return [{ ...record, ...placed(namespace, record.name) }];
  });
}
