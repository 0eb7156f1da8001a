import { execFile } from 'node:child_process';

/**
 * The thread that runs a query spins while one of DuckDB's workers has its only task. On busy cores a worker that is
 * woken displaces that thread and takes the task, which doubles the CPU time of a load. A batch thread has the same
 * share of the cores, but displaces nobody when it wakes. Without Linux's `chrt` nothing changes.
 */
export function scheduleAsBatch(threadIds: readonly string[]): void {
  if (threadIds.length > 0)
    execFile('sh', ['-c', 'for id; do chrt --batch --pid 0 "$id"; done', 'sh', ...threadIds], () => {});
}
