import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { toPgError } from '../../pg/error.js';
import type { LakeMetadata, LakeTable } from '../api.js';
import { fromEngine } from '../errors.js';
import type { LakeOptions } from '../options.js';
import type { Redact } from '../redaction.js';
import { hasFileCatalog, limitCatalogConnections } from './attach.js';
import { addPlaceholders, unlistEmptyTables } from './inlined-tables.js';
import { logWrites, scheduleOrphans, stopLogging } from './orphans.js';
import { METADATA } from './version.js';

type WriteLock = (work: () => Promise<void>) => Promise<void>;

/** Work on the tables of the lake's catalog, which the sandbox closes to every other connection. */
export class CatalogTables implements LakeMetadata {
  readonly #instance: DuckDBInstance;
  readonly #lake: LakeOptions;
  readonly #redact: Redact;
  readonly #withPlaceholder = new Set<string>();
  readonly #withWriteLock: WriteLock;
  #runningFlushes = 0;

  constructor(instance: DuckDBInstance, lake: LakeOptions, redact: Redact, withWriteLock: WriteLock) {
    this.#withWriteLock = withWriteLock;
    this.#instance = instance;
    this.#lake = lake;
    this.#redact = redact;
  }

  tablesChangedAfter(snapshot: number | undefined): Promise<LakeTable[]> {
    const changed = `
      AND table_id::VARCHAR IN (
        SELECT unnest(regexp_extract_all(changes_made, '\\d+')) FROM ${METADATA}.ducklake_snapshot_changes WHERE snapshot_id > ${snapshot})`;
    const sql = `
      SELECT schema_name, table_name FROM ${METADATA}.ducklake_table AS listed JOIN ${METADATA}.ducklake_schema AS holder USING (schema_id)
      WHERE listed.end_snapshot IS NULL AND holder.end_snapshot IS NULL ${snapshot === undefined ? '' : changed}`;
    return this.#use(async (connection) =>
      (await connection.runAndReadAll(sql))
        .getRows()
        .map(([schema, name]) => ({ schema: String(schema), name: String(name) })),
    );
  }

  unlistEmptyTables(): Promise<void> {
    return this.#withWriteLock(() => this.#use(unlistEmptyTables));
  }

  async withoutOrphans<Result>(work: () => Promise<Result>): Promise<Result> {
    await this.#use(logWrites);
    try {
      return await work().finally(() => this.#use(stopLogging));
    } catch (error) {
      // Where the catalog's connection broke, the commit may still go through.
      if (!toPgError(error).code.startsWith('08'))
        await this.#withWriteLock(() => this.#use((connection) => scheduleOrphans(connection, this.#lake)));
      throw error;
    }
  }

  /**
   * Runs a statement that flushes small inserts, and keeps DuckLake from doing harm. After its commit a flush needs one
   * more connection, and if it got none, DuckLake would delete the committed files: so the limit is lifted meanwhile.
   */
  async aroundFlush<Result>(flush: () => Promise<Result>): Promise<Result> {
    await this.#use((connection) => addPlaceholders(connection, this.#withPlaceholder));
    if (hasFileCatalog(this.#lake)) return flush();
    const setLimit = (): Promise<void> =>
      this.#use((connection) => limitCatalogConnections(connection, this.#runningFlushes === 0));
    this.#runningFlushes++;
    try {
      await setLimit();
      return await flush();
    } finally {
      this.#runningFlushes--;
      await setLimit();
    }
  }

  async #use<Result>(work: (connection: DuckDBConnection) => Promise<Result>): Promise<Result> {
    const connection = await this.#instance.connect();
    try {
      return await work(connection);
    } catch (error) {
      throw fromEngine(error, this.#redact);
    } finally {
      connection.closeSync();
    }
  }
}
