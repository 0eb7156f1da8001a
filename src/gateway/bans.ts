import { LRUCache } from 'lru-cache';
import type { Limits } from './options.js';

/** Past this many addresses, the one that failed longest ago is forgotten. */
export const MAX_TRACKED_ADDRESSES = 100_000;

interface FailedLogins {
  readonly failures: readonly number[];
  readonly bannedUntil: number;
}

/** Failed logins by address. Times are in milliseconds. */
export class Bans {
  readonly #limits: Limits;
  /** Bounded by `maxSize`, since `max` would allocate every slot up front. */
  readonly #byAddress = new LRUCache<string, FailedLogins>({
    maxSize: MAX_TRACKED_ADDRESSES,
    sizeCalculation: () => 1,
  });

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  isBanned(address: string, now = Date.now()): boolean {
    return (this.#byAddress.peek(address)?.bannedUntil ?? 0) > now;
  }

  /** A later success does not clear a failure, or one valid login would buy endless guesses at another. */
  recordFailure(address: string, now = Date.now()): void {
    const { maxFailures, failureWindowMs, banMs } = this.#limits;
    if (maxFailures === 0) return;
    const failures = [
      ...(this.#byAddress.peek(address)?.failures ?? []).filter((time) => time > now - failureWindowMs),
      now,
    ];
    this.#byAddress.set(
      address,
      failures.length < maxFailures ? { failures, bannedUntil: 0 } : { failures: [], bannedUntil: now + banMs },
    );
  }

  /** Forgets what has expired, and gives the number of addresses that are banned. */
  sweep(now = Date.now()): number {
    let banned = 0;
    for (const [address, { failures, bannedUntil }] of [...this.#byAddress]) {
      if (bannedUntil > now) banned++;
      else if ((failures.at(-1) ?? 0) <= now - this.#limits.failureWindowMs) this.#byAddress.delete(address);
    }
    return banned;
  }
}
