import type { PgError } from '../../pg/error.js';
import { lockTimedOut } from '../../store/locks/service.js';
import type { Context } from '../context.js';

const LONGEST_PAUSE_MS = 100;
/** How long to keep retrying when `lock_timeout` is 0. */
const DEFAULT_TIMEOUT_MS = 60_000;

/** Paces the attempts after a conflict that no lock foresaw, so that there is nobody to wait for. */
export class RetryPause {
  readonly #context: Context;
  readonly #since = performance.now();
  #attempts = 0;

  constructor(context: Context) {
    this.#context = context;
  }

  /** Throws once it is time to give up. */
  async wait(conflict: PgError): Promise<void> {
    const { timeout } = this.#context.lockWait;
    const waited = performance.now() - this.#since;
    if (timeout > 0 && waited >= timeout) throw lockTimedOut();
    if (timeout === 0 && waited >= DEFAULT_TIMEOUT_MS) throw conflict;
    await this.#context.interrupts.sleep(Math.random() * Math.min(2 ** this.#attempts++ - 1, LONGEST_PAUSE_MS));
  }
}
