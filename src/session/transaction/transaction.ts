import { PgError, toPgError } from '../../pg/error.js';
import type { ParsedStatement } from '../../translate/plan.js';
import type { Context } from '../context.js';
import type { Portals } from '../portals.js';
import type { SettingValues } from '../settings/settings.js';
import type { Shared } from '../shared.js';
import type { Result, Work } from '../work.js';
import { concurrentUpdate } from './commit-log.js';
import { awaitDefinitions, seeDefinitions } from './definitions.js';
import { DirectWrites } from './direct-writes.js';
import { EngineTransaction, type WriteMark } from './engine-transaction.js';
import { finishPending, type Pending } from './pending.js';
import { StatementRun, type TransactionParts } from './statement-run.js';
import { needsBlock, nextState, STATUS, type TransactionEvent, type TransactionState } from './states.js';

interface Savepoint {
  readonly name: string;
  readonly writes: WriteMark;
  readonly locks: number;
  readonly settings: SettingValues;
  readonly portals: number;
  readonly pending: number;
}

/** A session's transaction as its client sees it. */
export class Transaction {
  readonly #context: Context;
  readonly #portals: Portals;
  readonly #engine: EngineTransaction;
  readonly #parts: TransactionParts;
  #state: TransactionState = 'idle';
  #savepoints: Savepoint[] = [];
  #undoMark: WriteMark | undefined;
  #pending: Pending[] = [];
  #statementsRun = 0;
  /** The transaction ID, assigned when it is first asked for. */
  id: bigint | undefined;

  constructor(shared: Shared, context: Context, portals: Portals) {
    this.#context = context;
    this.#portals = portals;
    this.#engine = new EngineTransaction(shared, context);
    this.#parts = {
      shared,
      context,
      engine: this.#engine,
      directWrites: new DirectWrites(shared, context, this.#engine),
    };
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

  /** Whether an error has undone the whole block. */
  get isRolledBack(): boolean {
    return this.#state === 'failed' && this.#savepoints.length === 0;
  }

  /** Whether `tryWrite` is likely to be able to undo a write that fails. */
  get canUndoStatement(): boolean {
    return this.#state !== 'failed' && !this.#engine.kept.isIncomplete;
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

  /** Before a statement is planned. */
  seeDefinitions(statement: ParsedStatement): Promise<void> {
    return seeDefinitions(this.#parts, statement);
  }

  /** After a statement has failed to plan. Gives whether it has waited for DDL, and should be planned again. */
  awaitDefinitions(statement: ParsedStatement, error: unknown): Promise<boolean> {
    return awaitDefinitions(this.#parts, statement, error);
  }

  /** Starts a statement. `last` says that the exchange ends with it. */
  async run(work: Work, replan: () => Promise<Work>, last: boolean): Promise<Result> {
    this.#checkAllowed(work);
    // A statement whose trigger this is may yet have to go back.
    if (this.#engine.kept.isUsed && !this.#context.routines?.triggerDepth) await this.#sweep();
    const position = {
      commits: last && !this.inBlock && !this.#portals.anyHeld,
      isFirst: this.#statementsRun++ === 0,
      hasSavepoint: this.#savepoints.length > 0,
    };
    return new StatementRun(this.#parts, work, replan, position).run();
  }

  /** Gives a way back to this point from a write that fails. It says whether it got there, and lasts until the next call. */
  async undoFromHere(): Promise<() => Promise<boolean>> {
    const [mark, locks] = [await this.#engine.mark(), this.#engine.locks.mark];
    this.#undoMark = mark;
    return async () => {
      if (mark.writes.isIncomplete) return false;
      await this.#engine.returnTo(mark);
      this.#engine.locks.releaseSince(locks);
      return true;
    };
  }

  /** Does a write, or else gives false and leaves the transaction as it was. It throws only if it cannot. */
  async tryWrite(work: Work, last: boolean): Promise<boolean> {
    const undo = await this.undoFromHere();
    try {
      await this.run(work, () => Promise.reject(concurrentUpdate()), last);
      if (last && !this.inBlock) await this.#engine.commit();
      return true;
    } catch (error) {
      const hasWaited = ['lock_not_available', 'deadlock_detected'].includes(toPgError(error).condition);
      if (this.#context.interrupts.signal.aborted || hasWaited || !(await undo())) throw error;
      return false;
    }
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
      await this.#engine.commit();
    } catch (error) {
      await this.rollback();
      throw error;
    }
    this.#portals.keepHeld();
    this.#end(true);
    await this.#context.locks.released();
  }

  async rollback(): Promise<void> {
    this.#portals.closeSince(0);
    try {
      await this.#engine.rollback();
    } finally {
      this.#end(false);
    }
    await this.#context.locks.released();
  }

  /** After any error. What cannot be saved is undone at once, since other sessions may be waiting for its locks. */
  async fail(): Promise<void> {
    const state = nextState(this.#state, 'error');
    this.#context.waits.clear();
    const savepoint = this.#savepoints.at(-1);
    await (savepoint ? this.#undoSince(savepoint) : this.rollback());
    this.#state = state;
  }

  async savepoint(name: string): Promise<void> {
    this.#savepoints.push({
      name,
      writes: await this.#engine.mark(),
      locks: this.#engine.locks.mark,
      settings: this.#context.settings.values,
      portals: this.#portals.mark,
      pending: this.#pending.length,
    });
  }

  release(name: string): void {
    const savepoint = this.#savepointNamed(name);
    this.#savepoints.length = this.#savepoints.lastIndexOf(savepoint);
    this.#context.settings.restoreReadOnly(savepoint.settings);
  }

  releaseIfPresent(name: string): void {
    if (this.#savepoints.some((savepoint) => savepoint.name === name)) this.release(name);
  }

  async rollbackTo(name: string): Promise<void> {
    const savepoint = this.#savepointNamed(name);
    this.#savepoints.length = this.#savepoints.lastIndexOf(savepoint) + 1;
    await this.#undoSince(savepoint);
    await this.#engine.returnTo(savepoint.writes);
    this.#on('recover');
  }

  #savepointNamed(name: string): Savepoint {
    const savepoint = this.#savepoints.findLast((candidate) => candidate.name === name);
    if (!savepoint) throw new PgError('invalid_savepoint_specification', `savepoint "${name}" does not exist`);
    return savepoint;
  }

  #sweep(): Promise<void> {
    const marks = (): WriteMark[] => [
      ...this.#savepoints.map(({ writes }) => writes),
      ...(this.#undoMark ? [this.#undoMark] : []),
    ];
    return this.#engine.kept.sweep(() => marks().map(({ writes }) => writes));
  }

  /** DuckDB's transaction must not hold rows whose locks are gone, so it may be left rolled back. */
  async #undoSince(savepoint: Savepoint): Promise<void> {
    this.#context.settings.values = savepoint.settings;
    this.#portals.closeSince(savepoint.portals);
    for (const pending of this.#pending.splice(savepoint.pending)) pending.rollback?.();
    if (!(await this.#engine.undoInPlace(savepoint.writes))) await this.#engine.abandon();
    this.#engine.locks.releaseSince(savepoint.locks);
  }

  #checkAllowed({ plan }: Work): void {
    const { settings } = this.#context;
    if (plan.kind === 'procedure' && plan.standalone) this.requireAlone(plan.command);
    if (plan.kind === 'procedure' && plan.needsBlock && this.#state === 'single') throw needsBlock(plan.command);
    const writes = plan.effect === 'write' || plan.effect === 'schema';
    if (writes) settings.refuseIfReadOnly(plan.command);
    if (plan.access?.selections?.length) settings.refuseIfReadOnly('SELECT FOR UPDATE');
    settings.modeIsFixed = true;
  }

  #end(committed: boolean): void {
    const pending = this.#pending;
    if (pending.length > 0) this.#pending = [];
    this.#savepoints.length = 0;
    this.#statementsRun = 0;
    this.#undoMark = undefined;
    this.id = undefined;
    this.#context.settings.endTransaction(committed);
    this.#on('end');
    if (pending.length > 0) finishPending(pending, committed);
  }
}
