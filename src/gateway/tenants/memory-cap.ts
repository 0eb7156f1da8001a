import { execFile } from 'node:child_process';

/** For the runtime, thread stacks and the server's own buffers. */
const OVERHEAD_BYTES = 4 * 2 ** 30;
/** The cap counts address space, of which DuckDB's allocator keeps more than it uses. */
const SLACK = 2;

function bytesOf(size: string): number {
  const [, unit = '', binary] = /([KMGT])(i?)B$/i.exec(size) ?? [];
  return Number.parseFloat(size) * (binary ? 1024 : 1000) ** ('KMGT'.indexOf(unit.toUpperCase()) + 1);
}

/**
 * DuckDB does not count the lists and strings of a running expression against `memory_limit`. Under this cap a huge one
 * fails its query, where the kernel would otherwise kill a process. Without Linux's `prlimit` there is no cap.
 */
export function capMemory(pid: number | undefined, memoryLimit: string): void {
  const bytes = Math.ceil(SLACK * bytesOf(memoryLimit) + OVERHEAD_BYTES);
  if (pid !== undefined && process.platform === 'linux')
    execFile('prlimit', [`--pid=${pid}`, `--data=${bytes}`], () => {});
}
