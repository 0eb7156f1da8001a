import type { PgError } from '../pg/error.js';
import type { Sql } from '../sql/fragment.js';
import type { Chunk } from '../types/chunk.js';
import type { ResultColumn, SqlType, TypedValue, Value } from '../types/sql-type.js';
import type { HostFunction, HostTable, VectorFunction } from './host-function.js';
import type { CatalogClient } from './lake/catalog-client.js';
import type { LogicalPlan } from './logical-plan.js';
import type { LakeOptions } from './options.js';
import type { RawRows } from './raw-rows.js';
import type { S3Object } from './s3/object.js';

export const PRIVATE_CATALOG = 'private';
export const LAKE_CATALOG = 'ducklake';
export const TEMP_CATALOG = 'temp';
/** Where a catalog holds what the server records about it. */
export const HIDDEN_SCHEMA = '__duckgres';

/** By DuckDB's names. */
export interface LakeTable {
  readonly schema: string;
  readonly name: string;
}

/** What upkeep needs from the lake's catalog. */
export interface LakeMetadata {
  /** All tables, if no snapshot is given. */
  tablesChangedAfter(snapshot: number | undefined): Promise<LakeTable[]>;
  /** Spares scans the catalog tables that held small inserts before an ALTER, once they are flushed. */
  unlistEmptyTables(): Promise<void>;
  /** If `work` fails, the files that it wrote in vain are listed for removal. Nothing else may write in this process meanwhile. */
  withoutOrphans<Result>(work: () => Promise<Result>): Promise<Result>;
}

/** One user's DuckDB instance, sandboxed. Everything here fails with a PgError. */
export interface Database {
  /** Where unqualified names go: the lake when there is one. */
  readonly defaultCatalog: string;
  readonly readOnly: boolean;
  readonly lake: LakeOptions | undefined;
  readonly tempDirectory: string;
  register<Context>(
    functions: readonly (HostFunction<Context> | VectorFunction)[],
    tables: readonly HostTable<Context>[],
    contextOf: (connectionId: number) => Context,
  ): void;
  connect(): Promise<Connection>;
  /** Present where the lake's catalog is a PostgreSQL database. */
  readonly catalogClient: CatalogClient | undefined;
  /** Present where there is a lake. */
  readonly lakeMetadata: LakeMetadata | undefined;
  /** Runs `work` while no other user or server of the lake runs work under that name. */
  withLakeMutex<Result>(name: string, work: () => Promise<Result>): Promise<Result>;
  /** The lake's latest snapshot, and the version of its schema, as of now. */
  lakeVersion(): Promise<{ readonly snapshot: string; readonly schema: string }>;
  /** Has `work` done when the database closes, while its connections are still open. */
  beforeClose(work: () => Promise<void>): void;
  /** Checkpoints, then closes. */
  close(): Promise<void>;
}

/**
 * Runs one thing at a time: anything new cuts an open stream short, and that stream then throws.
 * SQL names its parameters `$1`, `$2`… when it uses all of them, or `$p1`, `$p2`… to use any subset.
 */
export interface Connection {
  readonly id: number;
  /** Tells an unbound host function which connection calls it. Other sessions cannot guess it. */
  readonly callerKey: string;
  /** A folder of this tenant's own, which SQL may use. */
  readonly tempDirectory: string;
  /** Whether there is a lake that may let two deletes of one row both commit. */
  readonly lakeMissesConflicts: boolean;
  readonly raw: RawRows;
  /** Gives the number of rows changed. */
  run(sql: Sql | string, parameters?: readonly TypedValue[]): Promise<number>;
  /** For the server's own small queries. */
  rows(sql: Sql | string, parameters?: readonly TypedValue[]): Promise<Value[][]>;
  /** Nothing judges the URL here, so have DuckDB open it first. Absent where only DuckDB can reach it. */
  s3Object(url: string): S3Object | undefined;
  /** The columns of a committed lake table whose older rows get their value from the catalog. */
  backfilledColumns(table: string): Promise<string[]>;
  /** The snapshot in which the last other relation of that name left the lake, or 0. */
  lastNamesakeEnd(table: LakeTable): Promise<number>;
  /** Binds one statement, without running it. One that reads a table may be run only within this transaction. */
  prepare(sql: Sql | string): Promise<Prepared>;
  /** For one run, with these parameters. An error in it may show only then. */
  prepareToRun(sql: Sql | string, parameters: readonly TypedValue[], onlyReads: boolean): Promise<Runnable>;
  /** Binds one statement whose parameters all have types, and gives its plan, if DuckDB can show it. */
  logicalPlan(sql: string): Promise<LogicalPlan | undefined>;
  /** Asks DuckDB's parser alone; gives its complaint, if any. */
  syntaxError(sql: string): Promise<PgError | undefined>;
  begin(): Promise<void>;
  /** Where any other commit would defeat this one, keeps the others back until `commit` or `rollback`. */
  reserveCommit(): Promise<void>;
  commit(): Promise<void>;
  /** Harmless when DuckDB has no transaction open. */
  rollback(): Promise<void>;
  /** Whatever is running, or waiting to, throws `query_canceled`. */
  interrupt(): void;
  close(): Promise<void>;
}

export interface Prepared extends Runnable {
  /** DuckDB's statement type, such as `SELECT`, `INSERT` or `CREATE`. */
  readonly kind: string;
  readonly parameterTypes: readonly SqlType[];
  /** A statement that gives no rows has one, for its count or its success. */
  readonly columns: readonly ResultColumn[];
}

export interface Runnable {
  /** Gives the number of rows changed. */
  run(parameters: readonly TypedValue[]): Promise<number>;
  /** `repeatable` says that it has no side effects, so it may be run again to learn why a stream failed. */
  stream(parameters: readonly TypedValue[], repeatable: boolean): Promise<RowStream>;
  /** For a small result: DuckDB computes it all in one call, where a stream takes three. */
  whole(parameters: readonly TypedValue[]): Promise<RowStream>;
  close(): void;
}

export interface RowStream {
  /** Gives nothing only at a clean end: a cut stream throws. A chunk stays valid for as long as it is held. */
  next(): Promise<Chunk | undefined>;
  close(): void;
}
