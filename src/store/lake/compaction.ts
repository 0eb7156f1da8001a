/** Upkeep of one lake table: its small inserts go to files, and files that are small or have many deleted rows are written anew. */

import { type Connection, LAKE_CATALOG, type LakeTable } from '../../engine/api.js';
import { PgError } from '../../pg/error.js';
import { quoteName, quoteText } from '../../pg/quote.js';
import type { Relation } from '../../schema/model.js';
import { isLostInParquet } from '../../types/parquet.js';
import type { Value } from '../../types/sql-type.js';

const MEGABYTE = 2 ** 20;
/** Files are merged only with others of their class, so that a few new rows do not cause a large file to be copied. */
const SIZE_CLASSES = [
  [0, 8 * MEGABYTE],
  [8 * MEGABYTE, 64 * MEGABYTE],
  [64 * MEGABYTE, 256 * MEGABYTE],
] as const;
/** A file is written anew once this share of its rows is deleted. History keeps the old one, so it is not done for less. */
const DELETED_SHARE = 0.1;
/** A file with any deleted row cannot be merged. So where this many small ones have some, every such file is written anew. */
const MAX_SMALL_FILES_WITH_DELETES = 4;

export interface Compacted {
  readonly rowsFlushed: number;
  readonly filesMerged: number;
}

interface DataFile {
  readonly bytes: number;
  readonly hasDeletes: boolean;
}

export const lakeTableOf = ({ namespace, name }: Relation): LakeTable => ({
  schema: namespace.name === 'public' && !namespace.isNamedPublic ? 'main' : namespace.name,
  name,
});

/** Calls one of the lake's procedures, in a transaction of its own. */
export const callLake = (connection: Connection, name: string, ...options: string[]): Promise<Value[][]> =>
  connection.rows(`CALL ducklake_${name}(${[quoteText(LAKE_CATALOG), ...options].join(', ')})`);

async function filesOf(connection: Connection, { schema, name }: LakeTable): Promise<DataFile[]> {
  const rows = await connection.rows(`
    SELECT data_file_size_bytes::DOUBLE, delete_file IS NOT NULL
    FROM ducklake_list_files(${quoteText(LAKE_CATALOG)}, ${quoteText(name)}, schema => ${quoteText(schema)})`);
  return rows.map(([bytes, hasDeletes]) => ({ bytes: Number(bytes), hasDeletes: hasDeletes === true }));
}

/** A small insert into a column that is not portable may have left a value in the catalog that a flush would change. */
async function refuseLossyFlush(connection: Connection, table: Relation): Promise<void> {
  for (const { name, portable, type } of table.columns) {
    const isLost = portable ? undefined : isLostInParquet(quoteName(name), type.storage);
    if (isLost && (await connection.rows(`SELECT 1 FROM ${table.sql} WHERE ${isLost} LIMIT 1`)).length > 0) {
      const message = `a file cannot hold a value in column "${name}" of "${table.name}" exactly: ALTER the column to its own TYPE first`;
      throw new PgError('feature_not_supported', message);
    }
  }
}

/** Each of the procedures gives its count in the third column. */
const total = (rows: readonly Value[][]): number => rows.reduce((sum, [, , count]) => sum + Number(count), 0);

/** `full` rewrites every file that has a deleted row, and merges files of all sizes. */
export async function compactFiles(connection: Connection, table: LakeTable, full: boolean): Promise<Compacted> {
  const [schema, name] = [quoteText(table.schema), quoteText(table.name)];
  const call = async (procedure: string, ...options: string[]): Promise<number> =>
    total(await callLake(connection, procedure, ...options));
  const rowsFlushed = await call('flush_inlined_data', `schema_name => ${schema}`, `table_name => ${name}`);
  let files = await filesOf(connection, table);
  let filesMerged = 0;
  const rewrite = async (procedure: string, ...options: string[]): Promise<void> => {
    filesMerged += await call(procedure, name, `schema => ${schema}`, ...options);
    files = await filesOf(connection, table);
  };
  const withDeletes = files.filter(({ hasDeletes }) => hasDeletes);
  const small = withDeletes.filter(({ bytes }) => bytes < SIZE_CLASSES[0][1]);
  if (withDeletes.length > 0)
    await rewrite(
      'rewrite_data_files',
      `delete_threshold => ${full || small.length >= MAX_SMALL_FILES_WITH_DELETES ? 0 : DELETED_SHARE}`,
    );
  for (const [min, max] of full ? [[0, Number.MAX_SAFE_INTEGER] as const] : SIZE_CLASSES) {
    if (files.filter(({ bytes, hasDeletes }) => !hasDeletes && bytes >= min && bytes < max).length > 1)
      await rewrite('merge_adjacent_files', `min_file_size => ${min}`, `max_file_size => ${max}`);
  }
  return { rowsFlushed, filesMerged };
}

export async function compactTable(connection: Connection, table: Relation, full: boolean): Promise<Compacted> {
  await refuseLossyFlush(connection, table);
  return compactFiles(connection, lakeTableOf(table), full);
}
