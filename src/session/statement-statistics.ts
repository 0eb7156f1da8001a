/** What `pg_stat_statements` shows: how long one user's statements took, by their text without its constants. */

import { LRUCache } from 'lru-cache';
import { withoutConstants } from '../translate/parse/normalize.js';
import type { ParsedStatement } from '../translate/plan.js';

const MAX_ENTRIES = 5000;
const MAX_TEXT_LENGTH = 20_000;
const LONG_TEXT = `/* a statement of more than ${MAX_TEXT_LENGTH} characters */`;

export const STATISTICS_EXTENSION = 'pg_stat_statements';

/** Times are in milliseconds. */
export interface Tally {
  calls: number;
  rows: number;
  total: number;
  least: number;
  most: number;
  /** Of the differences from the mean. */
  sumOfSquares: number;
}

export class StatementStatistics {
  readonly tallies = new LRUCache<string, Tally>({ max: MAX_ENTRIES });
  readonly #texts = new WeakMap<ParsedStatement, string>();

  record(statement: ParsedStatement, milliseconds: number, rows: number): void {
    const text =
      this.#texts.get(statement) ??
      (statement.text.length > MAX_TEXT_LENGTH ? LONG_TEXT : withoutConstants(statement).trim());
    this.#texts.set(statement, text);
    const tally = this.tallies.get(text) ?? { calls: 0, rows: 0, total: 0, least: Infinity, most: 0, sumOfSquares: 0 };
    if (tally.calls === 0) this.tallies.set(text, tally);
    const oldMean = tally.total / (tally.calls || 1);
    tally.calls++;
    tally.rows += rows;
    tally.total += milliseconds;
    tally.least = Math.min(tally.least, milliseconds);
    tally.most = Math.max(tally.most, milliseconds);
    tally.sumOfSquares += (milliseconds - oldMean) * (milliseconds - tally.total / tally.calls);
  }
}
