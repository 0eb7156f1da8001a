import { Holding } from './holding.js';
import {
  deadlockDetected,
  type LockRequest,
  type LockService,
  type LockSession,
  type LockStatus,
  lockTimedOut,
  modesConflict,
  type WaitOptions,
} from './service.js';

interface Owner {
  readonly backendPid: number;
  readonly resources: Set<Resource>;
  waiter?: Waiter;
}

interface Waiter {
  readonly owner: Owner;
  readonly resource: Resource;
  readonly request: LockRequest;
  /** It goes before earlier waiters, because standing behind them would be a deadlock. */
  skipsQueue: boolean;
  proceed(): void;
}

interface Resource {
  readonly name: string;
  readonly holdings: Map<Owner, Holding>;
  /** In order of arrival. */
  readonly queue: Set<Waiter>;
}

type Claim = Pick<Waiter, 'owner' | 'resource' | 'request' | 'skipsQueue'>;

export const resourceName = ({ kind, id }: LockRequest): string => `${kind} ${id}`;

/** Nobody queues behind a wait for some rows, which would hold up the writers of those among them that are free. */
function blockersOf(claim: Claim): Owner[] {
  const { owner, resource, request } = claim;
  const blockers: Owner[] = [];
  for (const [other, holding] of resource.holdings)
    if (other !== owner && holding.conflictsWith(request)) blockers.push(other);
  if (claim.skipsQueue) return blockers;
  const own = resource.holdings.get(owner);
  for (const ahead of resource.queue) {
    // As in PostgreSQL, a holder goes before the first waiter that it blocks.
    if (ahead.owner === owner || own?.conflictsWith(ahead.request)) break;
    if (!ahead.request.keys && modesConflict(ahead.request.mode, request.mode)) blockers.push(ahead.owner);
  }
  return blockers;
}

/** The waiters on a way from `start` back to itself, if there is one. */
function cycleThrough(start: Waiter, from = start, seen = new Set<Waiter>()): Waiter[] | undefined {
  seen.add(from);
  for (const { waiter } of blockersOf(from)) {
    if (waiter === start) return [from];
    const rest = waiter && !seen.has(waiter) ? cycleThrough(start, waiter, seen) : undefined;
    if (rest) return [from, ...rest];
  }
  return undefined;
}

/** A `LockSession` that answers at once. */
export interface LocalLockSession extends LockSession {
  tryAcquire(request: LockRequest): boolean;
}

/** Locks among the sessions of one process. Waiters are served in order of arrival, and a deadlock is found as it arises. */
export class LockManager implements LockService {
  readonly #resources = new Map<string, Resource>();

  open(backendPid: number): LocalLockSession {
    const owner: Owner = { backendPid, resources: new Set() };
    const others = (request: LockRequest): Holding[] =>
      [...(this.#resources.get(resourceName(request))?.holdings ?? [])].flatMap(([other, holding]) =>
        other === owner ? [] : holding,
      );
    return {
      tryAcquire: (request) => this.#tryAcquire(owner, request),
      tryAcquireAtOnce: (request) => this.#tryAcquire(owner, request),
      acquire: (request, options) => this.#acquire(owner, request, options),
      release: (requests) => this.#release(owner, requests),
      hasRivals: (request) => others(request).length > 0,
      lockedKeys: (request) => others(request).flatMap((holding) => [...holding.keysAgainst(request.mode)]),
      confirm() {},
      close: () =>
        this.#release(
          owner,
          [...owner.resources].flatMap(({ holdings }) => [...(holdings.get(owner)?.requests ?? [])]),
        ),
    };
  }

  list(): LockStatus[] {
    return [...this.#resources.values()].flatMap(({ holdings, queue }): LockStatus[] => [
      ...[...holdings].flatMap(([{ backendPid }, { requests }]) =>
        [...requests].map((request) => ({ backendPid, request })),
      ),
      ...[...queue].map((waiter) => ({
        backendPid: waiter.owner.backendPid,
        request: waiter.request,
        blockedBy: [...new Set(blockersOf(waiter).map(({ backendPid }) => backendPid))],
      })),
    ]);
  }

  #resource(request: LockRequest): Resource {
    const name = resourceName(request);
    const resource = this.#resources.get(name) ?? { name, holdings: new Map(), queue: new Set() };
    this.#resources.set(name, resource);
    return resource;
  }

  #tryAcquire(owner: Owner, request: LockRequest): boolean {
    const claim = { owner, request, resource: this.#resource(request), skipsQueue: false };
    if (blockersOf(claim).length > 0) return false;
    this.#grant(claim);
    return true;
  }

  #grant({ owner, resource, request }: Claim): void {
    const holding = resource.holdings.get(owner) ?? new Holding();
    holding.add(request);
    resource.holdings.set(owner, holding);
    owner.resources.add(resource);
  }

  async #acquire(owner: Owner, request: LockRequest, { signal, timeout }: WaitOptions): Promise<void> {
    signal.throwIfAborted();
    if (this.#tryAcquire(owner, request)) return;
    const resource = this.#resource(request);
    await new Promise<void>((resolve, reject) => {
      const stopWaiting = (): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', abort);
        resource.queue.delete(waiter);
        owner.waiter = undefined;
      };
      const giveUp = (reason: unknown): void => {
        stopWaiting();
        this.#serve(resource);
        reject(reason);
      };
      const proceed = (): void => {
        stopWaiting();
        resolve();
      };
      const abort = (): void => giveUp(signal.reason);
      const timer = timeout > 0 ? setTimeout(() => giveUp(lockTimedOut()), timeout) : undefined;
      const waiter: Waiter = { owner, resource, request, skipsQueue: false, proceed };
      signal.addEventListener('abort', abort);
      resource.queue.add(waiter);
      owner.waiter = waiter;
      if (!this.#untangle(waiter)) giveUp(deadlockDetected());
    });
  }

  /** Breaks the cycles that only the order of a queue makes. Gives false if one is left. */
  #untangle(waiter: Waiter): boolean {
    while (waiter.owner.waiter === waiter) {
      const cycle = cycleThrough(waiter);
      if (!cycle) break;
      const queued = cycle.find(
        (member, at) => !blockersOf({ ...member, skipsQueue: true }).includes((cycle[at + 1] ?? waiter).owner),
      );
      if (!queued) return false;
      queued.skipsQueue = true;
      this.#serve(queued.resource);
    }
    return true;
  }

  #release(owner: Owner, requests: readonly LockRequest[]): void {
    const changed = new Set<Resource>();
    for (const request of requests) {
      const resource = this.#resources.get(resourceName(request));
      const holding = resource?.holdings.get(owner);
      if (!resource || !holding) continue;
      holding.remove(request);
      changed.add(resource);
      if (holding.requests.size > 0) continue;
      resource.holdings.delete(owner);
      owner.resources.delete(resource);
    }
    for (const resource of changed) this.#serve(resource);
  }

  #serve(resource: Resource): void {
    for (const waiter of resource.queue) {
      if (blockersOf(waiter).length > 0) continue;
      this.#grant(waiter);
      waiter.proceed();
    }
    if (resource.holdings.size + resource.queue.size === 0) this.#resources.delete(resource.name);
  }
}
