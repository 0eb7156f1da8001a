import { PgError } from '../../pg/error.js';
import type { Holding } from '../../store/locks/holding.js';
import { resourceName } from '../../store/locks/manager.js';
import type { LockRequest } from '../../store/locks/service.js';

/** Table OIDs; `all` where they are not known. */
export type Tables = ReadonlySet<number> | 'all';

export const NO_TABLES: Tables = new Set();

/** How many locks and keys of past commits are remembered. An older snapshot counts as conflicting with everything. */
const MAX_HISTORY = 200_000;

/** `more` is absent where it is not known. */
export function withTables(tables: Tables, more: readonly number[] | undefined): Tables {
  if (tables === 'all' || !more) return 'all';
  return more.every((table) => tables.has(table)) ? tables : new Set([...tables, ...more]);
}

export function concurrentUpdate(): PgError {
  return new PgError('serialization_failure', 'could not serialize access due to concurrent update');
}

export interface Commit {
  readonly tables: Tables;
  /** The locks under which it wrote, by resource. */
  readonly locks: ReadonlyMap<string, Holding>;
  readonly isSerializable: boolean;
}

/** The position of each table's last commit. */
class LastCommits {
  readonly #positions = new Map<number, number>();
  #toAny = 0;
  #toAll = 0;

  add(position: number, tables: Tables): void {
    this.#toAny = position;
    if (tables === 'all') this.#toAll = position;
    else for (const table of tables) this.#positions.set(table, position);
  }

  anyAfter(position: number, tables: Tables): boolean {
    if (this.#toAny <= position || tables === 'all') return this.#toAny > position;
    return [...tables].some((table) => Math.max(this.#toAll, this.#positions.get(table) ?? 0) > position);
  }

  tablesAfter(position: number): Tables {
    if (this.#toAll > position) return 'all';
    return new Set([...this.#positions].flatMap(([table, last]) => (last > position ? table : [])));
  }
}

/** This process's commits in order, so that a transaction can tell what its snapshot lacks. */
export class CommitLog {
  readonly all = new LastCommits();
  readonly serializable = new LastCommits();
  /** The commits that some open snapshot lacks, oldest first. */
  readonly #history: { readonly position: number; readonly locks: Commit['locks']; readonly size: number }[] = [];
  readonly #snapshots = new Map<object, number>();
  #historySize = 0;
  #forgottenUpTo = 0;
  #transactions = 0n;
  /** How many commits have ended. A snapshot that is taken later has them all, and may have some that were under way. */
  position = 0;
  /** The open transactions in REPEATABLE READ or SERIALIZABLE. */
  readonly repeatable = new Set<object>();

  nextTransactionId(): bigint {
    // From the clock, so that they keep rising across restarts.
    const floor = BigInt(Date.now()) * 1000n;
    this.#transactions = this.#transactions < floor ? floor : this.#transactions + 1n;
    return this.#transactions;
  }

  /** Keeps the history from now on, until the owner takes another snapshot or releases this one. */
  holdSnapshot(owner: object): number {
    this.releaseSnapshot(owner);
    this.#snapshots.set(owner, this.position);
    return this.position;
  }

  releaseSnapshot(owner: object): void {
    this.#snapshots.delete(owner);
  }

  /** Call it after the commit, and before its locks are released. */
  record({ tables, locks, isSerializable }: Commit): void {
    const position = ++this.position;
    this.all.add(position, tables);
    if (isSerializable) this.serializable.add(position, tables);
    const size = [...locks.values()].reduce((sum, { keyCount }) => sum + keyCount, 10);
    this.#history.push({ position, locks, size });
    this.#historySize += size;
    const [oldest = position] = this.#snapshots.values();
    for (let first = this.#history[0]; first; first = this.#history[0]) {
      if (first.position > oldest && this.#historySize <= MAX_HISTORY) break;
      this.#history.shift();
      this.#historySize -= first.size;
      this.#forgottenUpTo = first.position;
    }
  }

  /** Whether a commit after `position` wrote under a lock that conflicts with `request`. */
  conflictsAfter(position: number, request: LockRequest): boolean {
    if (this.#forgottenUpTo > position) return true;
    const name = resourceName(request);
    for (let index = this.#history.length - 1; index >= 0; index--) {
      const commit = this.#history[index];
      if (!commit || commit.position <= position) break;
      if (commit.locks.get(name)?.conflictsWith(request)) return true;
    }
    return false;
  }
}
