import { unlessAborted } from '../../pg/abort.js';
import { PgError } from '../../pg/error.js';
import { resourceName } from '../../store/locks/manager.js';
import {
  deadlockDetected,
  type LockRequest,
  type LockStatus,
  lockTimedOut,
  type WaitOptions,
} from '../../store/locks/service.js';
import { remedyFor } from './deadlocks.js';
import type { LockTable } from './lock-table.js';
import type { SharedLockSession } from './shared-state.js';

/** Nobody announces that a server has died, or that a deadlock has closed, so a waiter also looks this often. */
const RECHECK_MS = 250;

interface Claim {
  readonly number: number;
  readonly resource: string;
  /** Absent until there is a connection. */
  table?: LockTable;
  granted: boolean;
  blockedBy?: readonly number[];
}

interface Owner {
  readonly session: number;
  readonly backendPid: number;
  readonly claims: Map<LockRequest, Claim>;
  /** How many of its granted claims name each resource. */
  readonly heldResources: Map<string, number>;
  onLost(): void;
}

export const locksLost = (): PgError =>
  new PgError('connection_failure', "the connection to the lake's catalog was lost, and this session's locks with it");

/** The locks of this server's sessions, kept in the lake's PostgreSQL beside those of the other servers. */
export class CatalogLocks {
  readonly #connect: () => Promise<LockTable>;
  readonly #owners = new Set<Owner>();
  /** In order of arrival, each with what makes it look again. */
  readonly #waiting = new Map<Claim, () => void>();
  #lastNumber = 0;
  lastRelease: Promise<unknown> = Promise.resolve();

  constructor(connect: () => Promise<LockTable>) {
    this.#connect = connect;
  }

  open(backendPid: number, onLost: () => void): SharedLockSession {
    const owner: Owner = {
      session: ++this.#lastNumber,
      backendPid,
      claims: new Map(),
      heldResources: new Map(),
      onLost,
    };
    this.#owners.add(owner);
    return {
      tryAcquire: (request) => this.#acquire(owner, request),
      acquire: async (request, options) => void (await this.#acquire(owner, request, options)),
      release: (requests) => this.#release(owner, requests),
      async confirm() {
        for (const table of new Set([...owner.claims.values()].map(({ table }) => table)))
          await table?.connection.query('').catch(() => Promise.reject(locksLost()));
      },
      close: () => {
        this.#release(owner, [...owner.claims.keys()]);
        this.#owners.delete(owner);
      },
    };
  }

  list(): LockStatus[] {
    return [...this.#owners].flatMap(({ backendPid, claims }) =>
      [...claims].flatMap(([request, { granted, blockedBy }]) =>
        granted || blockedBy ? { backendPid, request, blockedBy } : [],
      ),
    );
  }

  noteRelease(resource: string): void {
    for (const [claim, wake] of this.#waiting) if (claim.resource === resource) wake();
  }

  /** A transaction learns of it when it commits, but an advisory lock may guard anything. */
  noteLoss(table: LockTable): void {
    for (const { claims, onLost } of this.#owners)
      if ([...claims].some(([{ kind }, claim]) => kind === 'advisory' && claim.granted && claim.table === table))
        onLost();
  }

  async #acquire(owner: Owner, request: LockRequest, options?: WaitOptions): Promise<boolean> {
    const resource = resourceName(request);
    const claim: Claim = { number: ++this.#lastNumber, resource, granted: false };
    const isWanted = (): boolean => owner.claims.get(request) === claim;
    owner.claims.set(request, claim);
    try {
      const table = await this.#connect();
      if (!isWanted()) return false;
      claim.table = table;
      const row = {
        number: claim.number,
        session: owner.session,
        request,
        skipsQueue: owner.heldResources.has(resource),
      };
      if (!(await table.add(row, options !== undefined))) {
        if (!options) claim.table = undefined;
        if (!options) return false;
        await this.#wait(owner, claim, table, options);
      }
      // It was withdrawn meanwhile, perhaps before its row was there.
      if (!isWanted()) return table.remove([claim.number]).then(() => false);
      claim.granted = true;
      claim.blockedBy = undefined;
      owner.heldResources.set(resource, (owner.heldResources.get(resource) ?? 0) + 1);
      return true;
    } finally {
      if (!claim.granted && isWanted()) this.#release(owner, [request]);
    }
  }

  async #wait(owner: Owner, claim: Claim, table: LockTable, { signal, timeout }: WaitOptions): Promise<void> {
    const deadline = timeout > 0 ? performance.now() + timeout : Infinity;
    let timer: NodeJS.Timeout | undefined;
    try {
      for (;;) {
        const woken = new Promise<void>((wake) => {
          this.#waiting.set(claim, wake);
          clearTimeout(timer);
          timer = setTimeout(wake, Math.min(RECHECK_MS, deadline - performance.now()));
        });
        if (await table.grant(claim.number)) return;
        if (performance.now() >= deadline) throw lockTimedOut();
        const [session, waits] = [table.nameOf(owner.session), await table.waits()];
        const remedy = remedyFor(session, waits);
        if (remedy === 'give up') throw deadlockDetected();
        const blockers = waits.filter(({ waiter }) => waiter === session).map(({ blocker }) => blocker);
        claim.blockedBy = [...new Set(blockers.map((blocker) => this.#pidOf(table, blocker)))];
        await (remedy ? table.skipQueue(claim.number) : unlessAborted(woken, signal));
      }
    } finally {
      clearTimeout(timer);
      this.#waiting.delete(claim);
    }
  }

  /** 0 stands for a session of another server. */
  #pidOf(table: LockTable, name: string): number {
    return [...this.#owners].find(({ session }) => table.nameOf(session) === name)?.backendPid ?? 0;
  }

  #release({ claims, heldResources }: Owner, requests: readonly LockRequest[]): void {
    const numbers = new Map<LockTable, number[]>();
    for (const request of requests) {
      const claim = claims.get(request);
      claims.delete(request);
      if (!claim?.table) continue;
      const count = (heldResources.get(claim.resource) ?? 0) - Number(claim.granted);
      if (count > 0) heldResources.set(claim.resource, count);
      else heldResources.delete(claim.resource);
      const ofTable = numbers.get(claim.table) ?? [];
      ofTable.push(claim.number);
      numbers.set(claim.table, ofTable);
    }
    for (const [table, ofTable] of numbers) if (table.connection.isOpen) this.lastRelease = table.remove(ofTable);
  }
}
