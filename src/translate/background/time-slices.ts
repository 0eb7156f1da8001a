import { setImmediate } from 'node:timers/promises';

/** A neighbour's small query needs the thread several times, and may wait this long for each. */
const SLICE_MS = 10;

/** Lets long work on the tenant's one thread share it with the user's other sessions, and be cancelled. */
export class TimeSlices {
  readonly #signal: AbortSignal;
  #sliceEnd = performance.now() + SLICE_MS;

  constructor(signal: AbortSignal) {
    this.#signal = signal;
  }

  /** Call it often: it waits only when a slice is over. */
  async pause(): Promise<void> {
    if (performance.now() < this.#sliceEnd) return;
    await setImmediate();
    this.#signal.throwIfAborted();
    this.#sliceEnd = performance.now() + SLICE_MS;
  }
}
