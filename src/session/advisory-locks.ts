import { PgError } from '../pg/error.js';
import { resourceName } from '../store/locks/manager.js';
import type { LockRequest, LockSession, WaitOptions } from '../store/locks/service.js';

/** One request for an advisory lock. A session that takes a lock twice must release it twice. */
export interface AdvisoryClaim extends LockRequest {
  readonly scope: 'session' | 'transaction';
}

const MAX_CLAIMS = 100_000;

const nameOf = (claim: AdvisoryClaim): string => `${resourceName(claim)} ${claim.mode} ${claim.scope}`;

/** The advisory locks of one session. With a lake, they are kept among its locks, and so exclude all users and servers. */
export class AdvisoryLocks {
  readonly #locks: () => LockSession;
  /** Counts the claims of all the user's sessions. */
  readonly #total: { count: number };
  readonly #held = new Map<string, Set<AdvisoryClaim>>();

  constructor(locks: () => LockSession, total: { count: number }) {
    this.#locks = locks;
    this.#total = total;
  }

  tryTake(claim: AdvisoryClaim): boolean {
    if (this.#total.count >= MAX_CLAIMS)
      throw new PgError('out_of_memory', `at most ${MAX_CLAIMS} advisory locks can be held`);
    if (!this.#locks().tryAcquireAtOnce(claim)) return false;
    this.#note(claim);
    return true;
  }

  async take(claim: AdvisoryClaim, options: WaitOptions): Promise<void> {
    await this.#locks().acquire(claim, options);
    this.#note(claim);
  }

  /** Harmless for a claim that was never granted. */
  release(claim: AdvisoryClaim): void {
    const claims = this.#held.get(nameOf(claim));
    if (!claims?.delete(claim)) return;
    if (claims.size === 0) this.#held.delete(nameOf(claim));
    this.#total.count--;
    this.#locks().release([claim]);
  }

  /** Releases one claim equal to `like`, if there is one. */
  releaseOne(like: AdvisoryClaim): boolean {
    const [claim] = this.#held.get(nameOf(like)) ?? [];
    if (claim) this.release(claim);
    return claim !== undefined;
  }

  async released(): Promise<void> {
    await this.#locks().released?.();
  }

  releaseSessionLocks(): void {
    for (const claims of [...this.#held.values()])
      for (const claim of [...claims]) if (claim.scope === 'session') this.release(claim);
  }

  #note(claim: AdvisoryClaim): void {
    this.#held.set(nameOf(claim), (this.#held.get(nameOf(claim)) ?? new Set<AdvisoryClaim>()).add(claim));
    this.#total.count++;
  }
}
