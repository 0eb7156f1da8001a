import { setTimeout as sleep } from 'node:timers/promises';
import { toPgError } from '../../pg/error.js';
import type { UpkeepReport, UpkeepTask } from '../../store/lake/upkeep.js';
import type { Log } from '../../telemetry/log.js';
import type { Metrics } from '../../telemetry/metrics.js';
import type { UpkeepOptions } from '../options.js';
import type { SharedState } from './shared-state.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface UpkeepHost {
  readonly log: Log;
  readonly metrics: Metrics;
  readonly state: SharedState;
  run(task: UpkeepTask): Promise<UpkeepReport>;
}

function record({ log, metrics: { upkeep } }: UpkeepHost, report: UpkeepReport): void {
  upkeep.rowsFlushed.inc(report.rowsFlushed);
  upkeep.filesMerged.inc(report.filesMerged);
  upkeep.snapshotsExpired.inc(report.snapshotsExpired);
  upkeep.filesRemoved.inc(report.filesRemoved);
  upkeep.failures.inc(report.failures.length);
  for (const failure of report.failures) log.warn(failure, 'upkeep of a lake table failed');
  if (report.failures.length === 0) upkeep.lastSuccess.setToCurrentTime();
}

/** Gives nothing if another server is at it. */
async function runAlone(host: UpkeepHost, task: UpkeepTask): Promise<UpkeepReport | undefined> {
  const locks = host.state.openLocks(0, () => {});
  try {
    if (!(await locks.tryAcquire({ kind: 'commit', id: 'upkeep', mode: 'Exclusive' }))) return undefined;
    const stopClock = host.metrics.upkeep.duration.startTimer();
    const report = await host.run(task).finally(() => {
      stopClock();
      host.metrics.upkeep.runs.inc();
    });
    record(host, report);
    return report;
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
  let doneThrough: number | undefined;
  while (intervalMs > 0 && !signal.aborted) {
    try {
      await sleep(Math.min(intervalMs, LONGEST_TIMER_MS), undefined, { signal, ref: false });
      doneThrough = (await runAlone(host, { doneThrough, keepHistoryMs }))?.doneThrough ?? doneThrough;
    } catch (error) {
      if (signal.aborted) return;
      host.metrics.upkeep.failures.inc();
      host.log.warn({ reason: toPgError(error).message }, 'upkeep of the lake failed');
    }
  }
}
