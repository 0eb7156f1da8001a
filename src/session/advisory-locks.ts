import { PgError } from '../pg/error.js';
import { lockTimedOut } from './interrupts.js';

/** One request for a lock, granted or waiting. A session that takes a lock twice must release it twice. */
export interface LockClaim {
  readonly backendPid: number;
  /** One bigint, or two integers: keys of different kinds never conflict. */
  readonly key: readonly [bigint] | readonly [number, number];
  readonly shared: boolean;
  readonly scope: 'session' | 'transaction';
}

const MAX_CLAIMS = 100_000;

/** The advisory locks of one user's sessions. Waiters are served in order of arrival. */
export class AdvisoryLocks {
  readonly #held = new Map<string, Set<LockClaim>>();
  /** In order of arrival, each with the callback to run when it is granted. */
  readonly #waiting = new Map<LockClaim, () => void>();
  #count = 0;

  get granted(): LockClaim[] {
    return [...this.#held.values()].flatMap((claims) => [...claims]);
  }

  get waiting(): LockClaim[] {
    return [...this.#waiting.keys()];
  }

  tryTake(claim: LockClaim): boolean {
    if (this.#count >= MAX_CLAIMS)
      throw new PgError('out_of_memory', `at most ${MAX_CLAIMS} advisory locks can be held`);
    if (this.#blockers(claim).length > 0) return false;
    this.#grant(claim);
    return true;
  }

  /** A `timeout` of 0 is none. */
  async take(claim: LockClaim, signal: AbortSignal, timeout: number): Promise<void> {
    signal.throwIfAborted();
    if (this.tryTake(claim)) return;
    if (this.#waitsFor(claim, claim.backendPid, new Set())) throw new PgError('deadlock_detected', 'deadlock detected');
    await new Promise<void>((resolve, reject) => {
      const stopWaiting = (): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', abort);
        this.#waiting.delete(claim);
      };
      const giveUp = (reason: unknown): void => {
        stopWaiting();
        this.#serveWaiters();
        reject(reason);
      };
      const abort = (): void => giveUp(signal.reason);
      const timer = timeout > 0 ? setTimeout(() => giveUp(lockTimedOut()), timeout) : undefined;
      signal.addEventListener('abort', abort);
      this.#waiting.set(claim, () => {
        stopWaiting();
        resolve();
      });
    });
  }

  /** Harmless for a claim that was never granted. */
  release(claim: LockClaim): void {
    const claims = this.#held.get(String(claim.key));
    if (!claims?.delete(claim)) return;
    if (claims.size === 0) this.#held.delete(String(claim.key));
    this.#count--;
    this.#serveWaiters();
  }

  /** Releases one claim equal to `like`, if there is one. */
  releaseOne(like: LockClaim): boolean {
    const claim = this.#holders(like).find(
      ({ backendPid, shared, scope }) =>
        backendPid === like.backendPid && shared === like.shared && scope === like.scope,
    );
    if (claim) this.release(claim);
    return claim !== undefined;
  }

  releaseSessionLocks(backendPid: number): void {
    for (const claim of this.granted)
      if (claim.backendPid === backendPid && claim.scope === 'session') this.release(claim);
  }

  #holders({ key }: LockClaim): LockClaim[] {
    return [...(this.#held.get(String(key)) ?? [])];
  }

  /** A session that holds the lock already does not queue behind those that wait for it. */
  #blockers(claim: LockClaim): LockClaim[] {
    const holders = this.#holders(claim);
    const queue = holders.some(({ backendPid }) => backendPid === claim.backendPid) ? [] : this.waiting;
    const ahead = queue.includes(claim) ? queue.slice(0, queue.indexOf(claim)) : queue;
    return [...holders, ...ahead.filter(({ key }) => String(key) === String(claim.key))].filter(
      (other) => other.backendPid !== claim.backendPid && !(other.shared && claim.shared),
    );
  }

  #waitsFor(claim: LockClaim, backendPid: number, seen: Set<LockClaim>): boolean {
    seen.add(claim);
    return this.#blockers(claim).some((blocker) => {
      const next = this.waiting.find((waiter) => waiter.backendPid === blocker.backendPid && !seen.has(waiter));
      return blocker.backendPid === backendPid || (next !== undefined && this.#waitsFor(next, backendPid, seen));
    });
  }

  #grant(claim: LockClaim): void {
    const key = String(claim.key);
    this.#held.set(key, (this.#held.get(key) ?? new Set<LockClaim>()).add(claim));
    this.#count++;
  }

  #serveWaiters(): void {
    for (const [claim, proceed] of this.#waiting) {
      if (this.#blockers(claim).length > 0) continue;
      this.#grant(claim);
      proceed();
    }
  }
}
