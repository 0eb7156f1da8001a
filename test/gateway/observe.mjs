import { onTestFinished } from 'vitest';
import { freePort, run } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';

/** A server with its metrics on, and `metric(name)` to read one. */
export async function startObserved(config = {}, options = {}) {
  const metricsPort = await freePort();
  const server = await startDuckgres({ metrics_port: metricsPort, ...config }, options);
  const get = (path) => fetch(`http://127.0.0.1:${metricsPort}${path}`);
  const metric = async (name) => {
    const text = await (await get('/metrics')).text();
    return Number(new RegExp(`^duckgres_${name} (\\S+)$`, 'm').exec(text)?.[1]);
  };
  return { ...server, metricsPort, get, metric };
}

/** Such a server, for the length of one test. */
export async function observed(config, options) {
  const server = await startObserved(config, options);
  onTestFinished(() => server.stop());
  return server;
}

/** The server's child processes, oldest first: tenants, then the spare. */
export async function childrenOf(server) {
  const { stdout } = await run('ps', ['-o', 'pid=', '--sort=start_time', '--ppid', String(server.process.pid)]);
  return stdout.split('\n').filter(Boolean).map(Number);
}

/** A process that has ended and waits to be reaped does not count. */
export async function isRunning(pid) {
  return /^\s*[^Z\s]/.test((await run('ps', ['-o', 'stat=', '-p', String(pid)])).stdout);
}

export async function residentMegabytes(pid) {
  return Number((await run('ps', ['-o', 'rss=', '-p', String(pid)])).stdout) / 1024;
}
