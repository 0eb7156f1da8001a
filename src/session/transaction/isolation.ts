import { PgError } from '../../pg/error.js';
import type { Context } from '../context.js';
import { type CommitLog, concurrentUpdate, NO_TABLES, type Tables, withTables } from './commit-log.js';
import type { Snapshot } from './snapshot.js';

const overlap = (a: Tables, b: Tables): boolean => {
  if (a === 'all') return b === 'all' || b.size > 0;
  return b === 'all' ? a.size > 0 : [...a].some((table) => b.has(table));
};

/** What REPEATABLE READ and SERIALIZABLE ask of a transaction. */
export class Isolation {
  readonly #commits: CommitLog;
  readonly #context: Context;
  #reads = NO_TABLES;
  /** The tables that differ between the first snapshot and DuckDB's present one. */
  #drifted = NO_TABLES;
  /** The snapshot that the client has seen. Absent in READ COMMITTED. */
  first: Snapshot | undefined;
  #present: Snapshot | undefined;

  constructor(commits: CommitLog, context: Context) {
    this.#commits = commits;
    this.#context = context;
  }

  get keepsSnapshot(): boolean {
    return !this.#context.settings.value('transaction_isolation').startsWith('read ');
  }

  get isSerializable(): boolean {
    return this.#context.settings.value('transaction_isolation') === 'serializable';
  }

  /** DuckDB's transaction has begun, or begun again, as it must for ROLLBACK TO and for DDL on a table that has changed. */
  async moveTo(snapshot: Snapshot): Promise<void> {
    if (!this.keepsSnapshot) return;
    this.#present = snapshot;
    await snapshot.storeId();
    if (this.first) this.#drifted = this.#commits.all.tablesAfter(this.first.position);
    else this.#commits.holdSnapshot(this);
    this.first ??= snapshot;
    this.#commits.repeatable.add(this);
  }

  /** Throws if a statement that reads these tables would see them other than as they first were. */
  async read(oids: readonly number[] | undefined): Promise<void> {
    if (!this.first) return;
    const tables = withTables(NO_TABLES, oids);
    this.#reads = withTables(this.#reads, oids);
    if (overlap(this.#drifted, tables)) throw concurrentUpdate();
    const hasMoved = (await this.first.storeId()) !== (await this.#present?.storeId());
    if (hasMoved && (await this.first.lacksInStore(tables))) throw concurrentUpdate();
  }

  /**
   * Call it just before a commit that writes, with no other such commit between. If nothing that the transaction read has
   * changed, it might as well have run alone at this moment. One that only reads ran alone at its snapshot.
   */
  async checkReads(): Promise<void> {
    if (!this.first) return;
    const hasChanged =
      this.#commits.serializable.anyAfter(this.first.position, this.#reads) ||
      (await this.first.lacksInStore(this.#reads));
    if (!hasChanged) return;
    const message = 'could not serialize access due to read/write dependencies among transactions';
    throw new PgError('serialization_failure', message, { hint: 'The transaction might succeed if retried.' });
  }

  /** The next snapshot is the first again. */
  reset(): void {
    if (!this.first) return;
    this.#commits.releaseSnapshot(this);
    this.#commits.repeatable.delete(this);
    [this.first, this.#present, this.#reads, this.#drifted] = [undefined, undefined, NO_TABLES, NO_TABLES];
  }
}
