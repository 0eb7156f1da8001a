/**
 * DuckLake keeps small writes in its catalog. It then misses a delete's conflicts, so deleted rows come back, and gives
 * updated rows one id, so a delete takes both. Statements that remove rows therefore write files; only inserts are inlined.
 */

import { explained, fromVerb, splitStatements } from '../syntax/statements.js';
import { isName, syntaxOf, type Token, tokensOf } from '../syntax/tokens.js';

export const INLINING_SETTING = 'ducklake_default_data_inlining_row_limit';

/** What EXECUTE runs is not known here. */
const REMOVING_VERBS = ['update', 'delete', 'merge', 'truncate', 'execute'];
const READING_VERBS = ['select', 'from'];
/** A quick test that spares most statements the scan. */
const MAY_REMOVE_ROWS = new RegExp(REMOVING_VERBS.join('|'), 'i');

/** Whether any statement of the text is of a kind that removes rows. In doubt it is, which costs only a small file. */
export function removesRows(sql: string): boolean {
  if (!MAY_REMOVE_ROWS.test(sql)) return false;
  const tokens = tokensOf(sql);
  if (tokens.some(({ kind }) => kind === 'unclear')) return true;
  return splitStatements(tokens).some((statement) => {
    const [verb] = fromVerb(explained(statement)?.statement ?? statement);
    return REMOVING_VERBS.includes(syntaxOf(verb));
  });
}

/**
 * A statement that has one of these names in it writes files too. They are the catalog's own columns beside inlined rows,
 * and the tables whose values would not survive there. A namesake costs only a small file.
 */
const neverInlined = new Set(['row_id', 'begin_snapshot', 'end_snapshot']);

export function neverInline(table: string): void {
  neverInlined.add(table.toLowerCase());
}

function namesNeverInlined(sql: string): boolean {
  const text = sql.toLowerCase().replaceAll('""', '"');
  const suspects = [...neverInlined].filter((name) => text.includes(name.replaceAll('""', '"')));
  const isSuspect = ({ value }: Token): boolean =>
    suspects.some((name) => `.${value.toLowerCase()}`.endsWith(`.${name}`));
  if (suspects.length === 0) return false;
  return splitStatements(tokensOf(sql)).some(
    (statement) =>
      !READING_VERBS.includes(syntaxOf(fromVerb(statement)[0])) && statement.filter(isName).some(isSuspect),
  );
}

/** Gives what one connection must call before each statement. */
export function inliningSwitch(run: (sql: string) => Promise<unknown>): (sql: string) => Promise<void> {
  let isOff = false;
  return async (sql) => {
    if ((removesRows(sql) || namesNeverInlined(sql)) === isOff) return;
    await run(isOff ? `RESET SESSION ${INLINING_SETTING}` : `SET SESSION ${INLINING_SETTING} = 0`);
    isOff = !isOff;
  };
}
