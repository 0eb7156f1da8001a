import { setTimeout } from 'node:timers/promises';
import { PgError, toPgError } from '../pg/error.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function adminShutdown(): PgError {
  return new PgError('admin_shutdown', 'terminating connection due to administrator command');
}

/** The ways in which a session's work is stopped from outside: a cancel or a timeout, or the end of the session. */
export class Interrupts {
  readonly #lifetime = new AbortController();
  readonly #listeners: (() => void)[] = [];
  #statement = new AbortController();
  /** `waiting` is for the rest of an exchange, as between Execute and Sync. */
  #phase: 'working' | 'waiting' | 'idle' = 'working';
  #endWhenIdle = false;
  #isUninterruptible = false;
  #fatal: PgError | undefined;

  /** Why the session must end. */
  get fatal(): PgError | undefined {
    return this.#fatal;
  }

  /** Aborted, with a PgError, when the running statement must stop. */
  get signal(): AbortSignal {
    return this.#statement.signal;
  }

  /** Aborted only when the session must end. */
  get lifetime(): AbortSignal {
    return this.#lifetime.signal;
  }

  onInterrupt(listener: () => void): void {
    this.#listeners.push(listener);
  }

  /** A cancel that finds nothing running is dropped, as in PostgreSQL. */
  cancel(cause = 'user request'): void {
    if (this.#phase === 'working') this.#abort(new PgError('query_canceled', `canceling statement due to ${cause}`));
  }

  terminate(error: PgError): void {
    if (this.#fatal) return;
    this.#fatal = error;
    this.#lifetime.abort(error);
    this.#abort(error);
  }

  terminateWhenIdle(): void {
    this.#endWhenIdle = true;
    if (this.#phase === 'idle') this.terminate(adminShutdown());
  }

  enter(phase: 'working' | 'waiting' | 'idle'): void {
    this.#phase = phase;
    this.forgetCancel();
    if (phase === 'idle' && this.#endWhenIdle) this.terminate(adminShutdown());
  }

  forgetCancel(): void {
    if (this.signal.aborted && !this.#fatal) this.#statement = new AbortController();
  }

  /** The error to report for a failure. DuckDB says only that it was interrupted, so the reason is put in its place. */
  explain(cause: unknown): PgError {
    const error = toPgError(cause);
    const reason = this.signal.aborted && error.condition === 'query_canceled' ? toPgError(this.signal.reason) : error;
    this.forgetCancel();
    return reason;
  }

  /** Runs work that must not be cut short, such as a commit, whose outcome would then be in doubt. */
  async uninterruptible(work: () => Promise<void>): Promise<void> {
    this.#isUninterruptible = true;
    try {
      await work();
    } finally {
      this.#isUninterruptible = false;
    }
  }

  /** Waits without holding a thread, until `milliseconds` have passed or the statement must stop. */
  async sleep(milliseconds: number): Promise<void> {
    const { signal } = this;
    const end = performance.now() + milliseconds;
    for (let left = milliseconds; left > 0 && !signal.aborted; left = end - performance.now()) {
      await setTimeout(Math.min(Math.ceil(left), LONGEST_TIMER_MS), undefined, { signal }).catch(() => {});
    }
    signal.throwIfAborted();
  }

  #abort(error: PgError): void {
    this.#statement.abort(error);
    if (!this.#isUninterruptible) for (const listener of this.#listeners) listener();
  }
}
