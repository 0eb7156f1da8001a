import { PgError, unsupported } from '../../pg/error.js';
import type { DatabaseOptions } from '../options.js';
import { lakeRules } from './lake-rules.js';
import { ALWAYS, FOR_READERS, keywords, type Rule } from './rules.js';

/** Asks DuckDB's parser whether it accepts a text. */
type Parses = (sql: string) => Promise<boolean>;

const EXPORTS = keywords(String.raw`(?:copy|export)\b`, String);

/**
 * Refuses what DuckDB's lock does not cover. It has no lexer of its own to disagree with DuckDB's: it spoils each
 * suspect place, and if the statement then stops parsing, one of them was live. Views and macros are checked as they
 * are created, and SQL that builds SQL is refused, so nothing can hide from it.
 */
export class Guard {
  readonly #rules: readonly Rule[];
  readonly #exportRules: readonly Rule[];

  constructor({ lake, readOnly, allowedPaths, tempDirectory }: DatabaseOptions) {
    const ofLake = lake && lakeRules(lake.objectStore, [...allowedPaths, tempDirectory]);
    this.#rules = [...ALWAYS, ...(readOnly ? FOR_READERS : []), ...(ofLake?.rules ?? [])];
    this.#exportRules = ofLake?.exportRules ?? [];
  }

  async vet(sql: string, parses: Parses): Promise<void> {
    for (const rule of this.#rules) if (sql.search(rule.pattern) >= 0) await enforce(rule, sql, parses);
    if (this.#exportRules.length > 0 && (await liveMatch(EXPORTS, sql, parses))) {
      for (const rule of this.#exportRules) await enforce(rule, sql, parses);
    }
  }
}

async function liveMatch(rule: Rule, sql: string, parses: Parses): Promise<string | undefined> {
  const spoiled = sql.replace(rule.pattern, (found) => rule.spoil(found));
  if (spoiled === sql || (await parses(spoiled)) || !(await parses(sql))) return undefined;
  return sql.match(rule.pattern)?.[0];
}

async function enforce(rule: Rule, sql: string, parses: Parses): Promise<void> {
  const found = await liveMatch(rule, sql, parses);
  if (found !== undefined) throw new PgError('insufficient_privilege', rule.refusal(found));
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
