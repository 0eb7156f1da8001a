import { isDeepStrictEqual } from 'node:util';
import { LAKE_CATALOG } from '../../engine/api.js';
import { PgError } from '../../pg/error.js';
import type { SessionView, TransactionHooks } from '../../translate/plan.js';
import type { Value } from '../../types/sql-type.js';
import type { Context } from '../context.js';
import { lockTimedOut } from '../interrupts.js';
import { perform } from '../perform.js';
import type { Shared } from '../shared.js';
import { mayWait } from '../waits.js';
import { countOf, type Result, type Work } from '../work.js';
import { concurrentUpdate, NO_TABLES, type Tables, withTables } from './commit-log.js';
import { type Entry, Journal, sameReply, sameTables } from './journal.js';
import type { Tape } from './tape.js';

const LOCK_POLL_MS = 5;

/** DuckDB's side of a transaction. It is opened only when needed, and may be rolled back and done again. */
export class EngineTransaction {
  readonly #shared: Shared;
  readonly #context: Context;
  readonly #mayRestart: () => boolean;
  readonly #hooks = new Map<unknown, TransactionHooks>();
  readonly #writeCounts = new Map<number | 'all', number>();
  #written: Tables | undefined;
  #failedCheck: PgError | undefined;
  journal = new Journal();
  /** When it began, by `performance.now()`; absent while there is none. */
  snapshotTime: number | undefined;
  /** A write or the commit failed, and what is left of the transaction is not known. */
  isSoiled = false;

  /** `mayRestart` says whether nothing that the client has seen ties it to its snapshot. */
  constructor(shared: Shared, context: Context, mayRestart: () => boolean) {
    this.#mayRestart = mayRestart;
    this.#shared = shared;
    this.#context = context;
  }

  get isOpen(): boolean {
    return this.snapshotTime !== undefined;
  }

  async open(): Promise<void> {
    if (this.isOpen) return;
    const time = performance.now();
    await this.#context.connection.begin();
    this.snapshotTime = time;
    this.#context.schemas.began();
  }

  /** DuckDB gives up a transaction after some errors, and not after others. */
  async isUsable(): Promise<boolean> {
    if (!this.isOpen) return true;
    return !this.isSoiled && this.#context.connection.rows('SELECT 1').then(Boolean, () => false);
  }

  /** Tells apart the states of the lake, which other servers change too. */
  async lakeSnapshot(): Promise<Value | undefined> {
    if (this.#shared.database.defaultCatalog !== LAKE_CATALOG) return undefined;
    const [row] = await this.#context.connection.rows(`SELECT id::VARCHAR FROM ${LAKE_CATALOG}.current_snapshot()`);
    return row?.[0];
  }

  /** Runs to its end a statement that may write. With `commits`, it is the last of its transaction. */
  async write(work: Work, tape: Tape, commits: boolean): Promise<Result> {
    const { plan } = work;
    const { schema } = this.#context;
    const alone = plan.kind === 'procedure' ? plan.standalone : commits && !mayWait(plan.sql);
    const written =
      plan.effect === 'read' ? this.#written : withTables(this.#written ?? NO_TABLES, plan.footprint?.writes);
    if (alone && !this.isOpen) {
      const result = await this.#recorded(written, () => this.#perform(work, tape));
      this.#context.schemas.committed();
      return result;
    }
    await this.open();
    this.isSoiled = plan.kind === 'procedure';
    const result = await this.#perform(work, tape);
    this.isSoiled = false;
    this.#written = written;
    if (plan.effect !== 'read') this.#countWrites(plan.footprint?.writes ?? ['all']);
    if (commits) await this.#commitEarly(result);
    const exports = plan.kind === 'procedure' && plan.effect === 'read' && (plan.usesClient || plan.columns);
    const reply = { rowCount: countOf(result), firstChunk: result.firstChunk };
    if (!commits && !exports) this.journal.add({ work, tape, schema, reply });
    return result;
  }

  /** Starts afresh and does `entries` again. Gives whether each came out as before. */
  async replay(entries: readonly Entry[]): Promise<boolean> {
    await this.rollback();
    for (const entry of entries) {
      await this.open();
      this.#context.recheckSchema();
      if (!sameTables(entry, (await this.#context.environment()).schema)) return false;
      entry.tape.rewind();
      const result = await this.write(entry.work, entry.tape, false);
      result.rows?.close();
      if (!sameReply(entry, result)) return false;
    }
    return true;
  }

  async commit(): Promise<void> {
    if (!this.isOpen) return;
    if (this.#failedCheck) throw this.#failedCheck;
    const { connection, interrupts, schemas } = this.#context;
    let commit = (): Promise<void> => this.#recorded(this.#written, () => interrupts.shield(() => connection.commit()));
    for (const hooks of this.#hooks.values()) {
      const inner = commit;
      commit = () => hooks.aroundCommit?.(inner) ?? inner();
    }
    this.isSoiled = true;
    await commit();
    schemas.committed();
    this.#forget();
  }

  /** A conflict is thrown while the statement can still be tried again. A deferred check fails after its reply. */
  async #commitEarly(result: Result): Promise<void> {
    try {
      await this.commit();
    } catch (error) {
      if (error instanceof PgError && error.condition === 'foreign_key_violation') {
        this.#failedCheck = error;
        return;
      }
      result.rows?.close();
      throw error;
    }
  }

  async rollback(): Promise<void> {
    if (!this.isOpen) return this.#shared.commits.unlockAll(this);
    const { connection, interrupts, schemas } = this.#context;
    try {
      await interrupts.shield(() => connection.rollback());
    } finally {
      schemas.rolledBack();
      for (const hooks of this.#hooks.values()) hooks.afterRollback?.();
      this.#forget();
    }
  }

  #forget(): void {
    this.#shared.commits.unlockAll(this);
    this.#hooks.clear();
    this.#writeCounts.clear();
    this.#written = undefined;
    this.#failedCheck = undefined;
    this.journal = new Journal();
    this.snapshotTime = undefined;
    this.isSoiled = false;
    this.#context.recheckSchema();
  }

  #countWrites(tables: readonly (number | 'all')[]): void {
    for (const table of new Set(tables)) this.#writeCounts.set(table, (this.#writeCounts.get(table) ?? 0) + 1);
  }

  #recorded<Outcome>(tables: Tables | undefined, commit: () => Promise<Outcome>): Promise<Outcome> {
    return tables ? this.#shared.commits.record(this, tables, commit) : commit();
  }

  #perform(work: Work, tape: Tape): Promise<Result> {
    const snapshotTime = this.snapshotTime ?? performance.now();
    return perform(this.#context, work, tape, {
      snapshotTime,
      lockTable: (table) => this.#lockTable(table),
      timesWritten: (table) => (this.#writeCounts.get(table) ?? 0) + (this.#writeCounts.get('all') ?? 0),
      transactionState: (kind) => this.#state(kind),
    });
  }

  /** Only a transaction that holds nothing waits for another's lock, so two never wait for each other. */
  async #lockTable(table: number): Promise<void> {
    const { commits } = this.#shared;
    const context = this.#context;
    const isFresh = !this.#written && this.#mayRestart();
    const start = performance.now();
    while (!commits.tryLock(this, table) || commits.isCommittingTo(table)) {
      if (!commits.tryLock(this, table) && (!isFresh || commits.holdsLocks(this))) throw concurrentUpdate();
      const timeout = Number(context.settings.value('lock_timeout'));
      if (timeout > 0 && performance.now() - start > timeout) throw lockTimedOut();
      await context.interrupts.sleep(LOCK_POLL_MS);
    }
    if (!commits.changedSince(this.snapshotTime ?? Infinity, new Set([table]))) return;
    if (!isFresh) throw concurrentUpdate();
    const planned = context.schema.relationWithOid(table);
    await context.connection.rollback();
    context.schemas.rolledBack();
    this.snapshotTime = undefined;
    await this.open();
    context.recheckSchema();
    if (!isDeepStrictEqual((await context.environment()).schema.relationWithOid(table), planned))
      throw concurrentUpdate();
  }

  #state<State extends TransactionHooks>(kind: new (session: SessionView) => State): State {
    const known = this.#hooks.get(kind);
    if (known instanceof kind) return known;
    const state = new kind(this.#context);
    this.#hooks.set(kind, state);
    return state;
  }
}
