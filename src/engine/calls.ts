import { PgError } from '../pg/error.js';
import { EngineError, fromEngine } from './errors.js';
import type { Credentials } from './lake/credentials.js';
import type { Redact } from './redaction.js';
import { awaitThread, releaseThread, takeThread } from './thread-pool.js';

/** DuckDB forgets an interrupt that comes before a query has started, so it is repeated. */
const INTERRUPT_AGAIN_MS = 10;
/** A call that has not ended this long after it should have may be waiting for the lake's catalog. */
const STALL_MS = 200;
/** By now it is, even if the catalog answers others. */
const STALL_LIMIT_MS = 1500;

export interface CallHost {
  readonly redact: Redact;
  fail(message: string): void;
  /** Present where the lake's credentials can expire. */
  readonly credentials?: Credentials;
  /** Present where the lake's catalog is another server. It does not take long. */
  catalogAnswers?(): Promise<boolean>;
}

const canceled = (): PgError => new PgError('query_canceled', 'canceling statement due to user request');

/** The native calls of one connection: admitted to the thread pool, interruptible, and failing with a PgError. */
export class Calls {
  readonly #host: CallHost;
  readonly #interruptEngine: () => void;
  #stopWaiting: (() => void) | undefined;
  #running: Promise<unknown> | undefined;
  #interrupter: NodeJS.Timeout | undefined;
  #stallWatch: NodeJS.Timeout | undefined;
  #lastEnd = 0;
  /** Stops the wait for the call under way. */
  #abandon: (() => void) | undefined;
  /** Calls that nobody waits for any more, and that the next must. */
  #abandoned: Promise<unknown> | undefined;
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

  get wasAbandoned(): boolean {
    return this.#abandoned !== undefined;
  }

  /** DuckDB cannot interrupt its wait for a catalog that has stopped answering. Such a call is left to end by itself. */
  make<Result>(call: () => Promise<Result>): Promise<Result> {
    if (!this.#host.catalogAnswers) return this.#run(call);
    if (this.#abandoned) return this.#awaitAbandoned().then(() => this.make(call));
    return new Promise((resolve, reject) => {
      const running = this.#run(call);
      const abandon = (): void => {
        this.#leave(running);
        reject(canceled());
      };
      this.#abandon = abandon;
      const end = (): void => {
        if (this.#abandon === abandon) this.#abandon = undefined;
      };
      running.finally(end).then(resolve, reject);
    });
  }

  /** For a call that must be made, but whose end need not be awaited if the catalog does not answer. */
  async makeOrLeave(call: () => Promise<unknown>): Promise<void> {
    if (this.#abandoned) return this.#leave(this.#abandoned.then(() => this.#run(call)));
    const calling = this.make(call);
    const timer = this.#watchForStall();
    try {
      await calling;
    } catch (error) {
      if (!this.#abandoned) throw error;
    } finally {
      clearInterval(timer);
    }
  }

  #leave(running: Promise<unknown>): void {
    this.#abandon = undefined;
    const abandoned = running
      .catch(() => {})
      .then(() => {
        if (this.#abandoned === abandoned) this.#abandoned = undefined;
      });
    this.#abandoned = abandoned;
  }

  #watchForStall(): NodeJS.Timeout | undefined {
    const abandon = this.#abandon;
    const limit = performance.now() + STALL_LIMIT_MS;
    const check = async (): Promise<void> => {
      const isStalled = performance.now() > limit || !(await this.#host.catalogAnswers?.());
      if (isStalled && this.#abandon === abandon) abandon?.();
    };
    return abandon && setInterval(check, STALL_MS);
  }

  #awaitAbandoned(): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#stopWaiting = () => reject(canceled());
      this.#abandoned?.then(resolve);
    });
  }

  async #run<Result>(call: () => Promise<Result>): Promise<Result> {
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
      clearInterval(this.#stallWatch);
      this.#stallWatch = undefined;
      releaseThread();
    }
  }

  /** The reason for a failure, where it lies on our side. */
  cutShortBy(): PgError | undefined {
    return this.hostError ?? (this.interrupted ? canceled() : undefined);
  }

  interrupt(): void {
    this.#stopWaiting?.();
    // What was abandoned has been interrupted already, or is a rollback.
    if (!this.#running || this.#abandoned) return;
    this.#stallWatch ??= this.#watchForStall();
    this.interrupted = true;
    this.#interruptEngine();
    this.#interrupter ??= setInterval(this.#interruptEngine, INTERRUPT_AGAIN_MS);
  }

  async settled(): Promise<void> {
    await this.#running?.catch(() => {});
    while (this.#abandoned) await this.#abandoned;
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
