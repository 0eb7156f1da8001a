import type { Tables } from './commit-log.js';

/** The tables that a transaction has written, and how many of its statements wrote each. */
export class WrittenTables {
  readonly #counts = new Map<number, number>();
  /** Statements whose tables are not known count as writing every table. */
  #unknown = 0;
  /** Whether any statement has written, if only to the schema. */
  any = false;

  get tables(): Tables {
    return this.#unknown > 0 ? 'all' : new Set(this.#counts.keys());
  }

  /** Counts one statement. `tables` is absent if they are not known. */
  add(tables: readonly number[] | undefined): void {
    this.any = true;
    if (!tables) this.#unknown++;
    for (const table of new Set(tables)) this.#counts.set(table, (this.#counts.get(table) ?? 0) + 1);
  }

  timesWritten(table: number): number {
    return (this.#counts.get(table) ?? 0) + this.#unknown;
  }
}
