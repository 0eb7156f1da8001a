import type { RowLock, StoreLock } from '../../store/locks/requests.js';
import { hasKeySql } from '../../store/locks/row-keys.js';
import { modesConflict } from '../../store/locks/service.js';
import { StaleSnapshot } from '../../store/transaction.js';
import type { RowSelection } from '../../translate/plan.js';
import type { Context } from '../context.js';
import type { Shared } from '../shared.js';
import { concurrentUpdate } from './commit-log.js';
import type { EngineTransaction } from './engine-transaction.js';
import { SelectedRows, selectionLock } from './selected-rows.js';

/** Takes one statement's locks, and tells when its snapshot lacks what their earlier holders committed. */
export class StatementLocks {
  readonly #shared: Shared;
  readonly #context: Context;
  readonly #engine: EngineTransaction;
  readonly selected = new SelectedRows();

  constructor(shared: Shared, context: Context, engine: EngineTransaction) {
    this.#shared = shared;
    this.#context = context;
    this.#engine = engine;
  }

  /** Gives those that the transaction did not hold before. */
  async take(locks: readonly StoreLock[]): Promise<StoreLock[]> {
    const taken: StoreLock[] = [];
    for (const lock of locks) {
      if (this.#engine.locks.covers(lock)) continue;
      await this.#engine.locks.acquire(lock);
      taken.push(lock);
    }
    return taken;
  }

  /** Whether an earlier holder of one of these locks may have committed since DuckDB's snapshot. */
  async isStale(taken: readonly StoreLock[]): Promise<boolean> {
    const { snapshot } = this.#engine;
    if (!snapshot) return false;
    const telling = taken.filter(({ kind }) => kind !== 'writers');
    if (telling.some((lock) => this.#shared.commits.conflictsAfter(snapshot.position, lock))) return true;
    const shared = telling.filter(({ catalog }) => snapshot.isShared(catalog));
    if (shared.length === 0) return false;
    if (await this.#context.schemas.isBehind()) return true;
    // The weakest modes leave other writers alone, so it is no matter what those have done.
    const needsRows = shared.some(({ kind, mode }) => kind === 'rows' || modesConflict(mode, 'RowExclusive'));
    return needsRows && snapshot.storeHasMoved();
  }

  /** For locks that a statement finds as it runs. */
  async lockTables(locks: readonly StoreLock[]): Promise<void> {
    if (await this.isStale(await this.take(locks))) throw new StaleSnapshot();
  }

  async lockRows(wanted: readonly RowLock[]): Promise<void> {
    const { locks: held } = this.#engine;
    const locks = wanted.map((lock) => held.escalated(lock));
    const fresh = locks.filter((lock) => !held.wasHeld(lock));
    await this.take(locks);
    await this.#checkRows(locks, fresh);
  }

  /** Before a statement with SKIP LOCKED runs. */
  noteLockedRows(selections: readonly RowSelection[]): void {
    for (const selection of selections.filter(({ policy }) => policy === 'skip')) {
      const lock = selectionLock(selection);
      for (const key of this.#context.locks.of(lock.catalog).lockedKeys(lock))
        if (key !== '') this.selected.skipped(selection.table).add(key);
    }
  }

  /** Locks the rows that the statement has selected so far. */
  async lockSelected(selections: readonly RowSelection[]): Promise<void> {
    for (const [number, selection] of selections.entries()) {
      const keys = this.selected.take(number);
      if (selection.isWhole) await this.lockRows([selectionLock(selection)]);
      else if (keys && selection.policy === 'skip') await this.#lockOrSkip(selection, keys);
      else if (keys) await this.lockRows([selectionLock(selection, keys)]);
    }
  }

  async #lockOrSkip(selection: RowSelection, keys: ReadonlySet<string>): Promise<void> {
    const { locks: held } = this.#engine;
    const lock = held.escalated(selectionLock(selection, keys));
    const fresh = held.wasHeld(lock) ? [] : [lock];
    if (await held.tryAcquire(lock)) return this.#checkRows([lock], fresh);
    // Whoever has locked all rows has not said which ones it needs, so it is waited for.
    await held.acquire(lock.keys ? { ...lock, keys: new Set() } : lock);
    const skipped = this.selected.skipped(selection.table);
    for (const key of lock.keys ?? [])
      if (!(await held.tryAcquire({ ...lock, keys: new Set([key]) }))) skipped.add(key);
    throw new StaleSnapshot(true);
  }

  async #checkRows(locks: readonly RowLock[], fresh: readonly RowLock[]): Promise<void> {
    const { first } = this.#engine.isolation;
    const snapshot = first ?? this.#engine.snapshot;
    if (!snapshot) return;
    const conflicts = (lock: RowLock): boolean =>
      this.#shared.commits.conflictsAfter(snapshot.position, { ...lock, mode: lock.staleMode });
    const shared = fresh.filter(({ catalog }) => snapshot.isShared(catalog));
    if (!first) {
      if (locks.some(conflicts) || (shared.length > 0 && (await snapshot.storeHasMoved()))) throw new StaleSnapshot();
      return;
    }
    if (locks.some(conflicts)) throw concurrentUpdate();
    for (const { id, keys } of shared)
      if (await snapshot.lacksInStore(new Set([Number(id)]), (table) => hasKeySql(table, 'changed', keys)))
        throw concurrentUpdate();
  }
}
