/**
 * With a PostgreSQL catalog, commits race for the next snapshot, and the loser tries again. A slow one, such as DDL's,
 * would lose to a busy loader for ever. So a commit that is late says so to all servers, and new commits hold back for it.
 * It is only a courtesy: no result depends on it, and it costs nothing while nobody is late.
 */

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { PgError } from '../../pg/error.js';
import { type CommitOrder, isConflict } from './commit-order.js';

/** A commit is late after this long. It then renews its claim this often. */
const LATE_MS = 100;
/** A claim that is not renewed lapses, as when its server dies. */
const CLAIM_MS = 500;
const MAX_HOLD_BACK_MS = 5000;
const POLL_MS = 3;

/** The claims of all late commits, as one process has heard them. */
export class LateCommits {
  readonly #broadcast: (message: string) => void;
  readonly #expiries = new Map<string, number>();

  /** `broadcast` has every other process of the lake `receive` the message. */
  constructor(broadcast: (message: string) => void) {
    this.#broadcast = broadcast;
  }

  get any(): boolean {
    for (const [claim, expiry] of this.#expiries) if (expiry <= performance.now()) this.#expiries.delete(claim);
    return this.#expiries.size > 0;
  }

  /** 0 ends the claim. */
  announce(claim: string, milliseconds: number): void {
    const message = `${claim} ${milliseconds}`;
    this.receive(message);
    this.#broadcast(message);
  }

  receive(message: string): void {
    const [claim = '', milliseconds] = message.split(' ');
    if (milliseconds === '0') this.#expiries.delete(claim);
    else this.#expiries.set(claim, performance.now() + Number(milliseconds));
  }
}

/** One connection's part in it. */
export class CommitPriority implements CommitOrder {
  readonly #late: LateCommits;
  readonly #idleTime: () => number;
  #timer: NodeJS.Timeout | undefined;
  #claim: string | undefined;
  #wasOvertaken = false;
  #wasInterrupted = false;

  /** `idleTime` gives the milliseconds since the connection last did anything. */
  constructor(late: LateCommits, idleTime: () => number) {
    this.#late = late;
    this.#idleTime = idleTime;
  }

  /** A transaction that is done again after a conflict is late from its start, for as long as it keeps busy. */
  async begin(): Promise<void> {
    if (!this.#wasOvertaken) return;
    this.#wasOvertaken = false;
    this.#renew();
    this.#timer = setInterval(() => (this.#idleTime() > LATE_MS ? this.release() : this.#renew()), LATE_MS);
  }

  async reserve(): Promise<void> {
    this.#wasInterrupted = false;
    const end = performance.now() + MAX_HOLD_BACK_MS;
    while (!this.#claim && this.#late.any && performance.now() < end) {
      await sleep(POLL_MS);
      if (this.#wasInterrupted) throw new PgError('query_canceled', 'canceling statement due to user request');
    }
  }

  async commit<Result>(work: () => Promise<Result>, isCommitOnly: boolean): Promise<Result> {
    await this.reserve();
    if (isCommitOnly) this.#timer ??= setInterval(() => this.#renew(), LATE_MS);
    try {
      return await work();
    } catch (error) {
      this.#wasOvertaken = isConflict(error);
      throw error;
    } finally {
      this.release();
    }
  }

  release(): void {
    clearInterval(this.#timer);
    if (this.#claim) this.#late.announce(this.#claim, 0);
    [this.#timer, this.#claim] = [undefined, undefined];
  }

  interrupt(): void {
    this.#wasInterrupted = true;
  }

  #renew(): void {
    this.#claim ??= randomUUID();
    this.#late.announce(this.#claim, CLAIM_MS);
  }
}
