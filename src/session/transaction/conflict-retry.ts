import type { PgError } from '../../pg/error.js';
import { lockTimedOut } from '../../store/locks/service.js';
import type { Context } from '../context.js';
import { concurrentUpdate } from './commit-log.js';
import type { EngineTransaction } from './engine-transaction.js';
import type { Entry } from './journal.js';

const LONGEST_PAUSE_MS = 100;
/** How long to keep retrying when `lock_timeout` is 0. */
const DEFAULT_TIMEOUT_MS = 60_000;

/** Where PostgreSQL would wait for a row's lock, DuckDB fails at once: so the transaction rolls back, pauses and tries again. */
export class ConflictRetry {
  readonly #context: Context;
  readonly #engine: EngineTransaction;
  readonly #entries: readonly Entry[];
  readonly #since = performance.now();
  #attempts = 0;
  #cannotRetry: boolean;

  /** `entries` are the transaction's earlier writes, whose replies the client already has. */
  constructor(context: Context, engine: EngineTransaction, entries: readonly Entry[]) {
    this.#context = context;
    this.#engine = engine;
    this.#entries = entries;
    // Only the first chunk of what a write returned is kept to compare.
    this.#cannotRetry = entries.some(({ reply }) => reply.firstChunk && reply.firstChunk.rowCount !== reply.rowCount);
  }

  /** Throws once it is time to give up. */
  async pause(conflict: PgError): Promise<void> {
    await this.#engine.rollback();
    const { settings, interrupts, waits } = this.#context;
    const waited = performance.now() - this.#since;
    const lockTimeout = Number(settings.value('lock_timeout'));
    if (lockTimeout > 0 && waited >= lockTimeout) throw lockTimedOut();
    if (this.#cannotRetry || (lockTimeout === 0 && waited >= DEFAULT_TIMEOUT_MS)) throw conflict;
    waits.clear();
    await interrupts.sleep(Math.random() * Math.min(2 ** ++this.#attempts, LONGEST_PAUSE_MS));
    this.#context.recheckSchema();
  }

  async redo(): Promise<void> {
    if (await this.#engine.replay(this.#entries)) return;
    this.#cannotRetry = true;
    throw concurrentUpdate();
  }
}
