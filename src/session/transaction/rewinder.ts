import { toPgError } from '../../pg/error.js';
import type { CommitLog, Tables } from './commit-log.js';
import type { EngineTransaction } from './engine-transaction.js';
import { tablesRead } from './journal.js';

/** A point among a transaction's writes. */
export interface WriteMark {
  readonly writes: number;
  /** Whether DuckDB had a snapshot yet. */
  readonly hadSnapshot: boolean;
  /** The tables in which rows had been selected FOR UPDATE. */
  readonly locked: Tables;
  readonly snapshotId: number | undefined;
}

const REASONS = {
  tooLarge: 'not all of it could be kept',
  volatile: 'some of it may come out differently a second time',
  concurrent: 'other sessions have since changed data that it depends on',
};

/** Rolls a transaction back to a savepoint by replaying the writes before it, provided that they must give the same rows. */
export class Rewinder {
  readonly #commits: CommitLog;
  readonly #engine: EngineTransaction;
  readonly #keepsSnapshot: () => boolean;

  /** `keepsSnapshot` says that the transaction must see no commit of others at all, as in REPEATABLE READ. */
  constructor(commits: CommitLog, engine: EngineTransaction, keepsSnapshot: () => boolean) {
    this.#commits = commits;
    this.#engine = engine;
    this.#keepsSnapshot = keepsSnapshot;
  }

  /** Whether the present point is one to return to, as far as can be told now. */
  get canReturn(): boolean {
    const { journal } = this.#engine;
    return journal.canRepeat(journal.length);
  }

  async mark(locked: Tables): Promise<WriteMark> {
    const engine = this.#engine;
    const snapshotId = engine.isOpen ? await engine.snapshotId() : undefined;
    return { writes: engine.journal.length, hadSnapshot: engine.isOpen, locked, snapshotId };
  }

  /** Gives the reason if it cannot; DuckDB's transaction is then fit only to be rolled back. */
  async returnTo(mark: WriteMark): Promise<string | undefined> {
    const engine = this.#engine;
    const { journal, snapshotTime } = engine;
    if (!mark.hadSnapshot && !this.#keepsSnapshot()) {
      await engine.rollback();
      return undefined;
    }
    if (snapshotTime === undefined) return mark.hadSnapshot ? REASONS.concurrent : undefined;
    if (journal.length === mark.writes && (await engine.isUsable())) return undefined;
    const entries = journal.first(mark.writes);
    if (!entries) return REASONS.tooLarge;
    if (!journal.canRepeat(mark.writes)) return REASONS.volatile;
    const reads = this.#keepsSnapshot() ? 'all' : tablesRead(entries, mark.locked);
    const same = await engine.replay(entries).catch((error: unknown) => {
      if (toPgError(error).condition === 'query_canceled') throw error;
      return false;
    });
    if (!same) return REASONS.concurrent;
    if (reads !== 'all' && reads.size === 0) return undefined;
    await engine.open();
    const storeChanged = mark.hadSnapshot && mark.snapshotId !== (await engine.snapshotId());
    return storeChanged || this.#commits.changedSince(snapshotTime, reads) ? REASONS.concurrent : undefined;
  }
}
