/** What a store's locks offer, wherever they are kept: in this process, in the gateway, or in a lake's PostgreSQL. */

import { PgError } from '../../pg/error.js';

/** PostgreSQL's table lock modes, weakest first, by their names in `pg_locks`. */
export const LOCK_MODES = [
  'AccessShare',
  'RowShare',
  'RowExclusive',
  'ShareUpdateExclusive',
  'Share',
  'ShareRowExclusive',
  'Exclusive',
  'AccessExclusive',
] as const;

export type LockMode = (typeof LOCK_MODES)[number];

/** A column for each mode, in the order of `LOCK_MODES`. */
const CONFLICTS: Readonly<Record<LockMode, string>> = {
  AccessShare: '.......X',
  RowShare: '......XX',
  RowExclusive: '....XXXX',
  ShareUpdateExclusive: '...XXXXX',
  Share: '..XX.XXX',
  ShareRowExclusive: '..XXXXXX',
  Exclusive: '.XXXXXXX',
  AccessExclusive: 'XXXXXXXX',
};

export const modesConflict = (a: LockMode, b: LockMode): boolean => CONFLICTS[a][LOCK_MODES.indexOf(b)] === 'X';

/** PostgreSQL's row locks conflict just as these four table modes do. */
export const ROW_MODES = {
  keyShare: 'AccessShare',
  share: 'RowShare',
  noKeyUpdate: 'Exclusive',
  update: 'AccessExclusive',
} as const satisfies Record<string, LockMode>;

/**
 * - `relation`: a table or any other object, by OID.
 * - `name`: a name that an object is about to take.
 * - `rows`: the rows of a table, by its OID.
 * - `writers`: keeps a table's writers that lock rows apart from those that do not, by its OID.
 * - `commit`: makes a check and the commit after it one step.
 * - `advisory`: a user's key, as one bigint or as two integers with a comma between.
 */
export type LockKind = 'relation' | 'name' | 'rows' | 'writers' | 'commit' | 'advisory';

/** Two sessions' requests conflict if they have the same kind and id, their modes conflict, and their keys overlap. */
export interface LockRequest {
  readonly kind: LockKind;
  readonly id: string;
  readonly mode: LockMode;
  /** For `rows`: hashes of keys, as unsigned 64-bit numbers in decimal. Without them, it asks for the whole. */
  readonly keys?: ReadonlySet<string>;
}

export interface WaitOptions {
  /** Its reason is thrown when it is aborted. */
  readonly signal: AbortSignal;
  /** In milliseconds; 0 is none. */
  readonly timeout: number;
}

/** One session's locks. It never conflicts with itself, and asks for one thing at a time. */
export interface LockSession {
  /** Grants all of the request or, without waiting for anybody, none of it. */
  tryAcquire(request: LockRequest): boolean | Promise<boolean>;
  /** The same for a host function, which cannot await. It may block the thread for a moment. */
  tryAcquireAtOnce(request: LockRequest): boolean;
  /** Throws 55P03 at the timeout, and 40P01 if waiting would be a deadlock. It then holds nothing of the request. */
  acquire(request: LockRequest, options: WaitOptions): Promise<void>;
  /** Takes the very objects that were granted, and never fails. Another request for the same lock keeps it held. */
  release(requests: readonly LockRequest[]): void;
  /** Resolves once every server sees the releases so far. Absent where that takes no time. */
  released?(): Promise<void>;
  /** Whether another session may hold or await any part of what the request names. In doubt, it says yes. */
  hasRivals(request: LockRequest): boolean;
  /** Keys that other sessions hold against the request's mode. It only spares SKIP LOCKED some tries, so it may leave any out. */
  lockedKeys(request: LockRequest): Iterable<string>;
  /** Throws if locks may have been lost, as with a connection. It is called just before a commit. */
  confirm(): void | Promise<void>;
  /** Releases everything. */
  close(): void;
}

export interface LockStatus {
  readonly backendPid: number;
  readonly request: LockRequest;
  /** Absent for a lock that is granted. */
  readonly blockedBy?: readonly number[];
}

export interface LockService {
  open(backendPid: number): LockSession;
  /** What this process's sessions hold and wait for. */
  list(): readonly LockStatus[];
}

export function lockTimedOut(): PgError {
  return new PgError('lock_not_available', 'canceling statement due to lock timeout');
}

export function deadlockDetected(): PgError {
  return new PgError('deadlock_detected', 'deadlock detected');
}
