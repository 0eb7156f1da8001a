import { PgError, unsupported } from '../../pg/error.js';
import type { DatabaseOptions } from '../options.js';
import { lakeRules } from './lake-rules.js';
import { ALWAYS, FOR_READERS, type Rule } from './rules.js';

/** Asks DuckDB's parser whether it accepts a text. */
type Parses = (sql: string) => Promise<boolean>;

/**
 * Refuses what DuckDB's lock does not cover. It has no parser of its own to disagree with DuckDB's: it spoils each
 * suspect place, and if the statement then stops parsing, one of them was live. Views and macros are checked as they
 * are created, and SQL that builds SQL is refused, so nothing can hide from it.
 */
export class Guard {
  readonly #rules: readonly Rule[];

  constructor({ lake, readOnly, allowedPaths, tempDirectory }: DatabaseOptions) {
    const ofLake = lake ? lakeRules(lake, [...allowedPaths, tempDirectory]) : [];
    this.#rules = [...ALWAYS, ...(readOnly ? FOR_READERS : []), ...ofLake];
  }

  async vet(sql: string, parses: Parses): Promise<void> {
    for (const rule of this.#rules) {
      const spoiled = rule.spoil(sql);
      if (spoiled !== sql && !(await parses(spoiled)) && (await parses(sql)))
        throw new PgError('insufficient_privilege', rule.refusal(sql));
    }
  }
}

/** Settings and transactions belong to the session, which tracks them; a user's statement is always prepared. */
export function vetKind(kind: string, sql: string): void {
  if (kind === 'TRANSACTION') throw unsupported('this transaction statement', "Use PostgreSQL's syntax for it.");
  if (kind === 'SET' && !/^\s*(?:re)?set\s+variable\s/i.test(sql)) {
    throw new PgError('insufficient_privilege', 'permission denied to change this setting', {
      hint: 'A session setting takes a constant: SET name = value.',
    });
  }
}
