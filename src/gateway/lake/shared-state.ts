/** What all users of a lake share besides its tables: locks and notifications. */

import type { Notification } from '../../store/lake/gateway-link.js';
import { LockManager } from '../../store/locks/manager.js';
import type { LockSession, LockStatus } from '../../store/locks/service.js';

export type SharedLockSession = Pick<LockSession, 'tryAcquire' | 'acquire' | 'release' | 'confirm' | 'close'>;

export interface SharedState {
  /** `onLost` is called if the session loses an advisory lock against its will. */
  openLocks(backendPid: number, onLost: () => void): SharedLockSession;
  /** Those of this server. */
  listLocks(): readonly LockStatus[];
  /** Resolves once other servers can see the releases made so far. */
  flush(): Promise<void>;
  /** Sends it to the other servers. */
  publish(notification: Notification): void;
  close(): void;
}

/** For a lake that only this server uses. */
export function localState(): SharedState {
  const manager = new LockManager();
  return {
    openLocks: (backendPid) => manager.open(backendPid),
    listLocks: () => manager.list(),
    async flush() {},
    publish() {},
    close() {},
  };
}
