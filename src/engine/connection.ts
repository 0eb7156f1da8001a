import { randomUUID } from 'node:crypto';
import {
  type DuckDBConnection,
  type DuckDBMaterializedResult,
  type DuckDBPreparedStatement,
  type DuckDBResult,
  StatementType,
} from '@duckdb/node-api';
import { PgError, toPgError, unsupported } from '../pg/error.js';
import { type Sql, textOf } from '../sql/fragment.js';
import { chunkValues } from '../types/chunk.js';
import type { TypedValue, Value } from '../types/sql-type.js';
import { type Connection, HIDDEN_SCHEMA, type LakeTable, type Runnable, TEMP_CATALOG } from './api.js';
import { type CallHost, Calls } from './calls.js';
import { isFailure } from './errors.js';
import { backfilledColumnsSql } from './lake/backfills.js';
import type { CommitOrder } from './lake/commit-order.js';
import { flushes } from './lake/inlined-tables.js';
import { inliningSwitch, removesRows } from './lake/inlining.js';
import type { CatalogTables } from './lake/metadata.js';
import { lastNamesakeEndSql } from './lake/namesakes.js';
import { type LogicalPlan, readLogicalPlan, SERIALIZE_PLAN_SQL } from './logical-plan.js';
import { EngineStatement } from './prepared.js';
import { RawRows } from './raw-rows.js';
import { rowsChanged } from './results.js';
import { type S3Object, s3ObjectAt } from './s3/object.js';
import type { S3Secret } from './s3/secrets.js';
import { type Guard, vetKind } from './sandbox/guard.js';
import { type UnboundHost, UnboundStatement } from './unbound.js';
import { readChunk } from './vectors/read.js';

export interface ConnectionHost extends CallHost {
  readonly tempDirectory: string;
  readonly guard: Guard;
  readonly s3Secrets: readonly S3Secret[];
  /** Present where there is a lake. */
  readonly lakeMetadata?: CatalogTables;
  readonly lakeMissesConflicts: boolean;
  /** Present where there is a lake. `idleTime` gives the milliseconds since the connection last did anything. */
  commitOrder?(idleTime: () => number): CommitOrder;
  closed(id: number): void;
}

/** Longer SQL mostly carries its data, and its serialized plan is some thirty times as long. */
const MAX_PLANNED_SQL_LENGTH = 64 * 1024;

/**
 * DuckDB commits a transaction's databases in the reverse order of their first use. Temporary tables must come after the
 * lake, or their changes would stay when the lake refuses the commit. This uses them first, and does nothing else.
 */
const BEGIN_WITH_LAKE = `BEGIN; DROP TYPE IF EXISTS ${TEMP_CATALOG}.main.${HIDDEN_SCHEMA}_nothing`;

/** The lake's procedures write, and some of them cannot be prepared. */
const isCall = (sql: string): boolean => sql.startsWith('CALL ');

const outcomeUnknown = (): PgError =>
  new PgError(
    'transaction_resolution_unknown',
    "the lake's catalog stopped answering, and the write may yet be committed",
  );

export class EngineConnection implements Connection {
  readonly #native: DuckDBConnection;
  readonly #host: ConnectionHost;
  readonly #statementHost: UnboundHost;
  readonly #switchInlining: ((sql: string) => Promise<void>) | undefined;
  readonly calls: Calls;
  readonly raw: RawRows;
  readonly id: number;
  readonly callerKey: string;
  readonly tempDirectory: string;
  readonly lakeMissesConflicts: boolean;
  #inTransaction = false;
  #serializePlan: DuckDBPreparedStatement | undefined;
  #anyQuery: DuckDBPreparedStatement | undefined;
  readonly #commitOrder: CommitOrder | undefined;

  constructor(native: DuckDBConnection, host: ConnectionHost) {
    this.#native = native;
    this.#host = host;
    this.id = native.clientContext.connectionId;
    this.callerKey = `${this.id}:${randomUUID().slice(-12)}`;
    this.tempDirectory = host.tempDirectory;
    this.lakeMissesConflicts = host.lakeMissesConflicts;
    this.calls = new Calls(host, () => native.interrupt());
    this.#commitOrder = host.commitOrder?.(() => this.calls.idleTime);
    this.#switchInlining = host.lakeMetadata ? inliningSwitch((sql) => this.#direct(sql)) : undefined;
    this.raw = new RawRows(native, this.calls);
    this.#statementHost = {
      calls: this.calls,
      writing: async (sql, call) => {
        await this.#switchInlining?.(sql);
        return this.#write(sql, call);
      },
      reproduce: (sql, parameters) => this.#reproduce(sql, parameters),
      runWhole: (sql) => this.#direct(sql),
      startStream: (sql) => this.#startStream(sql),
    };
  }

  async run(sql: Sql | string, parameters: readonly TypedValue[] = []): Promise<number> {
    return rowsChanged(await this.#result(textOf(sql), parameters));
  }

  async rows(sql: Sql | string, parameters: readonly TypedValue[] = []): Promise<Value[][]> {
    const result = await this.#result(textOf(sql), parameters);
    const types = result.columnTypes();
    const rows: Value[][] = [];
    for (let chunk = await result.fetchChunk(); chunk?.rowCount; chunk = await result.fetchChunk()) {
      rows.push(...chunkValues(readChunk(chunk, types)));
    }
    return rows;
  }

  s3Object(url: string): S3Object | undefined {
    return s3ObjectAt(this.#host.s3Secrets, url);
  }

  async backfilledColumns(table: string): Promise<string[]> {
    const result = await this.#direct(backfilledColumnsSql(table));
    return (await result.getRows()).map(String);
  }

  async lastNamesakeEnd(table: LakeTable): Promise<number> {
    const result = await this.#direct(lastNamesakeEndSql(table));
    return Number((await result.getRows())[0]?.[0]);
  }

  async prepare(statementSql: Sql | string): Promise<EngineStatement> {
    const sql = textOf(statementSql);
    await this.#vet(sql);
    // Whether an insert is inlined is settled when it is prepared.
    await this.#switchInlining?.(sql);
    const statement = await this.calls
      .make(() => this.#native.prepare(sql))
      .catch((error: unknown) => {
        if (!isFailure(error, 'severalStatements')) throw error;
        return this.calls.make(() => this.#preparePivot(sql));
      });
    const prepared = new EngineStatement(this.#statementHost, sql, statement);
    vetKind(prepared.kind, sql);
    return prepared;
  }

  async prepareToRun(sql: Sql | string, parameters: readonly TypedValue[], onlyReads: boolean): Promise<Runnable> {
    if (this.#inTransaction || parameters.length > 0) {
      const prepared = await this.prepare(sql);
      if (this.#inTransaction || prepared.parameterTypes.length > 0) return prepared;
      prepared.close();
    } else await this.#vet(textOf(sql));
    return new UnboundStatement(this.#statementHost, textOf(sql), onlyReads);
  }

  async logicalPlan(sql: string): Promise<LogicalPlan | undefined> {
    if (sql.length > MAX_PLANNED_SQL_LENGTH) return undefined;
    await this.#vet(sql);
    const rows = await this.calls.make(async () => {
      this.#serializePlan ??= await this.#native.prepare(SERIALIZE_PLAN_SQL);
      this.#serializePlan.bindVarchar(1, sql);
      const result = await this.#serializePlan.run();
      return result.getChunk(0).getColumnValues(0);
    });
    return readLogicalPlan(String(rows[0]));
  }

  async syntaxError(sql: string): Promise<PgError | undefined> {
    try {
      await this.calls.make(() => this.#native.extractStatements(sql));
      return undefined;
    } catch (thrown) {
      const error = toPgError(thrown);
      if (error.condition === 'query_canceled') throw error;
      return error;
    }
  }

  async begin(): Promise<void> {
    await this.#commitOrder?.begin();
    await this.#direct(this.#host.lakeMetadata ? BEGIN_WITH_LAKE : 'BEGIN');
    this.#inTransaction = true;
  }

  async reserveCommit(): Promise<void> {
    await this.#commitOrder?.reserve();
  }

  async commit(): Promise<void> {
    this.#inTransaction = false;
    await this.#committing(() => this.#direct('COMMIT'), true);
  }

  async rollback(): Promise<void> {
    this.#inTransaction = false;
    this.#commitOrder?.release();
    await this.calls
      .makeOrLeave(() => this.#native.run('ROLLBACK'))
      .catch((error: unknown) => {
        if (!isFailure(error, 'noTransaction')) throw error;
      });
  }

  interrupt(): void {
    this.#commitOrder?.interrupt();
    this.calls.interrupt();
  }

  async close(): Promise<void> {
    this.interrupt();
    await this.calls.settled();
    // Closing happens on this thread, so nothing may be left for it to wait on.
    await this.rollback().catch(() => {});
    await this.calls.settled();
    this.#serializePlan?.destroySync();
    this.#anyQuery?.destroySync();
    this.#native.closeSync();
    this.#host.closed(this.id);
  }

  #write<Result>(sql: string, call: () => Promise<Result>): Promise<Result> {
    const { lakeMetadata, catalogAnswers } = this.#host;
    const guarded = (work: () => Promise<Result>): Promise<Result> =>
      lakeMetadata && flushes(sql) ? lakeMetadata.aroundFlush(work) : work();
    if (this.#inTransaction) return guarded(call);
    // The commits of these are slow, and can be given priority only if they are a step of their own.
    if (catalogAnswers && (isCall(sql) || removesRows(sql))) return guarded(() => this.#inOwnTransaction(call));
    return this.#committing(() => guarded(call), false);
  }

  async #inOwnTransaction<Result>(call: () => Promise<Result>): Promise<Result> {
    await this.begin();
    try {
      const result = await call();
      await this.commit();
      return result;
    } catch (error) {
      await this.rollback();
      throw error;
    }
  }

  #committing<Result>(commit: () => Promise<Result>, isCommitOnly: boolean): Promise<Result> {
    if (!this.#commitOrder) return commit();
    const wasAbandoned = this.calls.wasAbandoned;
    return this.#commitOrder
      .commit(commit, isCommitOnly)
      .catch((error: unknown) => Promise.reject(!wasAbandoned && this.calls.wasAbandoned ? outcomeUnknown() : error));
  }

  #vet(sql: string): Promise<void> {
    return this.#host.guard.vet(sql, async (text) => (await this.syntaxError(text))?.condition !== 'syntax_error');
  }

  #direct(sql: string): Promise<DuckDBMaterializedResult> {
    return this.calls.make(() => this.#native.run(sql));
  }

  /** The client streams only from a prepared statement. DuckDB plans this one when it gets its parameter. */
  #startStream(sql: string): Promise<DuckDBResult> {
    return this.calls.make(async () => {
      this.#anyQuery ??= await this.#native.prepare('FROM query($1)');
      this.#anyQuery.bindVarchar(1, sql);
      return this.#anyQuery.stream();
    });
  }

  async #result(sql: string, parameters: readonly TypedValue[]): Promise<DuckDBResult> {
    if (parameters.length === 0) {
      await this.#vet(sql);
      if (this.#host.lakeMetadata && (isCall(sql) || flushes(sql)))
        return this.#statementHost.writing(sql, () => this.#direct(sql));
      await this.#switchInlining?.(sql);
      return this.#direct(sql);
    }
    const statement = await this.prepare(sql);
    return statement.result(parameters).finally(() => statement.close());
  }

  /** DuckDB expands a PIVOT into statements that create its columns' types, and then the query. Nothing else may run here. */
  async #preparePivot(sql: string): Promise<DuckDBPreparedStatement> {
    const statements = await this.#native.extractStatements(sql);
    for (let index = 0; index < statements.count - 1; index++) {
      const step = await statements.prepare(index);
      if (step.statementType !== StatementType.CREATE)
        throw unsupported('a statement that DuckDB runs as several', "Use PostgreSQL's syntax for it.");
      await step.run();
    }
    return statements.prepare(statements.count - 1);
  }

  /** The failure has cost DuckDB its transaction, so the query runs in a new one, which is left failed too. */
  async #reproduce(sql: string, parameters: readonly TypedValue[]): Promise<PgError | undefined> {
    if (this.#inTransaction) await this.#direct('ROLLBACK; BEGIN');
    const error = await this.run(`EXPLAIN ANALYZE ${sql}`, parameters).then(() => undefined, toPgError);
    if (this.#inTransaction) await this.#direct("SELECT error('')").catch(() => {});
    // What the lost transaction created is gone, which is not why the query failed.
    return error?.code.startsWith('42') ? undefined : error;
  }
}
