import { PgError, toPgError } from '../../pg/error.js';
import { catalogOf } from '../../schema/names.js';
import type { SchemaMark } from '../../schema/tracking.js';
import { commitLock } from '../../store/locks/requests.js';
import type { Context } from '../context.js';
import type { Shared } from '../shared.js';
import { concurrentUpdate, type Tables } from './commit-log.js';
import { HeldLocks } from './held-locks.js';
import { Hooks } from './hooks.js';
import { Isolation } from './isolation.js';
import { type KeptState, KeptWrites } from './kept-writes.js';
import { placeholderValues } from './recorded-values.js';
import { redo } from './redo.js';
import { RetryPause } from './retry-pause.js';
import { SideConnection } from './side-connection.js';
import { Snapshot } from './snapshot.js';
import { WrittenTables } from './written-tables.js';

/** A point among a transaction's writes, to which it can return. */
export interface WriteMark {
  readonly writes: KeptState;
  readonly schema: SchemaMark;
  undoHooks(): void;
}

function notKept(condition: 'feature_not_supported' | 'serialization_failure', message: string): PgError {
  return new PgError(condition, message, {
    detail:
      'The transaction has called a procedure, or changed rows in an attached database, which cannot be done again.',
    hint: 'Roll back the whole transaction and retry it.',
  });
}

/**
 * DuckDB's side of a transaction. DuckDB has one snapshot for each transaction, and no savepoints. So to see newer commits, or
 * to undo a part, its transaction is rolled back, and the kept writes are put into a new one.
 */
export class EngineTransaction {
  readonly #shared: Shared;
  readonly #context: Context;
  readonly #side: SideConnection;
  readonly locks: HeldLocks;
  readonly isolation: Isolation;
  readonly hooks: Hooks;
  kept: KeptWrites;
  written = new WrittenTables();
  /** Absent while DuckDB has no transaction open. */
  snapshot: Snapshot | undefined;
  /** The last snapshot, on which the kept writes are known to be right. */
  #previous: Snapshot | undefined;
  /** A write failed part-way, so the state of DuckDB's transaction is not known. */
  needsRollback = false;
  /** A deferred check failed in a commit that was tried before the statement's reply. */
  failedCheck: PgError | undefined;

  constructor(shared: Shared, context: Context) {
    this.#shared = shared;
    this.#context = context;
    this.#side = new SideConnection(shared.database);
    this.locks = new HeldLocks(context);
    this.isolation = new Isolation(shared.commits, context);
    this.hooks = new Hooks(context);
    this.kept = new KeptWrites(context.connection, this.#side);
  }

  get isOpen(): boolean {
    return this.snapshot !== undefined;
  }

  async open(): Promise<Snapshot> {
    if (this.snapshot) return this.snapshot;
    const position = this.#shared.commits.holdSnapshot(this);
    await this.#context.connection.begin();
    const snapshot = new Snapshot(this.#shared, this.#context, this.#side, position);
    this.snapshot = snapshot;
    this.#context.schemas.began();
    await this.isolation.moveTo(snapshot);
    return snapshot;
  }

  /** The present point, if it is known without reading any rows. */
  get currentMark(): WriteMark | undefined {
    const writes = this.kept.current;
    return writes && { writes, schema: this.#context.schemas.mark(), undoHooks: this.hooks.mark() };
  }

  async mark(): Promise<WriteMark> {
    const { connection, schemas } = this.#context;
    if (!this.kept.current) {
      await connection.drainStream();
      await this.kept.keep(await schemas.current());
      if (this.kept.redefinesTables) await this.snapshot?.storeId();
    }
    const mark = this.currentMark;
    if (!mark) throw new Error('a write came while the rows were being kept');
    return mark;
  }

  /** Brings DuckDB's present transaction back to `mark`, if that can be done. It aborts after some errors, and not after others. */
  async undoInPlace({ writes }: WriteMark): Promise<boolean> {
    if (this.needsRollback) return false;
    if (!this.isOpen) return writes.version === 0;
    const { connection } = this.#context;
    const undo = this.kept.version === writes.version ? connection.rows('SELECT 1') : this.kept.undoAdditions(writes);
    this.needsRollback = !(await undo.then(Boolean, () => false));
    return !this.needsRollback;
  }

  /** For ROLLBACK TO. */
  async returnTo(mark: WriteMark): Promise<void> {
    if (await this.undoInPlace(mark)) return mark.undoHooks();
    if (mark.writes.isIncomplete) throw notKept('feature_not_supported', 'cannot roll back to the savepoint');
    await this.restore(mark);
  }

  /** Moves to a snapshot with all that is committed now. */
  async catchUp(): Promise<void> {
    await this.restore(await this.mark());
  }

  /** Starts DuckDB's transaction anew, with the writes up to `mark`. */
  async restore(mark: WriteMark): Promise<void> {
    const context = this.#context;
    const { writes } = mark;
    if (writes.isIncomplete) throw notKept('serialization_failure', concurrentUpdate().message);
    await this.abandon();
    mark.undoHooks();
    this.failedCheck = undefined;
    await this.kept.restart(writes);
    if (writes.version === 0 && !this.isolation.first) {
      this.needsRollback = false;
      this.#previous = undefined;
      return;
    }
    await context.schemas.current();
    await (await this.open()).storeId();
    await this.#checkRedefinedTables(mark);
    mark.schema.resume();
    context.recording = placeholderValues();
    try {
      await redo(context.connection, this.kept.log, writes);
    } finally {
      context.recording = undefined;
    }
    this.needsRollback = false;
    context.recheckSchema();
    await context.environment();
  }

  /** Rolls back DuckDB's transaction alone. `restore` or `rollback` must follow. */
  async abandon(): Promise<void> {
    const { connection, interrupts, schemas } = this.#context;
    if (!this.snapshot) return;
    this.#previous ??= this.snapshot;
    this.needsRollback = true;
    this.snapshot = undefined;
    try {
      await interrupts.uninterruptible(() => connection.rollback());
    } finally {
      schemas.rolledBack();
      this.#context.recheckSchema();
    }
  }

  /** `mayRetry` is false where the caller would sooner run its one statement again. */
  async commit(mayRetry = true): Promise<void> {
    if (this.failedCheck) throw this.failedCheck;
    if (this.needsRollback) throw new Error('a transaction whose writes are in doubt must not commit');
    if (this.isOpen) {
      if (this.isolation.isSerializable && this.written.any) {
        await this.locks.acquire(commitLock(this.#shared.database.defaultCatalog));
        await this.isolation.checkReads();
      }
      if (!this.kept.isIncomplete && (await this.snapshot?.mayLack(this.hooks.tablesToCheck))) await this.catchUp();
      await this.#commitUntilAccepted(mayRetry);
    }
    this.finish(this.written.any ? this.written.tables : undefined);
  }

  /** After a commit. `tables` are those that it wrote. */
  finish(tables: Tables | undefined): void {
    const { isSerializable } = this.isolation;
    if (tables) this.#shared.commits.record({ tables, locks: this.locks.forWrites, isSerializable });
    this.#reset();
  }

  async rollback(): Promise<void> {
    try {
      await this.abandon();
    } finally {
      this.hooks.rolledBack();
      this.#reset();
    }
  }

  /** A shared store may refuse a commit over another that touched none of its rows. */
  async #commitUntilAccepted(mayRetry: boolean): Promise<void> {
    let pause: RetryPause | undefined;
    for (;;) {
      const mark = mayRetry && (await this.#mayBeRefused()) ? await this.mark() : undefined;
      try {
        return await this.#commitOnce();
      } catch (cause) {
        const error = toPgError(cause);
        if (error.condition !== 'serialization_failure' || !mark || mark.writes.isIncomplete) throw error;
        await this.abandon();
        pause ??= new RetryPause(this.#context);
        await pause.wait(error);
        await this.restore(mark);
      }
    }
  }

  /** A bulk load is kept only if there is a sign of trouble. */
  async #mayBeRefused(): Promise<boolean> {
    const { snapshot, kept } = this;
    if (!snapshot?.isShared(this.#shared.database.defaultCatalog) || !this.written.any) return false;
    if (!kept.isBulky) return true;
    await this.#context.connection.reserveCommit();
    return snapshot.storeHasMoved();
  }

  async #commitOnce(): Promise<void> {
    const { connection, interrupts, schemas } = this.#context;
    if (!this.isOpen) return;
    await this.hooks.around(async () => {
      await this.locks.confirm();
      await interrupts.uninterruptible(() => connection.commit());
    });
    this.snapshot = undefined;
    schemas.committed();
  }

  /** The log would wipe out rows that a program without our locks has put into such a table. */
  async #checkRedefinedTables({ writes, schema }: WriteMark): Promise<void> {
    const previous = this.#previous;
    const tables = [...writes.redefined]
      .flatMap((oid) => schema.base?.relationWithOid(oid) ?? [])
      .filter((table) => table.kind !== 'view' && previous?.isShared(catalogOf(table)));
    if (await previous?.lacksInStore(tables)) throw concurrentUpdate();
    this.#previous = this.snapshot;
  }

  #reset(): void {
    this.#shared.commits.releaseSnapshot(this);
    this.isolation.reset();
    this.locks.releaseAll();
    this.hooks.clear();
    this.#side.close();
    if (this.kept.isUsed) this.kept = new KeptWrites(this.#context.connection, this.#side);
    if (this.written.any) this.written = new WrittenTables();
    this.#previous = undefined;
    this.failedCheck = undefined;
    this.needsRollback = false;
    this.#context.recheckSchema();
  }
}
