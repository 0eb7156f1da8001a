import type { LocalLockSession } from '../store/locks/manager.js';
import type { LockService, LockSession } from '../store/locks/service.js';
import type { LockServices } from '../store/locks/services.js';

/** One session's way to each store's lock service. */
export class SessionLocks {
  readonly #services: LockServices;
  readonly #backendPid: number;
  readonly #sessions: Map<LockService, LockSession>;
  readonly local: LocalLockSession;

  constructor(services: LockServices, backendPid: number) {
    this.#services = services;
    this.#backendPid = backendPid;
    this.local = services.local.open(backendPid);
    this.#sessions = new Map([[services.local, this.local]]);
  }

  of(catalog: string): LockSession {
    const service = this.#services.of(catalog);
    const session = this.#sessions.get(service) ?? service.open(this.#backendPid);
    this.#sessions.set(service, session);
    return session;
  }

  /** Resolves once every server sees the releases so far. Gives nothing if they do already. */
  released(): Promise<unknown> | undefined {
    if (this.#sessions.size === 1) return undefined;
    return Promise.all([...this.#sessions.values()].map((session) => session.released?.()));
  }

  close(): void {
    for (const session of this.#sessions.values()) session.close();
  }
}
