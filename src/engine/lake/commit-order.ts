import { PgError } from '../../pg/error.js';

/** How one connection's commits take turns with all others to the lake. */
export interface CommitOrder {
  /** Before a transaction begins. */
  begin(): Promise<void>;
  /** Waits for the turn that `commit` would wait for. */
  reserve(): Promise<void>;
  /** Runs something that commits. Unless it `isCommitOnly`, it is a whole statement, which may take any time. */
  commit<Result>(work: () => Promise<Result>, isCommitOnly: boolean): Promise<Result>;
  /** The transaction ends without a commit. */
  release(): void;
  /** Ends a wait, with `query_canceled`. */
  interrupt(): void;
}

export const isConflict = (error: unknown): boolean =>
  error instanceof PgError && error.condition === 'serialization_failure';
