/** A tenant's UV_THREADPOOL_SIZE. Each running DuckDB call holds one of these threads. */
export const THREAD_POOL_SIZE = 64;

/** Some threads stay free for file work. */
const MAX_RUNNING = THREAD_POOL_SIZE - 4;

let running = 0;
const waiting = new Set<() => void>();

/** Takes a thread if one is free. Whoever takes one must call `releaseThread`. */
export function takeThread(): boolean {
  if (running === MAX_RUNNING) return false;
  running++;
  return true;
}

/** Calls `granted` once a thread has been taken for it. The result stops the wait. */
export function awaitThread(granted: () => void): () => void {
  waiting.add(granted);
  return () => waiting.delete(granted);
}

export function releaseThread(): void {
  const [next] = waiting;
  if (!next) {
    running--;
    return;
  }
  waiting.delete(next);
  next();
}
