import type { Sql } from '../sql/fragment.js';
import type { Interrupts } from './interrupts.js';

/** In the name of every host function that defers a wait. */
export const WAITING_FUNCTION_PREFIX = 'duckgres_wait_';

export const mayWait = (sql: Sql): boolean => sql.callsAnyOf(WAITING_FUNCTION_PREFIX);

/**
 * Host functions run on the thread that serves all of a user's clients, so they cannot block.
 * They register a wait here instead, and the statement awaits it before it sends a row or ends.
 */
export class Waits {
  readonly #interrupts: Interrupts;
  #pending: (() => Promise<void>)[] = [];
  sleepMilliseconds = 0;

  constructor(interrupts: Interrupts) {
    this.#interrupts = interrupts;
  }

  get any(): boolean {
    return this.#pending.length > 0 || this.sleepMilliseconds > 0;
  }

  add(wait: () => Promise<void>): void {
    this.#pending.push(wait);
  }

  async waitForAll(): Promise<void> {
    const [pending, milliseconds] = [this.#pending, this.sleepMilliseconds];
    this.clear();
    for (const wait of pending) await wait();
    await this.#interrupts.sleep(milliseconds);
  }

  clear(): void {
    this.#pending = [];
    this.sleepMilliseconds = 0;
  }
}
