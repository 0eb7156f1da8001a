import { PgError } from '../pg/error.js';
import { EngineError, fromEngine } from './errors.js';
import type { Credentials } from './lake/credentials.js';
import type { Redact } from './redaction.js';
import { awaitThread, releaseThread, takeThread } from './thread-pool.js';

/** DuckDB forgets an interrupt that comes before a query has started, so it is repeated. */
const INTERRUPT_AGAIN_MS = 10;

export interface CallHost {
  readonly redact: Redact;
  fail(message: string): void;
  /** Present where the lake's credentials can expire. */
  readonly credentials?: Credentials;
}

const canceled = (): PgError => new PgError('query_canceled', 'canceling statement due to user request');

/** The native calls of one connection: admitted to the thread pool, interruptible, and failing with a PgError. */
export class Calls {
  readonly #host: CallHost;
  readonly #interruptEngine: () => void;
  #stopWaiting: (() => void) | undefined;
  #running: Promise<unknown> | undefined;
  #interrupter: NodeJS.Timeout | undefined;
  #lastEnd = 0;
  /** What a host function threw during the last call. DuckDB would keep only its text, or nothing. */
  hostError: PgError | undefined;
  /** Whether the last call was interrupted. */
  interrupted = false;

  constructor(host: CallHost, interruptEngine: () => void) {
    this.#host = host;
    this.#interruptEngine = interruptEngine;
  }

  /** The milliseconds since the last call ended. */
  get idleTime(): number {
    return this.#running ? 0 : performance.now() - this.#lastEnd;
  }

  async make<Result>(call: () => Promise<Result>): Promise<Result> {
    if (!takeThread()) await this.#waitForThread();
    this.interrupted = false;
    this.hostError = undefined;
    const { credentials } = this.#host;
    const generation = credentials?.generation ?? 0;
    try {
      const running = call();
      this.#running = running;
      return await running;
    } catch (thrown) {
      const error = this.cutShortBy() ?? fromEngine(thrown, this.#host.redact);
      if (error instanceof EngineError && error.condition === 'crash_shutdown') this.#host.fail(error.message);
      throw credentials ? await credentials.reconsider(error, generation) : error;
    } finally {
      this.#running = undefined;
      this.#lastEnd = performance.now();
      clearInterval(this.#interrupter);
      this.#interrupter = undefined;
      releaseThread();
    }
  }

  /** The reason for a failure, where it lies on our side. */
  cutShortBy(): PgError | undefined {
    return this.hostError ?? (this.interrupted ? canceled() : undefined);
  }

  interrupt(): void {
    this.#stopWaiting?.();
    if (!this.#running) return;
    this.interrupted = true;
    this.#interruptEngine();
    this.#interrupter ??= setInterval(this.#interruptEngine, INTERRUPT_AGAIN_MS);
  }

  async settled(): Promise<void> {
    await this.#running?.catch(() => {});
  }

  #waitForThread(): Promise<void> {
    return new Promise<void>((resolve, reject) => {
      const leave = awaitThread(resolve);
      this.#stopWaiting = () => {
        leave();
        reject(canceled());
      };
    }).finally(() => {
      this.#stopWaiting = undefined;
    });
  }
}
