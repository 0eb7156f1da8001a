import type { DuckDBConnection } from '@duckdb/node-api';
import { type Database, LAKE_CATALOG } from '../api.js';
import { fromEngine } from '../errors.js';

const LATEST = `SELECT max(snapshot_id), max(schema_version) FROM __ducklake_metadata_${LAKE_CATALOG}.ducklake_snapshot`;

/** Callers that arrive during one query share the next, so that none gets an answer older than its question. */
export function lakeVersionReader(
  connection: DuckDBConnection,
  redact: (text: string) => string,
): Database['lakeVersion'] {
  let running: Promise<unknown> = Promise.resolve();
  let next: ReturnType<Database['lakeVersion']> | undefined;
  return () => {
    next ??= running.then(async () => {
      next = undefined;
      const reader = await connection
        .runAndReadAll(LATEST)
        .catch((error: unknown) => Promise.reject(fromEngine(error, redact)));
      return { snapshot: String(reader.value(0, 0)), schema: String(reader.value(1, 0)) };
    });
    running = next.catch(() => {});
    return next;
  };
}
