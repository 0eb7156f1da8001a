/** A catalog records where the lake's files are. This follows a lake whose folder was moved, or restored elsewhere. */

import type { DuckDBConnection } from '@duckdb/node-api';
import { PgError, unsupported } from '../../pg/error.js';
import { quoteText } from '../../pg/quote.js';
import type { LakeOptions } from '../options.js';
import { METADATA } from './version.js';

const IS_DATA_PATH = "key = 'data_path' AND scope IS NULL";

/** The newest is the likeliest to be missing from a copy. */
const NEWEST_FILE = `
  SELECT holder.path || listed.path || file.path
  FROM ${METADATA}.ducklake_data_file AS file
    JOIN ${METADATA}.ducklake_table AS listed USING (table_id) JOIN ${METADATA}.ducklake_schema AS holder USING (schema_id)
  WHERE file.end_snapshot IS NULL AND listed.end_snapshot IS NULL
    AND file.path_is_relative::BOOLEAN AND listed.path_is_relative::BOOLEAN AND holder.path_is_relative::BOOLEAN
  ORDER BY data_file_id DESC LIMIT 1`;

/** A copy would share such a file with its template, and the clean-up of either could delete it. */
export async function refuseOutsideFiles(connection: DuckDBConnection): Promise<void> {
  const queries = ['data_file', 'delete_file', 'files_scheduled_for_deletion', 'table', 'schema'].map(
    (listing) => `SELECT 1 FROM ${METADATA}.ducklake_${listing} WHERE NOT path_is_relative::BOOLEAN`,
  );
  if ((await connection.runAndReadAll(`${queries.join(' UNION ALL ')} LIMIT 1`)).getRows().length > 0)
    throw unsupported('a template with files outside its own folder', 'Use pg_dump and pg_restore.');
}

/** Refuses a new place that lacks the files, since a mistyped `object_store` would otherwise split the lake in two. */
export async function recordLocation(connection: DuckDBConnection, { objectStore, main }: LakeOptions): Promise<void> {
  const first = async (sql: string): Promise<string | undefined> =>
    (await connection.runAndReadAll(sql)).getRows()[0]?.join();
  const recorded = await first(`SELECT value FROM ${METADATA}.ducklake_metadata WHERE ${IS_DATA_PATH}`);
  if (recorded === undefined || recorded === objectStore) return;
  const file = await first(NEWEST_FILE);
  const sizeOf = (path: string): Promise<string | undefined> =>
    first(`SELECT size FROM read_blob(${quoteText(path)})`).catch(() => undefined);
  if (file !== undefined && (await sizeOf(objectStore + file)) === undefined) {
    const key = main ? 'database_store' : 'object_store';
    throw new PgError(
      'config_file_error',
      `its files were in ${recorded}, and ${objectStore} lacks ${file}. Move all of them there, or correct ducklake.${key}`,
    );
  }
  await connection.run(
    `UPDATE ${METADATA}.ducklake_metadata SET value = ${quoteText(objectStore)} WHERE ${IS_DATA_PATH}`,
  );
}
