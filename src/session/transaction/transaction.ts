import { PgError, toPgError } from '../../pg/error.js';
import type { Context } from '../context.js';
import { startQuery } from '../perform.js';
import type { Portals } from '../portals.js';
import type { SettingValues } from '../settings/settings.js';
import type { Shared } from '../shared.js';
import type { Result, Work } from '../work.js';
import { NO_TABLES, withTables } from './commit-log.js';
import { ConflictRetry } from './conflict-retry.js';
import { EngineTransaction } from './engine-transaction.js';
import { finishPending, type Pending } from './pending.js';
import { RecordedValues } from './recorded-values.js';
import { Rewinder, type WriteMark } from './rewinder.js';
import { needsBlock, nextState, STATUS, type TransactionEvent, type TransactionState } from './states.js';
import type { WriteQueue } from './write-queue.js';

interface Savepoint {
  readonly name: string;
  readonly writes: WriteMark;
  readonly settings: SettingValues;
  readonly portals: number;
  readonly pending: number;
}

/** A session's transaction as its client sees it. */
export class Transaction {
  readonly #context: Context;
  readonly #portals: Portals;
  readonly #engine: EngineTransaction;
  readonly #rewinder: Rewinder;
  readonly #writeQueue: WriteQueue;
  #state: TransactionState = 'idle';
  #savepoints: Savepoint[] = [];
  #pending: Pending[] = [];
  #statementsRun = 0;
  /** Rows cannot be locked, so the snapshot is held instead: a later write to one that has changed is a conflict. */
  #locked = NO_TABLES;
  /** The client has been shown rows that depend on this transaction's snapshot, so it cannot be retried on a newer one. */
  #snapshotWasRead = false;
  /** The transaction ID, assigned when it is first asked for. */
  id: bigint | undefined;

  constructor(shared: Shared, context: Context, portals: Portals) {
    this.#context = context;
    this.#portals = portals;
    this.#writeQueue = shared.writeQueue;
    this.#engine = new EngineTransaction(shared, context, () => !this.#keepsSnapshot && !this.#snapshotWasRead);
    this.#rewinder = new Rewinder(shared.commits, this.#engine, () => this.#keepsSnapshot);
  }

  get state(): TransactionState {
    return this.#state;
  }

  get status(): 'I' | 'T' | 'E' {
    return STATUS[this.#state];
  }

  get isIdle(): boolean {
    return this.#state === 'idle';
  }

  /** Whether the session is between BEGIN and COMMIT or ROLLBACK. */
  get inBlock(): boolean {
    return this.status !== 'I';
  }

  /** Whether `tryWrite` is likely to be able to undo a write that fails. */
  get canUndoStatement(): boolean {
    return this.#state !== 'failed' && this.#rewinder.canReturn;
  }

  get #keepsSnapshot(): boolean {
    return !this.#context.settings.value('transaction_isolation').startsWith('read ');
  }

  #on(event: TransactionEvent): void {
    this.#state = nextState(this.#state, event);
  }

  startStatement(): void {
    if (this.isIdle) this.#context.transactionTime = this.#context.statementTime;
    this.#on('statement');
  }

  joinStatements(): void {
    this.#on('join');
  }

  begin(): void {
    this.#on('begin');
  }

  add(pending: Pending): void {
    this.#pending.push(pending);
  }

  refuseIfFailed(): void {
    if (this.#state !== 'failed') return;
    const message = 'current transaction is aborted, commands ignored until end of transaction block';
    throw new PgError('in_failed_sql_transaction', message);
  }

  requireAlone(command: string): void {
    if (this.#state === 'single' && this.#statementsRun === 0) return;
    const place = this.#state === 'single' ? 'be executed within a pipeline' : 'run inside a transaction block';
    throw new PgError('active_sql_transaction', `${command} cannot ${place}`);
  }

  /**
   * Starts a statement. `last` says that the exchange ends with it.
   * After a write conflict outside a block, it is planned anew and tried again.
   */
  async run(first: Work, replan: () => Promise<Work>, last: boolean): Promise<Result> {
    const { plan } = first;
    this.#checkAllowed(first);
    const reads = plan.effect === 'read';
    const locksRows = plan.kind === 'query' && plan.locksRows;
    // Under READ COMMITTED each query may take its own snapshot, until the transaction's first write.
    const isAutocommit = last && this.#state === 'single';
    if (!isAutocommit && (this.#keepsSnapshot || locksRows)) await this.#engine.open();
    if (locksRows) this.#locked = withTables(this.#locked, plan.footprint?.reads);
    if (reads && plan.kind === 'query' && plan.columns) {
      this.#snapshotWasRead ||= this.#engine.isOpen;
      return startQuery(this.#context, plan, first, this.#engine.isOpen);
    }
    if (plan.kind === 'procedure' && plan.usesClient) {
      this.#snapshotWasRead ||= reads && this.#engine.isOpen;
      return this.#engine.write(first, new RecordedValues(), false);
    }
    const commits = last && !this.inBlock && !this.#portals.anyHeld;
    const table = commits && !this.#engine.isOpen ? plan.footprint?.writes[0] : undefined;
    return this.#retrying((again) => {
      const write = async (waited: boolean): Promise<Result> => {
        if (waited) this.#context.recheckSchema();
        return this.#engine.write(again || waited ? await replan() : first, new RecordedValues(), commits);
      };
      if (table === undefined || plan.effect !== 'write') return write(false);
      if (again) this.#writeQueue.noteConflict(table);
      return this.#writeQueue.run(table, write);
    });
  }

  /** Does a write, or else gives false and leaves the transaction as it was. It throws only if it cannot. */
  async tryWrite(work: Work, last: boolean): Promise<boolean> {
    const mark = await this.#rewinder.mark(this.#locked);
    try {
      await this.run(work, async () => work, last);
      if (last && !this.inBlock) await this.#engine.commit();
      return true;
    } catch (error) {
      if (this.#context.interrupts.signal.aborted || (await this.#rewinder.returnTo(mark))) throw error;
      return false;
    }
  }

  /** Gives a way back to this point from a write that fails. It says whether it got there. */
  async undoFromHere(): Promise<() => Promise<boolean>> {
    const mark = await this.#rewinder.mark(this.#locked);
    return async () => !(await this.#rewinder.returnTo(mark));
  }

  /** At the end of an exchange. */
  async finishImplicit(): Promise<void> {
    if (this.isIdle) this.#portals.closeSince(0);
    else if (!this.inBlock) await this.commit();
  }

  /** The transaction is over afterwards, even if this throws. */
  async commit(): Promise<void> {
    try {
      await this.#portals.readHeld();
      if (this.#engine.isOpen) await this.#retrying(() => this.#engine.commit());
    } catch (error) {
      await this.rollback();
      throw error;
    }
    this.#portals.keepHeld();
    this.#end(true);
  }

  async rollback(): Promise<void> {
    this.#portals.closeSince(0);
    try {
      await this.#engine.rollback();
    } finally {
      this.#end(false);
    }
  }

  /** After any error. Without a savepoint, a block is rolled back at once, since other sessions may be waiting for its locks. */
  async fail(): Promise<void> {
    const state = nextState(this.#state, 'error');
    this.#context.waits.clear();
    const savepoint = this.#savepoints.at(-1);
    if (savepoint) this.#undoSince(savepoint);
    else await this.rollback();
    this.#state = state;
  }

  async savepoint(name: string): Promise<void> {
    this.#savepoints.push({
      name,
      writes: await this.#rewinder.mark(this.#locked),
      settings: this.#context.settings.values,
      portals: this.#portals.mark,
      pending: this.#pending.length,
    });
  }

  release(name: string): void {
    this.#savepoints.length = this.#savepoints.lastIndexOf(this.#savepointNamed(name));
  }

  /** A failed ROLLBACK TO leaves no savepoints. */
  releaseIfPresent(name: string): void {
    if (this.#savepoints.some((savepoint) => savepoint.name === name)) this.release(name);
  }

  async rollbackTo(name: string): Promise<void> {
    const savepoint = this.#savepointNamed(name);
    const savepoints = this.#savepoints.slice(0, this.#savepoints.lastIndexOf(savepoint) + 1);
    this.#undoSince(savepoint);
    // If this goes wrong, part of the work may be lost, and no savepoint can be trusted any more.
    this.#savepoints = [];
    const reason = await this.#rewinder.returnTo(savepoint.writes);
    if (reason) {
      throw new PgError('feature_not_supported', `cannot roll back to savepoint "${name}"`, {
        detail: `DuckDB has no savepoints, so the transaction's earlier work must be done again, but ${reason}.`,
        hint: 'Roll back the whole transaction and retry it.',
      });
    }
    this.#savepoints = savepoints;
    this.#on('recover');
  }

  #savepointNamed(name: string): Savepoint {
    const savepoint = this.#savepoints.findLast((candidate) => candidate.name === name);
    if (!savepoint) throw new PgError('invalid_savepoint_specification', `savepoint "${name}" does not exist`);
    return savepoint;
  }

  #undoSince(savepoint: Savepoint): void {
    this.#context.settings.values = savepoint.settings;
    this.#portals.closeSince(savepoint.portals);
    for (const pending of this.#pending.splice(savepoint.pending)) pending.rollback?.();
  }

  #checkAllowed({ plan }: Work): void {
    const { settings } = this.#context;
    if (plan.kind === 'procedure' && plan.standalone) this.requireAlone(plan.command);
    if (plan.kind === 'procedure' && plan.needsBlock && this.#state === 'single') throw needsBlock(plan.command);
    const writes = plan.effect === 'write' || plan.effect === 'schema';
    if (writes) settings.refuseIfReadOnly(plan.command);
    settings.modeIsFixed = true;
    this.#statementsRun++;
  }

  /** Outside a block, a conflict makes the whole transaction run again, provided that its earlier writes give the same replies. */
  async #retrying<Outcome>(attempt: (again: boolean) => Promise<Outcome>): Promise<Outcome> {
    const { journal } = this.#engine;
    const done = journal.length;
    let retry: ConflictRetry | undefined;
    for (;;) {
      try {
        if (retry) await retry.redo();
        return await attempt(retry !== undefined);
      } catch (cause) {
        const error = toPgError(cause);
        const entries = journal.first(done);
        if (error.condition !== 'serialization_failure' || this.inBlock || this.#snapshotWasRead || !entries)
          throw error;
        retry ??= new ConflictRetry(this.#context, this.#engine, entries);
        await retry.pause(error);
      }
    }
  }

  #end(committed: boolean): void {
    const pending = this.#pending;
    if (pending.length > 0) this.#pending = [];
    this.#savepoints.length = 0;
    this.#statementsRun = 0;
    this.#snapshotWasRead = false;
    this.#locked = NO_TABLES;
    this.id = undefined;
    this.#context.settings.endTransaction(committed);
    this.#on('end');
    if (pending.length > 0) finishPending(pending, committed);
  }
}
