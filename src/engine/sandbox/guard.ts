import { PgError, unsupported } from '../../pg/error.js';
import type { DatabaseOptions } from '../options.js';
import { syntaxOf, tokensOf } from '../syntax/tokens.js';
import { lakeRules, pathRules } from './lake-rules.js';
import { climbs, limitsWebPath } from './open-paths.js';
import { ALWAYS, FOR_READERS, type Rule } from './rules.js';

/** Asks DuckDB's parser whether it accepts a text. */
type Parses = (sql: string) => Promise<boolean>;

/**
 * Refuses what DuckDB's lock does not cover. It has no parser of its own to disagree with DuckDB's. Instead each rule
 * mutates the text where a forbidden word stands, and DuckDB parses the result. `ATTACH 'f'` becomes `ATTACH_ 'f'`,
 * which no longer parses, so the word was syntax. `SELECT 'ATTACH_'` still parses, so there it was only data.
 * Views and macros are checked as they are created, and SQL that builds SQL is refused, so nothing can hide from it.
 */
export class Guard {
  readonly #rules: readonly Rule[];

  constructor({ lake, readOnly, allowedPaths, tempDirectory }: DatabaseOptions) {
    const ofWeb = limitsWebPath(allowedPaths) ? pathRules((file) => !climbs(file)) : [];
    const ofPaths = lake ? lakeRules(lake, [...allowedPaths, tempDirectory]) : ofWeb;
    this.#rules = [...ALWAYS, ...(readOnly ? FOR_READERS : []), ...ofPaths];
  }

  async vet(sql: string, parses: Parses): Promise<void> {
    for (const rule of this.#rules) {
      const mutated = rule.mutate(sql);
      if (mutated !== sql && !(await parses(mutated)) && (await parses(sql)))
        throw new PgError('insufficient_privilege', rule.refusal(sql));
    }
  }
}

function setsVariable(sql: string): boolean {
  const [verb, scope] = tokensOf(sql);
  return /^(?:re)?set$/.test(syntaxOf(verb)) && syntaxOf(scope) === 'variable';
}

/** Settings and transactions belong to the session, which tracks them; a user's statement is always prepared. */
export function vetKind(kind: string, sql: string): void {
  if (kind === 'TRANSACTION') throw unsupported('this transaction statement', "Use PostgreSQL's syntax for it.");
  if (kind === 'SET' && !setsVariable(sql)) {
    throw new PgError('insufficient_privilege', 'permission denied to change this setting', {
      hint: 'A session setting takes a constant: SET name = value.',
    });
  }
}
