import type { DuckDBConnection } from '@duckdb/node-api';
import { quoteText } from '../../pg/quote.js';
import { type Database, HIDDEN_SCHEMA, LAKE_CATALOG } from '../api.js';
import { fromEngine } from '../errors.js';
import type { LakeOptions } from '../options.js';

export const METADATA = `__ducklake_metadata_${LAKE_CATALOG}`;

/** Our records of the lake's objects can change without DuckLake's schema version, so their count is part of it. */
const LATEST = `
  SELECT snapshot_id, schema_version || '.' || (
    SELECT coalesce(max(next_row_id), 0)
    FROM ducklake_table_stats JOIN ducklake_table USING (table_id) JOIN ducklake_schema USING (schema_id)
    WHERE schema_name = ${quoteText(HIDDEN_SCHEMA)} AND table_name = 'objects') AS version
  FROM ducklake_snapshot ORDER BY snapshot_id DESC LIMIT 1`;

/** The catalog's own database finds the last snapshot by its index, where DuckDB would fetch them all. */
function latestSql(lake: LakeOptions | undefined): string {
  const [, scanner] = /^(postgres|sqlite)/.exec(lake?.metadataStore ?? '') ?? [];
  return scanner
    ? `FROM ${scanner}_query('${METADATA}', ${quoteText(LATEST)})`
    : LATEST.replaceAll(' ducklake_', ` ${METADATA}.ducklake_`);
}

/** Callers that arrive during one query share the next, so that none gets an answer older than its question. */
export function lakeVersionReader(
  connection: DuckDBConnection,
  lake: LakeOptions | undefined,
  redact: (text: string) => string,
): Database['lakeVersion'] {
  const sql = latestSql(lake);
  let running: Promise<unknown> = Promise.resolve();
  let next: ReturnType<Database['lakeVersion']> | undefined;
  return () => {
    next ??= running.then(async () => {
      next = undefined;
      const reader = await connection
        .runAndReadAll(sql)
        .catch((error: unknown) => Promise.reject(fromEngine(error, redact)));
      return { snapshot: String(reader.value(0, 0)), schema: String(reader.value(1, 0)) };
    });
    running = next.catch(() => {});
    return next;
  };
}
