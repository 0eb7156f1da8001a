import { type LockMode, type LockRequest, modesConflict } from './service.js';

/** Stands for the key of a request that has none, and so asks for the whole. */
const WHOLE = '';

function overlap(held: ReadonlyMap<string, number>, wanted: ReadonlySet<string> | undefined): boolean {
  if (!wanted || held.has(WHOLE)) return true;
  const [fewer, more] = held.size < wanted.size ? [held, wanted] : [wanted, held];
  for (const key of fewer.keys()) if (more.has(key)) return true;
  return false;
}

/** What one session holds of one resource. */
export class Holding {
  /** How many of the requests name each key. */
  readonly #counts = new Map<LockMode, Map<string, number>>();
  readonly requests = new Set<LockRequest>();

  static of(request: LockRequest): Holding {
    const holding = new Holding();
    holding.add(request);
    return holding;
  }

  add(request: LockRequest): void {
    if (this.requests.has(request)) return;
    this.requests.add(request);
    const counts = this.#counts.get(request.mode) ?? new Map<string, number>();
    for (const key of request.keys ?? [WHOLE]) counts.set(key, (counts.get(key) ?? 0) + 1);
    if (counts.size > 0) this.#counts.set(request.mode, counts);
  }

  remove(request: LockRequest): void {
    const counts = this.#counts.get(request.mode);
    if (!this.requests.delete(request) || !counts) return;
    for (const key of request.keys ?? [WHOLE]) {
      const count = counts.get(key) ?? 0;
      if (count > 1) counts.set(key, count - 1);
      else counts.delete(key);
    }
    if (counts.size === 0) this.#counts.delete(request.mode);
  }

  conflictsWith({ mode, keys }: LockRequest): boolean {
    for (const [held, counts] of this.#counts) if (modesConflict(held, mode) && overlap(counts, keys)) return true;
    return false;
  }

  /** Whether it has all that the request asks for, in the same mode. */
  covers({ mode, keys }: LockRequest): boolean {
    const counts = this.#counts.get(mode);
    if (!counts) return false;
    return counts.has(WHOLE) || (keys !== undefined && [...keys].every((key) => counts.has(key)));
  }

  /** How many keys it has, counting each mode apart. */
  get keyCount(): number {
    return [...this.#counts.values()].reduce((sum, { size }) => sum + size, 0);
  }

  *keysAgainst(mode: LockMode): Iterable<string> {
    for (const [held, counts] of this.#counts) if (modesConflict(held, mode)) yield* counts.keys();
  }
}
