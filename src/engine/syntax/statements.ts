/** What a statement is, as far as DuckDB's grammar shows it in the first tokens. */

import { syntaxOf, type Token } from './tokens.js';

const EXPLAIN_OPTION = /^(?:analy[sz]e|format)$/i;
const ANALYZE = /^analy[sz]e$/i;
/** What may follow a WITH clause, apart from a query. */
const WRITE_VERBS = new Set(['insert', 'update', 'delete', 'merge']);

/** The tokens between semicolons. */
export function splitStatements(tokens: readonly Token[]): Token[][] {
  const statements: Token[][] = [[]];
  for (const token of tokens) {
    if (syntaxOf(token) === ';') statements.push([]);
    else statements.at(-1)?.push(token);
  }
  return statements;
}

/** Leaves out what is in parentheses, but for the parentheses themselves. */
export function outermost(tokens: readonly Token[]): Token[] {
  let depth = 0;
  return tokens.filter((token) => {
    const syntax = syntaxOf(token);
    if (syntax === ')') return --depth === 0;
    return (syntax === '(' ? depth++ : depth) === 0;
  });
}

export interface Explained {
  /** Whether the statement is run. */
  readonly analyzes: boolean;
  readonly statement: readonly Token[];
}

/** For an EXPLAIN, what it explains. */
export function explained(tokens: readonly Token[]): Explained | undefined {
  if (syntaxOf(tokens[0]) !== 'explain') return undefined;
  let start = 1;
  // A parenthesis may also open a query.
  if (syntaxOf(tokens[1]) === '(' && EXPLAIN_OPTION.test(tokens[2]?.value ?? ''))
    start = tokens.findIndex((token) => syntaxOf(token) === ')') + 1;
  else while (/^(?:analy[sz]e|verbose)$/.test(syntaxOf(tokens[start]))) start++;
  return { analyzes: tokens.slice(0, start).some(({ value }) => ANALYZE.test(value)), statement: tokens.slice(start) };
}

/** The outermost tokens, from the word that says what the statement does: a write's WITH clause is skipped. */
export function fromVerb(statement: readonly Token[]): Token[] {
  const tokens = outermost(statement);
  if (syntaxOf(tokens[0]) !== 'with') return tokens;
  const end = tokens.findIndex(
    (token, index) => syntaxOf(tokens[index - 1]) === ')' && !/^(?:,|as|using)$/.test(syntaxOf(token)),
  );
  return WRITE_VERBS.has(syntaxOf(tokens[end])) ? tokens.slice(end) : tokens;
}
