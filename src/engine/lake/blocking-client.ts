/** Queries to a PostgreSQL catalog from code that cannot await. A thread of its own talks to the catalog, while this one waits. */

import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { PgError } from '../../pg/error.js';
import type { Condition } from '../../pg/sqlstate.js';
import type { LakeOptions } from '../options.js';
import type { CatalogParameter, CatalogRow } from './catalog-client.js';

/** All of the user's sessions stand still for as long as the catalog does not answer. */
const ANSWER_LIMIT_MS = 10_000;

export interface ThreadData {
  readonly lake: LakeOptions;
  readonly port: MessagePort;
  /** The thread sets this one number to 1 once it has posted its answer. */
  readonly answered: Int32Array;
}

export interface Question {
  readonly sql: string;
  readonly parameters?: readonly CatalogParameter[];
}

export type Answer = { readonly rows: CatalogRow[] } | { readonly condition: Condition; readonly message: string };

interface Thread extends Omit<ThreadData, 'lake'> {
  readonly worker: Worker;
}

function startThread(lake: LakeOptions): Thread {
  const { port1, port2 } = new MessageChannel();
  const answered = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  const workerData: ThreadData = { lake, port: port2, answered };
  const worker = new Worker(new URL('blocking-client-thread.js', import.meta.url), {
    workerData,
    transferList: [port2],
  });
  // A thread that has failed gives no answer, and is then replaced.
  worker.on('error', () => {}).unref();
  return { worker, port: port1, answered };
}

export class BlockingCatalogClient {
  readonly #lake: LakeOptions;
  /** Started by the first query. */
  #thread: Thread | undefined;

  constructor(lake: LakeOptions) {
    this.#lake = lake;
  }

  /** For short work that waits for nothing. It commits at once. */
  query(sql: string, parameters?: readonly CatalogParameter[]): CatalogRow[] {
    this.#thread ??= startThread(this.#lake);
    const { worker, port, answered } = this.#thread;
    Atomics.store(answered, 0, 0);
    port.postMessage({ sql, parameters } satisfies Question);
    const deadline = performance.now() + ANSWER_LIMIT_MS;
    // The wake-up for the previous answer may come this late.
    while (Atomics.load(answered, 0) === 0 && performance.now() < deadline)
      Atomics.wait(answered, 0, 0, deadline - performance.now());
    const answer: Answer | undefined =
      Atomics.load(answered, 0) === 1 ? receiveMessageOnPort(port)?.message : undefined;
    if (!answer) {
      this.#thread = undefined;
      void worker.terminate();
      throw new PgError('connection_failure', "the lake's catalog did not answer");
    }
    if ('rows' in answer) return answer.rows;
    throw new PgError(answer.condition, answer.message);
  }
}
