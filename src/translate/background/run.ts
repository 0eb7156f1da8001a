import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { PgError } from '../../pg/error.js';
import { traitsOf } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Jobs } from './jobs.js';

/** Text of this length takes about a tenth of a second to parse, as does a thread to start. */
export const BACKGROUND_LENGTH = 512 * 1024;

/** Whether a value takes much longer to read than to copy to another thread. */
export const isSlowToRead = (type: SqlType, length: number): boolean =>
  length >= 4 * BACKGROUND_LENGTH && (type.element !== undefined || traitsOf(type).isJson === true);

/** A thread keeps the memory of its largest job, so it waits only briefly for another. */
const IDLE_MS = 3000;

let idle: { readonly worker: Worker; readonly timer: NodeJS.Timeout } | undefined;

function takeIdle(): Worker | undefined {
  const worker = idle?.worker;
  clearTimeout(idle?.timer);
  idle = undefined;
  return worker;
}

function keep(worker: Worker): void {
  void takeIdle()?.terminate();
  idle = { worker, timer: setTimeout(() => takeIdle()?.terminate(), IDLE_MS).unref() };
}

function start(): Worker {
  const worker = new Worker(new URL('worker.js', import.meta.url), { execArgv: [] });
  worker.unref();
  // A failure during a job reaches the job's caller.
  return worker.on('error', () => {});
}

/** Does a job on another thread, so that the user's other sessions go on, and a cancel ends it at once. */
export async function inBackground<Job extends keyof Jobs>(
  signal: AbortSignal,
  job: Job,
  ...args: Parameters<Jobs[Job]>
): Promise<ReturnType<Jobs[Job]>> {
  const worker = takeIdle() ?? start();
  worker.postMessage({ job, args });
  const [{ result, failure }] = await once(worker, 'message', { signal }).catch((error: unknown) => {
    void worker.terminate();
    signal.throwIfAborted();
    const isOutOfMemory = error instanceof Error && 'code' in error && error.code === 'ERR_WORKER_OUT_OF_MEMORY';
    throw isOutOfMemory ? new PgError('program_limit_exceeded', 'the statement or value is too large to read') : error;
  });
  keep(worker);
  if (failure) throw new PgError(failure.condition, failure.message, failure.fields);
  return result;
}
