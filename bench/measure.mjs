import { execFileSync } from 'node:child_process';

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** Milliseconds that `work` takes. */
export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Each contender's median, after a round that warms it up. They take turns, so that a slow spell of the machine falls on all alike. */
export async function medians(contenders, runs, measure) {
  const samples = contenders.map(() => []);
  for (let round = 0; round <= runs; round++) {
    for (const [k, contender] of contenders.entries()) samples[k].push(await measure(contender));
  }
  return samples.map((times) => median(times.slice(1)));
}

/** The resident megabytes of a server's own process, then of each of its children. */
export function residentMegabytes(server) {
  const { pid } = server.process;
  const rows = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,rss='], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/).map(Number));
  const family = [...rows.filter(([own]) => own === pid), ...rows.filter(([, parent]) => parent === pid)];
  return family.map(([, , kilobytes]) => kilobytes / 1024);
}

export const totalMegabytes = (server) => residentMegabytes(server).reduce((sum, size) => sum + size);

/** How far a server's memory rises above its starting point while `work` runs. */
export async function peakGrowth(server, work) {
  const before = totalMegabytes(server);
  let peak = before;
  const sampler = setInterval(() => {
    peak = Math.max(peak, totalMegabytes(server));
  }, 200);
  await work().finally(() => clearInterval(sampler));
  return peak - before;
}
