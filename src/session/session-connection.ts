import type { Connection, Prepared } from '../engine/api.js';
import type { PgError } from '../pg/error.js';
import { quoteName, quoteText } from '../pg/quote.js';
import { SQL, type Sql, textOf } from '../sql/fragment.js';
import type { TypedValue, Value } from '../types/sql-type.js';
import { Recent } from './recent.js';

const CACHED_STATEMENTS = 64;

export interface BorrowedStatement {
  readonly prepared: Prepared;
  done(): void;
}

/** A session's use of its DuckDB connection, which serves one thing at a time. */
export class SessionConnection implements Connection {
  readonly #engine: Connection;
  readonly #prepared = new Recent<Prepared>(CACHED_STATEMENTS, (prepared) => prepared.close());
  readonly #settings = new Map<string, string>();
  /** Takes the rest of the result that is streaming, if there is one. */
  #setAside: (() => Promise<void>) | undefined;
  /** While set, all SQL goes through it. */
  pin: ((sql: Sql) => Sql) | undefined;

  constructor(engine: Connection) {
    this.#engine = engine;
  }

  get id(): number {
    return this.#engine.id;
  }

  get tempDirectory(): string {
    return this.#engine.tempDirectory;
  }

  get lakeMissesConflicts(): boolean {
    return this.#engine.lakeMissesConflicts;
  }

  /** A stream has the connection until the result is called; `setAside` is run if anything else needs it first. */
  lend(setAside: () => Promise<void>): () => void {
    this.#setAside = setAside;
    return () => {
      if (this.#setAside === setAside) this.#setAside = undefined;
    };
  }

  async setStreamAside(): Promise<void> {
    const setAside = this.#setAside;
    this.#setAside = undefined;
    await setAside?.();
  }

  async #free(): Promise<Connection> {
    if (this.#setAside) await this.setStreamAside();
    return this.#engine;
  }

  #pinned(sql: Sql | string): string {
    return textOf(this.pin?.(SQL.of(sql)) ?? sql);
  }

  async run(sql: Sql | string, parameters?: readonly TypedValue[]): Promise<number> {
    return (await this.#free()).run(this.#pinned(sql), parameters);
  }

  async rows(sql: Sql | string, parameters?: readonly TypedValue[]): Promise<Value[][]> {
    return (await this.#free()).rows(this.#pinned(sql), parameters);
  }

  async backfilledColumns(table: string): Promise<string[]> {
    return (await this.#free()).backfilledColumns(table);
  }

  async prepare(sql: Sql | string): Promise<Prepared> {
    return (await this.#free()).prepare(this.#pinned(sql));
  }

  /** Like `prepare`, but the statement stays this object's, for the next time. Call `done` after using it. */
  async borrow(sql: Sql, reusable: boolean): Promise<BorrowedStatement> {
    const engine = await this.#free();
    const pinned = this.#pinned(sql);
    if (!reusable || pinned !== sql.text) {
      const prepared = await engine.prepare(pinned);
      return { prepared, done: () => prepared.close() };
    }
    const cached = this.#prepared.get(pinned);
    const prepared = cached ?? (await engine.prepare(pinned));
    if (!cached) this.#prepared.add(pinned, prepared);
    return { prepared, done() {} };
  }

  /** Brings DuckDB's session settings to `wanted`, and drops the statements that were bound before. */
  async configure(wanted: ReadonlyMap<string, string>): Promise<void> {
    await this.#free();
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

  async syntaxError(sql: string): Promise<PgError | undefined> {
    return (await this.#free()).syntaxError(sql);
  }

  async begin(): Promise<void> {
    await (await this.#free()).begin();
  }

  async commit(): Promise<void> {
    await (await this.#free()).commit();
  }

  async rollback(): Promise<void> {
    // A result that fails on its way out keeps its error for its own reader.
    await this.#free().catch(() => {});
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
