/** What a store needs from the session that it works for. */

import type { Connection } from '../engine/api.js';
import type { Notice } from '../pg/error.js';
import type { SchemaTracker } from '../schema/tracking.js';

export interface StoreSession {
  readonly connection: Connection;
  notify(notice: Notice): void;
}

/** Work that a statement leaves for the end of its transaction. */
export interface TransactionHooks {
  /** Wraps the commit, which `commit` performs. Throwing before that rolls the transaction back. A refused commit may be tried again. */
  aroundCommit?(commit: () => Promise<void>): Promise<void>;
  afterRollback?(): void;
  /** Gives what puts the state back as it is now, for ROLLBACK TO. That may be called several times. */
  savepoint?(): () => void;
  /** The tables that `aroundCommit` reads, and must see with all their committed rows. */
  tablesToCheck?(): readonly number[];
}

/** Thrown where a statement has got a lock whose last holder committed after the snapshot. The statement then starts again. */
export class StaleSnapshot extends Error {
  /** The snapshot will do: the statement only has to pass over rows that it could not lock. */
  readonly keepsSnapshot: boolean;

  constructor(keepsSnapshot = false) {
    super('the statement must start again');
    this.keepsSnapshot = keepsSnapshot;
  }
}

export interface StoreTransaction {
  readonly session: StoreSession;
  readonly schemas: SchemaTracker;
  /** How many finished statements of the transaction may have written to a table, or altered it. */
  timesWritten(tableOid: number): number;
  /** The transaction's one instance of `kind`, made on first use. */
  transactionState<State extends TransactionHooks>(kind: new (session: StoreSession) => State): State;
}
