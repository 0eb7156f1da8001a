import { setTimeout as sleep } from 'node:timers/promises';
import { toPgError } from '../../pg/error.js';
import type { UpkeepReport, UpkeepTask } from '../../store/lake/upkeep.js';
import type { LockRequest } from '../../store/locks/service.js';
import type { Log } from '../../telemetry/log.js';
import type { Metrics } from '../../telemetry/metrics.js';
import type { UpkeepOptions } from '../options.js';
import type { SharedState } from './shared-state.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

const upkeepLock = (): LockRequest => ({ kind: 'commit', id: 'upkeep', mode: 'Exclusive' });

export interface UpkeepHost {
  readonly log: Log;
  readonly metrics: Metrics;
  readonly state: SharedState;
  readonly lakes: {
    forUpkeep(): Promise<(string | undefined)[]>;
    runUpkeep(id: string | undefined, task: UpkeepTask): Promise<UpkeepReport | undefined>;
  };
}

function record({ log, metrics: { upkeep } }: UpkeepHost, report: UpkeepReport): void {
  upkeep.rowsFlushed.inc(report.rowsFlushed);
  upkeep.filesMerged.inc(report.filesMerged);
  upkeep.snapshotsExpired.inc(report.snapshotsExpired);
  upkeep.filesRemoved.inc(report.filesRemoved);
  upkeep.failures.inc(report.failures.length);
  for (const failure of report.failures) log.warn(failure, 'upkeep of a lake table failed');
}

/** By each lake's id, the snapshot through which it needs nothing. */
type Progress = Map<string | undefined, number | undefined>;

function noteFailure({ metrics, log }: UpkeepHost, error: unknown, database?: string): void {
  metrics.upkeep.failures.inc();
  log.warn({ reason: toPgError(error).message, database }, 'upkeep of the lake failed');
}

/** One lake's failure does not keep the others from their turn. */
async function runRound(
  host: UpkeepHost,
  done: Progress,
  keepHistoryMs: number | undefined,
  signal: AbortSignal,
): Promise<void> {
  let hasFailed = false;
  for (const id of await host.lakes.forUpkeep()) {
    try {
      const report = await host.lakes.runUpkeep(id, { doneThrough: done.get(id), keepHistoryMs });
      if (!report) continue;
      record(host, report);
      done.set(id, report.doneThrough ?? done.get(id));
      hasFailed ||= report.failures.length > 0;
    } catch (error) {
      if (signal.aborted) return;
      noteFailure(host, error, id);
      hasFailed = true;
    }
  }
  if (!hasFailed) host.metrics.upkeep.lastSuccess.setToCurrentTime();
}

/** Does nothing if another server is at it. */
async function alone({ state, metrics }: UpkeepHost, round: () => Promise<void>): Promise<void> {
  const locks = state.openLocks(0, () => {});
  try {
    if (!(await locks.tryAcquire(upkeepLock()))) return;
    const stopClock = metrics.upkeep.duration.startTimer();
    await round().finally(() => {
      stopClock();
      metrics.upkeep.runs.inc();
    });
  } finally {
    locks.close();
  }
}

/** Waits for a round that any server is in, and keeps the next from starting. */
export async function withoutUpkeep(state: SharedState, work: () => Promise<void>): Promise<void> {
  const locks = state.openLocks(0, () => {});
  try {
    await locks.acquire({ ...upkeepLock(), mode: 'Share' }, { signal: new AbortController().signal, timeout: 0 });
    await work();
  } finally {
    locks.close();
  }
}

/** Runs upkeep, with a pause before each round, until `signal` is aborted. */
export async function keepUp(
  host: UpkeepHost,
  { intervalMs, keepHistoryMs }: UpkeepOptions,
  signal: AbortSignal,
): Promise<void> {
  const done: Progress = new Map();
  while (intervalMs > 0 && !signal.aborted) {
    try {
      await sleep(Math.min(intervalMs, LONGEST_TIMER_MS), undefined, { signal, ref: false });
      await alone(host, () => runRound(host, done, keepHistoryMs, signal));
    } catch (error) {
      if (!signal.aborted) noteFailure(host, error);
    }
  }
}
