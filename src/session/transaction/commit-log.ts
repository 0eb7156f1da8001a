/** Table OIDs; `all` where they are not known. */
export type Tables = ReadonlySet<number> | 'all';

export const NO_TABLES: Tables = new Set();

/** `more` is absent where it is not known. */
export function withTables(tables: Tables, more: readonly number[] | undefined): Tables {
  if (tables === 'all' || !more) return 'all';
  return more.every((table) => tables.has(table)) ? tables : new Set([...tables, ...more]);
}

/** When each table last had a commit, so that a transaction can tell whether it would now see other rows. */
export class CommitLog {
  readonly #times = new Map<number, number>();
  readonly #underWay = new Set<{ readonly tables: Tables }>();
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
  async record<Result>(tables: Tables, commit: () => Promise<Result>): Promise<Result> {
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

  /** `time` is a reading of `performance.now()`. */
  changedSince(time: number, tables: Tables): boolean {
    if (tables === 'all') return this.#anyTime >= time || this.#underWay.size > 0;
    const changed = (table: number): boolean =>
      Math.max(this.#allTime, this.#times.get(table) ?? 0) >= time ||
      [...this.#underWay].some((commit) => commit.tables === 'all' || commit.tables.has(table));
    return [...tables].some(changed);
  }
}
