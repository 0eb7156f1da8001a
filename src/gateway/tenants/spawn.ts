import { type ChildProcess, fork } from 'node:child_process';
import { THREAD_POOL_SIZE } from '../../engine/thread-pool.js';

const ENTRY = new URL('../../tenant/main.js', import.meta.url);

/**
 * Rows pass through short-lived buffers. With incremental marking, V8 answers each 64 MB of them by marking the whole
 * heap, which takes as long as encoding them. Its helper threads only compete with DuckDB's.
 */
const V8_FLAGS = ['--no-incremental-marking', '--single-threaded-gc'];

/**
 * The translator is much code that runs briefly. Node 20 would optimize it all, on a core that the query then lacks, and
 * gain nothing. Later versions have a cheaper tier for such code, and do not know the flag.
 */
const TIERING_FLAGS = process.versions.node.startsWith('20.') ? ['--interrupt-budget=200000'] : [];

/**
 * DuckDB's allocator gives freed memory back within a second, and glibc's at once, so each query would fault it in again,
 * for a twentieth of its time. These keep it while queries follow each other. An idle DuckDB still gives its part back.
 */
const ALLOCATORS = {
  DUCKDB_JE_MALLOC_CONF: 'dirty_decay_ms:10000',
  GLIBC_TUNABLES:
    'glibc.malloc.trim_threshold=16777216:glibc.malloc.mmap_threshold=4194304:glibc.malloc.tcache_count=256',
};

const HARMLESS = /^(HOME|PATH|SSL_CERT_(FILE|DIR)|(HTTPS?|NO)_PROXY|AWS_EC2_METADATA_DISABLED)$/i;

/** Starts a tenant that has no user yet. It sees cloud credentials only where the operator chose the chain. */
export function spawnTenant(usesCredentialChain: boolean): ChildProcess {
  const inherited = Object.entries(process.env).filter(
    ([name]) => HARMLESS.test(name) || (usesCredentialChain && name.startsWith('AWS_')),
  );
  const child = fork(ENTRY, {
    env: { ...Object.fromEntries(inherited), ...ALLOCATORS, TZ: 'UTC', UV_THREADPOOL_SIZE: String(THREAD_POOL_SIZE) },
    execArgv: [...V8_FLAGS, ...TIERING_FLAGS],
    // Whatever SQL makes DuckDB print must not reach the server's output.
    stdio: ['ignore', 'ignore', 'ignore', 'ipc', 'pipe'],
  });
  // Sending to a tenant that has died fails, and its exit says so too.
  return child.on('error', () => {});
}
