import type { DuckDBConnection } from '@duckdb/node-api';
import { quoteText } from '../../pg/quote.js';
import { type Database, HIDDEN_SCHEMA, LAKE_CATALOG } from '../api.js';
import { fromEngine } from '../errors.js';
import type { DatabaseHost } from '../options.js';
import type { Redact } from '../redaction.js';
import { CatalogClient } from './catalog-client.js';

export const METADATA = `__ducklake_metadata_${LAKE_CATALOG}`;

/** Our records of the lake's objects can change without DuckLake's schema version, so their count is part of it. */
const LATEST = `
  SELECT snapshot_id, schema_version || '.' || (
    SELECT coalesce(max(next_row_id), 0)
    FROM ducklake_table_stats JOIN ducklake_table USING (table_id) JOIN ducklake_schema USING (schema_id)
    WHERE schema_name = ${quoteText(HIDDEN_SCHEMA)} AND table_name = 'objects') AS version
  FROM ducklake_snapshot ORDER BY snapshot_id DESC LIMIT 1`;

const WITH_CLUSTER = `SELECT latest.*, (SELECT version FROM duckgres_cluster) FROM (${LATEST}) AS latest`;

async function readLatest(catalog: CatalogClient | DuckDBConnection, redact: Redact): Promise<readonly unknown[]> {
  if (catalog instanceof CatalogClient) return (await catalog.query(WITH_CLUSTER, []))[0] ?? [];
  // SQLite finds the last snapshot by its index, where DuckDB would fetch them all.
  const reader = await catalog
    .runAndReadAll(`FROM system.main.sqlite_query('${METADATA}', ${quoteText(LATEST)})`)
    .catch((error: unknown) => Promise.reject(fromEngine(error, redact)));
  return reader.getRows()[0] ?? [];
}

/**
 * Callers that arrive during one query share the next, so that none gets an answer older than its question. There is no
 * query while `changeMark` gives what it gave before the last one.
 */
export function lakeVersionReader(
  catalog: CatalogClient | DuckDBConnection,
  redact: Redact,
  changeMark: () => string | undefined,
  seeCluster: DatabaseHost['seeCluster'],
): Database['lakeVersion'] {
  type Version = Awaited<ReturnType<Database['lakeVersion']>>;
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<Version> | undefined;
  let last: { readonly mark: string | undefined; readonly version: Version } | undefined;
  return async () => {
    if (last?.mark !== undefined && last.mark === changeMark()) return last.version;
    next ??= running.then(async () => {
      next = undefined;
      const mark = changeMark();
      const [snapshot, schema, cluster] = await readLatest(catalog, redact);
      if (cluster !== undefined) await seeCluster(Number(cluster));
      last = { mark, version: { snapshot: String(snapshot), schema: String(schema) } };
      return last.version;
    });
    running = next.catch(() => {});
    return next;
  };
}
