import { LRUCache } from 'lru-cache';
import type { Connection, LakeTable, Prepared, Runnable } from '../engine/api.js';
import type { LogicalPlan } from '../engine/logical-plan.js';
import type { RawRows } from '../engine/raw-rows.js';
import type { S3Object } from '../engine/s3/object.js';
import type { PgError } from '../pg/error.js';
import { quoteName, quoteText } from '../pg/quote.js';
import { SQL, type Sql, textOf } from '../sql/fragment.js';
import type { TypedValue, Value } from '../types/sql-type.js';

const CACHED_STATEMENTS = 64;

export interface BorrowedStatement {
  readonly prepared: Runnable;
  done(): void;
}

interface Use {
  readonly isReusable: boolean;
  readonly onlyReads: boolean;
}

/** A session's use of its DuckDB connection, which serves one thing at a time. */
export class SessionConnection implements Connection {
  readonly #engine: Connection;
  readonly #prepared = new LRUCache<string, Prepared>({
    max: CACHED_STATEMENTS,
    dispose: (prepared) => prepared.close(),
  });
  readonly #settings = new Map<string, string>();
  /** Reads the rest of the streaming result into its buffer, if there is such a result. */
  #drain: (() => Promise<void>) | undefined;
  /** While set, it rewrites all SQL before DuckDB sees it: see pinning.ts. */
  pin: ((sql: Sql) => Sql) | undefined;
  /** While set, it is told of each `run` that succeeds. */
  onRun: ((sql: string, parameters: readonly TypedValue[]) => void) | undefined;

  constructor(engine: Connection) {
    this.#engine = engine;
  }

  get id(): number {
    return this.#engine.id;
  }

  get callerKey(): string {
    return this.#engine.callerKey;
  }

  /** Drain any stream first. */
  get raw(): RawRows {
    return this.#engine.raw;
  }

  get tempDirectory(): string {
    return this.#engine.tempDirectory;
  }

  s3Object(url: string): S3Object | undefined {
    return this.#engine.s3Object(url);
  }

  get lakeMissesConflicts(): boolean {
    return this.#engine.lakeMissesConflicts;
  }

  /** Reserves the connection for a stream until the returned function is called. If anything else needs it first, `drain` runs. */
  holdForStream(drain: () => Promise<void>): () => void {
    this.#drain = drain;
    return () => {
      if (this.#drain === drain) this.#drain = undefined;
    };
  }

  async drainStream(): Promise<void> {
    const drain = this.#drain;
    this.#drain = undefined;
    await drain?.();
  }

  async #whenIdle(): Promise<Connection> {
    if (this.#drain) await this.drainStream();
    return this.#engine;
  }

  #pinned(sql: Sql | string): string {
    return textOf(this.pin?.(SQL.of(sql)) ?? sql);
  }

  async run(sql: Sql | string, parameters?: readonly TypedValue[]): Promise<number> {
    const engine = await this.#whenIdle();
    const text = this.#pinned(sql);
    const count = await engine.run(text, parameters);
    this.onRun?.(text, parameters ?? []);
    return count;
  }

  async rows(sql: Sql | string, parameters?: readonly TypedValue[]): Promise<Value[][]> {
    return (await this.#whenIdle()).rows(this.#pinned(sql), parameters);
  }

  async backfilledColumns(table: string): Promise<string[]> {
    return (await this.#whenIdle()).backfilledColumns(table);
  }

  async lastNamesakeEnd(table: LakeTable): Promise<number> {
    return (await this.#whenIdle()).lastNamesakeEnd(table);
  }

  async prepare(sql: Sql | string): Promise<Prepared> {
    return (await this.#whenIdle()).prepare(this.#pinned(sql));
  }

  async prepareToRun(sql: Sql | string, parameters: readonly TypedValue[], onlyReads: boolean): Promise<Runnable> {
    return (await this.#whenIdle()).prepareToRun(this.#pinned(sql), parameters, onlyReads);
  }

  /** Like `prepareToRun`, but a reusable statement is cached. Call `done` after using it. */
  async borrow(
    sql: Sql,
    parameters: readonly TypedValue[],
    { isReusable, onlyReads }: Use,
  ): Promise<BorrowedStatement> {
    const engine = await this.#whenIdle();
    const pinned = this.#pinned(sql);
    if (!isReusable || pinned !== sql.text) {
      const prepared = await engine.prepareToRun(pinned, parameters, onlyReads);
      // Freeing a plan and its hash tables takes a while, for which the reply need not wait.
      return { prepared, done: () => void setImmediate(() => prepared.close()) };
    }
    const cached = this.#prepared.get(pinned);
    const prepared = cached ?? (await engine.prepare(pinned));
    if (!cached) this.#prepared.set(pinned, prepared);
    return { prepared, done() {} };
  }

  /** Brings DuckDB's session settings to `wanted`, and drops the statements that were bound before. */
  async configure(wanted: ReadonlyMap<string, string>): Promise<void> {
    await this.#whenIdle();
    this.#prepared.clear();
    for (const name of new Set([...this.#settings.keys(), ...wanted.keys()])) {
      const value = wanted.get(name);
      if (value === this.#settings.get(name)) continue;
      if (value === undefined) {
        await this.#engine.run(`RESET SESSION ${quoteName(name)}`);
        this.#settings.delete(name);
      } else {
        await this.#engine.run(`SET SESSION ${quoteName(name)} = ${quoteText(value)}`);
        this.#settings.set(name, value);
      }
    }
  }

  async logicalPlan(sql: string): Promise<LogicalPlan | undefined> {
    return (await this.#whenIdle()).logicalPlan(sql);
  }

  async syntaxError(sql: string): Promise<PgError | undefined> {
    return (await this.#whenIdle()).syntaxError(sql);
  }

  async begin(): Promise<void> {
    await (await this.#whenIdle()).begin();
  }

  reserveCommit(): Promise<void> {
    return this.#engine.reserveCommit();
  }

  async commit(): Promise<void> {
    await (await this.#whenIdle()).commit();
  }

  async rollback(): Promise<void> {
    // A stream that fails while it is drained keeps the error for its own reader.
    await this.#whenIdle().catch(() => {});
    await this.#engine.rollback();
  }

  interrupt(): void {
    this.#engine.interrupt();
  }

  async close(): Promise<void> {
    this.#prepared.clear();
    await this.#engine.close();
  }
}
