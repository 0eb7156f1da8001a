/** What a store needs from the session that it works for. */

import type { Connection } from '../engine/api.js';
import type { Notice } from '../pg/error.js';
import type { SchemaTracker } from '../schema/model.js';

export interface StoreSession {
  readonly connection: Connection;
  notify(notice: Notice): void;
}

/** Work that a statement leaves for the end of its transaction. */
export interface TransactionHooks {
  /** Wraps the commit, which `commit` performs. Throwing before that rolls the transaction back. */
  aroundCommit?(commit: () => Promise<void>): Promise<void>;
  afterRollback?(): void;
}

export interface StoreTransaction {
  readonly session: StoreSession;
  readonly schemas: SchemaTracker;
  /**
   * Keeps other transactions from committing writes to a table until this one ends, and makes sure that this one sees
   * all its rows. That may restart DuckDB's transaction, so call it before any other work.
   */
  lockTable(tableOid: number): Promise<void>;
  /** How many finished statements of the transaction may have written to a table, or altered it. */
  timesWritten(tableOid: number): number;
  /** The transaction's one instance of `kind`, made on first use. */
  transactionState<State extends TransactionHooks>(kind: new (session: StoreSession) => State): State;
}
