import { unlessAborted } from '../../pg/abort.js';
import type { LockRequest, LockService, LockSession, LockStatus, WaitOptions } from '../locks/service.js';
import { type Answer, fromPlain, type GatewayLink, type Question, toPlain } from './gateway-link.js';

let lastNumber = 0;

class GatewayLockSession implements LockSession {
  readonly #link: GatewayLink;
  readonly #session = ++lastNumber;
  /** The number of each request that is granted or not yet answered. */
  readonly #numbers = new Map<LockRequest, number>();
  #hasReleased = false;

  constructor(link: GatewayLink, backendPid: number) {
    this.#link = link;
    link.tell({ kind: 'open', session: this.#session, backendPid });
  }

  tryAcquireAtOnce(request: LockRequest): boolean {
    if (this.#numbers.has(request)) return true;
    let answer: Answer | undefined;
    try {
      answer = this.#link.askAtOnce(this.#question(request));
      return answer.granted === true;
    } finally {
      if (!answer?.granted) this.release([request]);
    }
  }

  tryAcquire(request: LockRequest): Promise<boolean> {
    return this.#acquire(request);
  }

  async acquire(request: LockRequest, options: WaitOptions): Promise<void> {
    options.signal.throwIfAborted();
    await this.#acquire(request, options);
  }

  release(requests: readonly LockRequest[]): void {
    const numbers = requests.flatMap((request) => this.#numbers.get(request) ?? []);
    if (numbers.length === 0) return;
    for (const request of requests) this.#numbers.delete(request);
    this.#hasReleased = true;
    this.#link.tell({ kind: 'release', session: this.#session, numbers });
  }

  async released(): Promise<void> {
    if (!this.#hasReleased || !this.#link.spansServers) return;
    this.#hasReleased = false;
    await this.#link.ask({ kind: 'flush' });
  }

  hasRivals(): boolean {
    return true;
  }

  lockedKeys(): Iterable<string> {
    return [];
  }

  async confirm(): Promise<void> {
    if (this.#numbers.size > 0 && this.#link.spansServers)
      await this.#link.ask({ kind: 'confirm', session: this.#session });
  }

  close(): void {
    this.#numbers.clear();
    this.#link.tell({ kind: 'close', session: this.#session });
  }

  #question(request: LockRequest, timeout?: number): Question {
    this.#numbers.set(request, ++lastNumber);
    return { kind: 'lock', session: this.#session, number: lastNumber, request: toPlain(request), timeout };
  }

  async #acquire(request: LockRequest, options?: WaitOptions): Promise<boolean> {
    if (this.#numbers.has(request)) return true;
    let answer: Answer | undefined;
    try {
      const asking = this.#link.ask(this.#question(request, options?.timeout));
      answer = await (options ? unlessAborted(asking, options.signal) : asking);
      return answer.granted === true;
    } finally {
      if (!answer?.granted) this.release([request]);
    }
  }
}

/** A lake's locks, as a tenant sees them. */
export class GatewayLocks implements LockService {
  readonly #link: GatewayLink;

  constructor(link: GatewayLink) {
    this.#link = link;
  }

  open(backendPid: number): LockSession {
    return new GatewayLockSession(this.#link, backendPid);
  }

  /** Those of all users of this server. */
  list(): LockStatus[] {
    const { locks = [] } = this.#link.askAtOnce({ kind: 'list' });
    return locks.map((lock) => ({ ...lock, request: fromPlain(lock.request) }));
  }
}
