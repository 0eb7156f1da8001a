import { setTimeout as sleep } from 'node:timers/promises';

/** How long after a conflict the writes to a table keep running one at a time. */
const CONTENDED_MS = 1000;
/** A writer goes ahead after this long, since a slow one before it may not touch the same rows at all. */
const MAX_WAIT_MS = 250;

interface Queue {
  until: number;
  last: Promise<unknown>;
}

/**
 * For a second after a conflict, autocommit writes to that table run one at a time. Otherwise many sessions that run
 * `UPDATE counters SET n = n + 1` would spend most of their time on attempts that conflict.
 */
export class WriteQueue {
  readonly #queues = new Map<number, Queue>();

  noteConflict(table: number): void {
    const last = this.#queues.get(table)?.last ?? Promise.resolve();
    this.#queues.set(table, { until: performance.now() + CONTENDED_MS, last });
  }

  /** `write` is told whether it has waited. */
  run<Outcome>(table: number, write: (waited: boolean) => Promise<Outcome>): Promise<Outcome> {
    const queue = this.#queues.get(table);
    if (!queue || queue.until < performance.now()) {
      this.#queues.delete(table);
      return write(false);
    }
    const outcome = Promise.race([queue.last, sleep(MAX_WAIT_MS)]).then(() => write(true));
    queue.last = outcome.then(
      () => {},
      () => {},
    );
    return outcome;
  }
}
