import { PgError } from '../../pg/error.js';

/** Table OIDs; `all` where they are not known. */
export type Tables = ReadonlySet<number> | 'all';

export const NO_TABLES: Tables = new Set();

/** `more` is absent where it is not known. */
export function withTables(tables: Tables, more: readonly number[] | undefined): Tables {
  if (tables === 'all' || !more) return 'all';
  return more.every((table) => tables.has(table)) ? tables : new Set([...tables, ...more]);
}

function includes(tables: Tables | undefined, table: number): boolean {
  return tables === 'all' || tables?.has(table) === true;
}

export function concurrentUpdate(): PgError {
  return new PgError('serialization_failure', 'could not serialize access due to concurrent update');
}

/** When each table last had a commit, so that a transaction can tell whether it would now see other rows. */
export class CommitLog {
  readonly #times = new Map<number, number>();
  readonly #underWay = new Set<{ readonly tables: Tables }>();
  /** The owner of each locked table, who alone may commit to it. */
  readonly #locks = new Map<number, object>();
  #anyTime = 0;
  #allTime = 0;
  #transactions = 0n;

  nextTransactionId(): bigint {
    // From the clock, so that they keep rising across restarts.
    const floor = BigInt(Date.now()) * 1000n;
    this.#transactions = this.#transactions < floor ? floor : this.#transactions + 1n;
    return this.#transactions;
  }

  /** The changes may become visible at any moment while `commit` runs. */
  async record<Result>(owner: object, tables: Tables, commit: () => Promise<Result>): Promise<Result> {
    for (const [table, holder] of this.#locks)
      if (holder !== owner && includes(tables, table)) throw concurrentUpdate();
    const entry = { tables };
    this.#underWay.add(entry);
    try {
      return await commit();
    } finally {
      this.#underWay.delete(entry);
      this.#anyTime = performance.now();
      if (tables === 'all') this.#allTime = this.#anyTime;
      else for (const table of tables) this.#times.set(table, this.#anyTime);
    }
  }

  tryLock(owner: object, table: number): boolean {
    if (!this.#locks.has(table)) this.#locks.set(table, owner);
    return this.#locks.get(table) === owner;
  }

  holdsLocks(owner: object): boolean {
    return [...this.#locks.values()].includes(owner);
  }

  unlockAll(owner: object): void {
    for (const [table, holder] of this.#locks) if (holder === owner) this.#locks.delete(table);
  }

  isCommittingTo(table: number): boolean {
    return [...this.#underWay].some(({ tables }) => includes(tables, table));
  }

  /** `time` is a reading of `performance.now()`. */
  changedSince(time: number, tables: Tables): boolean {
    if (tables === 'all') return this.#anyTime >= time || this.#underWay.size > 0;
    const changed = (table: number): boolean =>
      Math.max(this.#allTime, this.#times.get(table) ?? 0) >= time || this.isCommittingTo(table);
    return [...tables].some(changed);
  }
}
