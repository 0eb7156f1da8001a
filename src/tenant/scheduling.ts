import { execFile } from 'node:child_process';
import fs from 'node:fs';

const THREADS_FOLDER = '/proc/self/task';
/** Starting a program takes a few milliseconds, for which the first login should not wait. */
const DELAY_MS = 200;

/** Only Linux lists them. */
const threadIds = (): string[] => (fs.existsSync(THREADS_FOLDER) ? fs.readdirSync(THREADS_FOLDER) : []);

/**
 * Makes batch threads of the workers that DuckDB starts in `open`. The thread that runs a query spins while a worker has
 * its only task. On busy cores a worker that is woken displaces that thread and takes the task, which doubles DuckDB's
 * CPU time for a load. A batch thread has the same share of the cores, but displaces nobody when it wakes.
 * Without Linux's `chrt` nothing changes.
 */
export async function withBatchWorkers<Opened>(open: () => Promise<Opened>): Promise<Opened> {
  const earlier = new Set(threadIds());
  const opened = await open();
  const workers = threadIds().filter((id) => !earlier.has(id));
  const schedule = (): void =>
    void execFile('sh', ['-c', 'for id; do chrt --batch --pid 0 "$id"; done', 'sh', ...workers], () => {});
  if (workers.length > 0) setTimeout(schedule, DELAY_MS).unref();
  return opened;
}
