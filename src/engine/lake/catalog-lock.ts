import { PgError } from '../../pg/error.js';
import type { DatabaseHost } from '../options.js';
import { type CommitOrder, isConflict } from './commit-order.js';

export const FILE_CATALOG_MUTEX = 'catalog';

/** How long a transaction waits for the lock at its start, before it goes on without. */
const START_WAIT_MS = 500;
/** It gives the lock up once its connection has been idle this long, as when it waits for its client or for a row. */
const IDLE_MS = 40;
const MAX_HOLD_MS = 2000;

/**
 * One connection's use of the lock on a file catalog, which takes one writer at a time and refuses a commit if another
 * came after its transaction began. Such a transaction must be carried to a new snapshot, which costs time. So it holds
 * the lock from its start while it keeps busy, and on its second try for however long that takes.
 */
export class FileCatalogLock implements CommitOrder {
  readonly #mutex: DatabaseHost['lockMutex'];
  readonly #idleTime: () => number;
  #release: (() => void) | undefined;
  #timer: NodeJS.Timeout | undefined;
  #waiting: AbortController | undefined;
  #wasOvertaken = false;

  /** `idleTime` gives the milliseconds since the connection last did anything. */
  constructor(mutex: DatabaseHost['lockMutex'], idleTime: () => number) {
    this.#mutex = mutex;
    this.#idleTime = idleTime;
  }

  async begin(): Promise<void> {
    const isRetry = this.#wasOvertaken;
    this.#wasOvertaken = false;
    await this.#take(isRetry ? 0 : START_WAIT_MS).catch((error: unknown) => {
      if (!(error instanceof PgError && error.condition === 'lock_not_available')) throw error;
    });
    if (this.#release) this.#holdWhileBusy(IDLE_MS, isRetry ? Infinity : MAX_HOLD_MS);
  }

  /** Keeps others from committing until this connection has. */
  async reserve(): Promise<void> {
    clearInterval(this.#timer);
    if (!this.#release) await this.#take(0);
    this.#holdWhileBusy(MAX_HOLD_MS, Infinity);
  }

  async commit<Result>(work: () => Promise<Result>): Promise<Result> {
    clearInterval(this.#timer);
    if (!this.#release) await this.#take(0);
    try {
      return await work();
    } catch (error) {
      this.#wasOvertaken = isConflict(error);
      throw error;
    } finally {
      this.release();
    }
  }

  release(): void {
    clearInterval(this.#timer);
    this.#release?.();
    this.#release = undefined;
  }

  interrupt(): void {
    this.#waiting?.abort(new PgError('query_canceled', 'canceling statement due to user request'));
  }

  #holdWhileBusy(idleMs: number, limitMs: number): void {
    const start = performance.now();
    this.#timer = setInterval(() => {
      const held = performance.now() - start;
      if (Math.min(held, this.#idleTime()) > idleMs || held > limitMs) this.release();
    }, IDLE_MS);
  }

  async #take(timeout: number): Promise<void> {
    this.release();
    this.#waiting = new AbortController();
    this.#release = await this.#mutex(FILE_CATALOG_MUTEX, { signal: this.#waiting.signal, timeout });
  }
}
