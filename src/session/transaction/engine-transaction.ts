import { isDeepStrictEqual } from 'node:util';
import { PgError } from '../../pg/error.js';
import { lockTimedOut } from '../../store/locks/service.js';
import { storeOfCatalog } from '../../store/stores.js';
import type { TransactionHooks } from '../../store/transaction.js';
import type { SessionView } from '../../translate/plan.js';
import type { Context } from '../context.js';
import { perform } from '../perform.js';
import type { Shared } from '../shared.js';
import { mayWait } from '../waits.js';
import { countOf, type Result, type Work } from '../work.js';
import { concurrentUpdate, NO_TABLES, type Tables, withTables } from './commit-log.js';
import { type Entry, Journal, sameReply, sameTables } from './journal.js';
import type { RecordedValues } from './recorded-values.js';
import { WrittenTables } from './written-tables.js';

const LOCK_POLL_MS = 5;

/** DuckDB's side of a transaction. It is opened only when needed, and may be rolled back and done again. */
export class EngineTransaction {
  readonly #shared: Shared;
  readonly #context: Context;
  readonly #mayRestart: () => boolean;
  readonly #hooks = new Map<unknown, TransactionHooks>();
  /** Absent until the first write. */
  #written: WrittenTables | undefined;
  #failedCheck: PgError | undefined;
  journal = new Journal();
  /** When it began, by `performance.now()`; absent while there is none. */
  snapshotTime: number | undefined;
  /** A write or the commit failed part-way, so the state of DuckDB's transaction is not known. */
  #needsRollback = false;

  /** `mayRestart` says whether it may move to a newer snapshot, because the client has seen nothing of this one. */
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

  /** DuckDB aborts a transaction after some errors, and not after others. */
  async isUsable(): Promise<boolean> {
    if (!this.isOpen) return true;
    return !this.#needsRollback && this.#context.connection.rows('SELECT 1').then(Boolean, () => false);
  }

  /** Shows whether another server has committed to the store that it shares with this one. */
  snapshotId(): Promise<number | undefined> {
    return storeOfCatalog(this.#shared.database.defaultCatalog).snapshotId(this.#context.connection);
  }

  /** Runs to its end a statement that may write. With `commits`, it is the last of its transaction. */
  async write(work: Work, recording: RecordedValues, commits: boolean): Promise<Result> {
    const { plan } = work;
    const { schema } = this.#context;
    const autocommits = plan.kind === 'procedure' ? plan.standalone : commits && !mayWait(plan.sql);
    const writes = plan.effect !== 'read';
    if (autocommits && !this.isOpen) {
      const tables = writes ? withTables(NO_TABLES, plan.footprint?.writes) : undefined;
      const result = await this.#logCommit(tables, () => this.#perform(work, recording));
      this.#context.schemas.committed();
      return result;
    }
    await this.open();
    this.#needsRollback = plan.kind === 'procedure';
    const result = await this.#perform(work, recording);
    this.#needsRollback = false;
    if (writes) {
      this.#written ??= new WrittenTables();
      this.#written.add(plan.footprint?.writes);
    }
    if (commits) await this.#commitEarly(result);
    const exports = plan.kind === 'procedure' && plan.effect === 'read' && (plan.usesClient || plan.columns);
    const reply = { rowCount: countOf(result), firstChunk: result.firstChunk };
    if (!commits && !exports) this.journal.add({ work, recording, schema, reply });
    return result;
  }

  /** Starts afresh and does `entries` again. Gives whether each came out as before. */
  async replay(entries: readonly Entry[]): Promise<boolean> {
    await this.rollback();
    for (const entry of entries) {
      await this.open();
      this.#context.recheckSchema();
      if (!sameTables(entry, (await this.#context.environment()).schema)) return false;
      entry.recording.rewind();
      const result = await this.write(entry.work, entry.recording, false);
      result.rows?.close();
      if (!sameReply(entry, result)) return false;
    }
    return true;
  }

  async commit(): Promise<void> {
    if (!this.isOpen) return;
    if (this.#failedCheck) throw this.#failedCheck;
    const { connection, interrupts, schemas } = this.#context;
    let commit = (): Promise<void> =>
      this.#logCommit(this.#written?.tables, () => interrupts.uninterruptible(() => connection.commit()));
    for (const hooks of this.#hooks.values()) {
      const inner = commit;
      commit = () => hooks.aroundCommit?.(inner) ?? inner();
    }
    this.#needsRollback = true;
    await commit();
    schemas.committed();
    this.#reset();
  }

  /** Commits before the reply is sent, so that a conflict can still be retried. A deferred check's error is kept for after the reply. */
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
      await interrupts.uninterruptible(() => connection.rollback());
    } finally {
      schemas.rolledBack();
      for (const hooks of this.#hooks.values()) hooks.afterRollback?.();
      this.#reset();
    }
  }

  #reset(): void {
    this.#shared.commits.unlockAll(this);
    this.#hooks.clear();
    this.#written = undefined;
    this.#failedCheck = undefined;
    this.journal = new Journal();
    this.snapshotTime = undefined;
    this.#needsRollback = false;
    this.#context.recheckSchema();
  }

  #logCommit<Outcome>(tables: Tables | undefined, commit: () => Promise<Outcome>): Promise<Outcome> {
    return tables ? this.#shared.commits.record(this, tables, commit) : commit();
  }

  #perform(work: Work, recording: RecordedValues): Promise<Result> {
    const snapshotTime = this.snapshotTime ?? performance.now();
    return perform(this.#context, work, recording, {
      snapshotTime,
      lockTable: (table) => this.#lockTable(table),
      timesWritten: (table) => this.#written?.timesWritten(table) ?? 0,
      transactionState: (kind) => this.#state(kind),
    });
  }

  /** Only a transaction with no writes and no locks waits for a lock, so there can be no deadlock. */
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
