import { PgError } from '../../pg/error.js';
import { Holding } from '../../store/locks/holding.js';
import { resourceName } from '../../store/locks/manager.js';
import { MAX_LOCKED_KEYS, type RowLock, type StoreLock } from '../../store/locks/requests.js';
import { storeOfCatalog } from '../../store/stores.js';
import type { Context } from '../context.js';

type Lock = StoreLock | RowLock;

function addTo(holdings: Map<string, Holding>, lock: Lock): void {
  const holding = holdings.get(resourceName(lock));
  if (holding) holding.add(lock);
  else holdings.set(resourceName(lock), Holding.of(lock));
}

const onlyReads = (lock: Lock): boolean => 'isForWrite' in lock && !lock.isForWrite;

/** The locks that a transaction holds until it ends, or returns to a savepoint. */
export class HeldLocks {
  readonly #context: Context;
  #locks: Lock[] = [];
  #all = new Map<string, Holding>();
  /** The row locks of a statement's earlier attempts. They keep its place, and go when it ends or must wait again. */
  #leftOver: Lock[] = [];
  /** Leaves out the rows that were only selected FOR UPDATE or the like. */
  forWrites = new Map<string, Holding>();

  constructor(context: Context) {
    this.#context = context;
  }

  get mark(): number {
    return this.#locks.length;
  }

  covers(lock: Lock): boolean {
    return (onlyReads(lock) ? this.#all : this.forWrites).get(resourceName(lock))?.covers(lock) ?? false;
  }

  /** Whether nobody else can have had the lock since before this transaction's snapshot. */
  wasHeld(lock: Lock): boolean {
    if (this.#all.get(resourceName(lock))?.covers(lock)) return true;
    const holdings = new Map<string, Holding>();
    for (const earlier of this.#leftOver) addTo(holdings, earlier);
    return holdings.get(resourceName(lock))?.covers(lock) ?? false;
  }

  /** The lock, or that on all rows if it would make too many keys. */
  escalated(lock: RowLock): RowLock {
    const count = (lock.keys?.size ?? 0) + (this.#all.get(resourceName(lock))?.keyCount ?? 0);
    return count > MAX_LOCKED_KEYS ? { ...lock, keys: undefined } : lock;
  }

  hasRoomFor(lock: RowLock): boolean {
    return this.escalated(lock) === lock;
  }

  async tryAcquire(lock: Lock): Promise<boolean> {
    if (this.covers(lock)) return true;
    // A plan's lock is one object however often it is taken, and the service counts objects.
    const own = { ...lock };
    if (!(await this.#context.locks.of(lock.catalog).tryAcquire(own))) return false;
    this.#note(own);
    return true;
  }

  async acquire(lock: Lock): Promise<void> {
    // Where the answer takes a round trip, a try is made only if something depends on it.
    const mustTry = lock.refusal !== undefined || this.#leftOver.length > 0 || !storeOfCatalog(lock.catalog).sharing;
    if (mustTry ? await this.tryAcquire(lock) : this.covers(lock)) return;
    if (lock.refusal) throw new PgError('lock_not_available', lock.refusal);
    this.releaseLeftOver();
    const own = { ...lock };
    await this.#context.locks.of(lock.catalog).acquire(own, this.#context.lockWait);
    this.#note(own);
  }

  /** Has the commit log note a write that needed no lock. */
  noteWritten(lock: RowLock): void {
    addTo(this.forWrites, lock);
  }

  /** A statement starts again, and may come to other rows. */
  setRowsAside(mark: number): void {
    const since = this.#locks.splice(mark);
    const isForSomeRows = ({ keys }: Lock): boolean => keys !== undefined;
    this.#locks.push(...since.filter((lock) => !isForSomeRows(lock)));
    for (const lock of since.filter(isForSomeRows)) {
      this.#forget(lock);
      this.#leftOver.push(lock);
    }
  }

  releaseLeftOver(): void {
    if (this.#leftOver.length > 0) this.#release(this.#leftOver.splice(0));
  }

  releaseSince(mark: number): void {
    const locks = this.#locks.splice(mark);
    for (const lock of locks) this.#forget(lock);
    this.#release([...locks, ...this.#leftOver.splice(0)]);
  }

  /** Leaves the old `forWrites` as it is, for the commit log. */
  releaseAll(): void {
    if (this.#locks.length + this.#leftOver.length === 0) return;
    this.#release([...this.#locks, ...this.#leftOver]);
    [this.#locks, this.#leftOver, this.#all, this.forWrites] = [[], [], new Map(), new Map()];
  }

  /** Throws if a service has lost any of them. */
  async confirm(): Promise<void> {
    for (const catalog of new Set(this.#locks.map((lock) => lock.catalog)))
      await this.#context.locks.of(catalog).confirm();
  }

  #note(lock: Lock): void {
    this.#locks.push(lock);
    addTo(this.#all, lock);
    if (!onlyReads(lock)) addTo(this.forWrites, lock);
  }

  #forget(lock: Lock): void {
    for (const holdings of [this.#all, this.forWrites]) holdings.get(resourceName(lock))?.remove(lock);
  }

  #release(locks: readonly Lock[]): void {
    for (const catalog of new Set(locks.map((lock) => lock.catalog)))
      this.#context.locks.of(catalog).release(locks.filter((lock) => lock.catalog === catalog));
  }
}
