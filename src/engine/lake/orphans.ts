/**
 * A merge whose commit is refused leaves its files behind. DuckLake's own sweep would also take files that are not this
 * lake's, should a folder be shared by mistake. So only those are removed that DuckDB's log shows this process wrote.
 */

import type { DuckDBConnection } from '@duckdb/node-api';
import { quoteText } from '../../pg/quote.js';
import type { LakeOptions } from '../options.js';
import { METADATA } from './version.js';

const SCHEDULED = `${METADATA}.ducklake_files_scheduled_for_deletion`;
/** DuckLake counts its own ids up from 0, and takes a file off the list by its id. */
const UNUSED_ID = '(1::BIGINT << 62) + (hash(path) >> 4)::BIGINT';

export async function logWrites(connection: DuckDBConnection): Promise<void> {
  await connection.run("CALL system.main.truncate_duckdb_logs(); CALL system.main.enable_logging('FileSystem')");
}

export async function stopLogging(connection: DuckDBConnection): Promise<void> {
  await connection.run('CALL system.main.disable_logging()');
}

/** Lists the logged files that the catalog does not name for removal, like those that no snapshot needs any more. */
export async function scheduleOrphans(connection: DuckDBConnection, { objectStore }: LakeOptions): Promise<void> {
  const folder = quoteText(objectStore);
  const named = [`${METADATA}.ducklake_data_file`, `${METADATA}.ducklake_delete_file`, SCHEDULED]
    .map((listing) => `SELECT parse_filename(path) FROM ${listing}`)
    .join(' UNION ALL ');
  await connection.run(`
    INSERT INTO ${SCHEDULED} (data_file_id, path, path_is_relative, schedule_start)
    SELECT ${UNUSED_ID}, path[length(${folder}) + 1:], true, now()
    FROM (SELECT DISTINCT path FROM system.main.duckdb_logs_parsed('FileSystem') WHERE op = 'WRITE')
    WHERE starts_with(path, ${folder}) AND ends_with(path, '.parquet') AND parse_filename(path) NOT IN (${named})`);
}
