/** Finds where a statement in DuckDB's dialect reads a table by its name. */

import { isName, syntaxOf, type Token } from '../../engine/syntax/tokens.js';

export interface TableReference {
  readonly name: Token;
  /** It has no alias, and stands where one may follow. */
  readonly needsAlias: boolean;
  /** The first and last token of its `AT (…)`, which follows the alias. */
  readonly version?: readonly [Token, Token];
}

const BEFORE_TABLE = /^(?:from|join|using|pivot|unpivot|summarize)$/;
const ENDS_FROM = /^(?:select|where|group|order|having|window|qualify|limit|union|except|intersect|returning|when)$/;
/** These take FROM between their arguments. */
const CALLS_WITH_FROM = /^(?:extract|substring|trim|overlay)$/;
const JOINS = 'join|inner|left|right|full|cross|natural|semi|anti|asof|positional|on|using';
const CLAUSES = 'offset|fetch|for|pivot|unpivot|tablesample|at|with|into';
const NO_ALIAS = new RegExp(`^(?:${JOINS}|${CLAUSES})$|${ENDS_FROM.source}`);

/** The place of the parenthesis that closes the one at `open`. */
export function closingOf(tokens: readonly Token[], open: number): number {
  let depth = 0;
  for (let at = open; at < tokens.length; at++) {
    const syntax = syntaxOf(tokens[at]);
    if (syntax === '(' || syntax === ')') depth += syntax === '(' ? 1 : -1;
    if (depth === 0) return at;
  }
  return tokens.length;
}

const afterList = (tokens: readonly Token[], at: number): number =>
  syntaxOf(tokens[at]) === '(' ? closingOf(tokens, at) + 1 : at;

function referenceAt(tokens: readonly Token[], at: number, name: Token): TableReference {
  const aliasAt = syntaxOf(tokens[at + 1]) === 'as' ? at + 2 : at + 1;
  const isAliased = isName(tokens[aliasAt]) && (aliasAt > at + 1 || !NO_ALIAS.test(syntaxOf(tokens[aliasAt])));
  const next = isAliased ? afterList(tokens, aliasAt + 1) : at + 1;
  const [first, last] = [tokens[next], tokens[afterList(tokens, next + 1) - 1]];
  return {
    name,
    needsAlias: !isAliased && !/^(?::|summarize)$/.test(syntaxOf(tokens[at - 1])),
    version: first && last && syntaxOf(first) === 'at' ? [first, last] : undefined,
  };
}

/** The names that the statement's WITH clauses define, in lower case. */
export function commonTables(tokens: readonly Token[]): string[] {
  return tokens.flatMap((token, at) => {
    if (!isName(token) || !/^(?:with|recursive|,)$/.test(syntaxOf(tokens[at - 1]))) return [];
    const as = afterList(tokens, at + 1);
    const isDefined = syntaxOf(tokens[as]) === 'as' && /^(?:\(|not|materialized)$/.test(syntaxOf(tokens[as + 1]));
    return isDefined ? token.value.toLowerCase() : [];
  });
}

/** The table that a write changes is not among them. */
export function tableReferences(tokens: readonly Token[]): TableReference[] {
  const common = commonTables(tokens);
  const found: TableReference[] = [];
  const outer: (typeof level)[] = [];
  let level = { inFrom: false, isCall: false };
  let expectsTable = false;
  for (const [at, token] of tokens.entries()) {
    const [second, before, syntax, after] = [-2, -1, 0, 1].map((offset) => syntaxOf(tokens[at + offset]));
    const isDistinctFrom = before === 'distinct' && (second === 'is' || second === 'not');
    if (syntax === '(') {
      outer.push(level);
      expectsTable &&= before === 'from' || before === 'join' || before === ',' || before === '(';
      level = { inFrom: expectsTable, isCall: CALLS_WITH_FROM.test(before ?? '') };
    } else if (syntax === ')' || syntax === ']' || syntax === '}') {
      level = outer.pop() ?? level;
      expectsTable = false;
    } else if (syntax === '[' || syntax === '{') {
      outer.push(level);
      level = { inFrom: false, isCall: false };
    } else if (BEFORE_TABLE.test(syntax ?? '')) {
      expectsTable = !level.isCall && !isDistinctFrom && !(syntax === 'from' && before === 'delete');
      level.inFrom ||= syntax === 'from' && !level.isCall && !isDistinctFrom;
    } else if (ENDS_FROM.test(syntax ?? '') || syntax === 'with' || syntax === 'values') {
      level.inFrom &&= syntax === 'when' || (syntax === 'with' && after === 'ordinality');
      expectsTable = false;
    } else if (syntax === ',') expectsTable = level.inFrom;
    else if (expectsTable && syntax !== ':' && after !== ':') {
      const isTable = isName(token) && after !== '(' && !common.includes(token.value.toLowerCase());
      if (isTable) found.push(referenceAt(tokens, at, token));
      expectsTable = false;
    }
  }
  return found;
}
