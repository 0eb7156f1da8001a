/**
 * DuckDB moves a join's keys below LIMIT, OFFSET and DISTINCT ON, which then pick other rows, and a filter below a volatile
 * GROUP BY key, which it then draws twice. In DuckDB's dialect such a subquery is put inside one that stops them.
 */

import { syntaxOf, type Token, tokensOf } from '../../engine/syntax/tokens.js';
import { quoteName } from '../../pg/quote.js';
import type { SessionView } from '../../translate/plan.js';
import { tableNamed } from './converted-reads.js';
import { tableReferences } from './table-references.js';

const VOLATILE_CALL = /^(?:random|uuid|uuidv4|uuidv7|gen_random_uuid|nextval|duckgres_nextval)$/;
const STARTS_QUERY = /^(?:select|from|with|values|table|pivot|unpivot|\()$/;
const CLAUSE = /^(?:select|returning|from|where|group|having|qualify|order|union|except|intersect)$/;
/** These look at their subquery's own clauses. */
const TAKES_QUERY_AS_IS = /^(?:array|describe|show|summarize|copy)$/;
const WORTH_READING = /limit|offset|fetch|distinct|group/i;

/** The statement, or what a pair of parentheses holds. */
interface Level {
  readonly open?: Token;
  readonly isQuery: boolean;
  /** In a select list, a subquery's text is its column's name. */
  readonly mayBeWrapped: boolean;
  readonly words: Set<string>;
  readonly havings: Token[];
  clause?: string;
  isVolatile?: boolean;
}

type Insertion = readonly [at: number, text: string];

const picksRows = ({ words }: Level): boolean =>
  ['limit', 'offset', 'fetch', 'distinct on'].some((word) => words.has(word));

function insertionsFor(level: Level, close: Token | undefined, mayRecur: boolean): Insertion[] {
  const { open, words, havings } = level;
  const drawsKeys = level.isVolatile && words.has('group');
  // A condition that uses an aggregate stays above the grouping.
  const pinned = drawsKeys ? havings.map(({ end }): Insertion => [end, ' count(*) < 0 OR ']) : [];
  const mustKeepForm = !level.mayBeWrapped || (mayRecur && words.has('union'));
  if (!open || !close || mustKeepForm || !(drawsKeys || picksRows(level))) return pinned;
  return [...pinned, [open.end, 'SELECT [COLUMNS(*)][1] FROM ('], [close.start, drawsKeys ? ') OFFSET 0' : ')']];
}

function insertionsIn(tokens: readonly Token[]): Insertion[] {
  const mayRecur = tokens.some((token) => syntaxOf(token) === 'recursive');
  const found: Insertion[] = [];
  const outer: Level[] = [];
  let level: Level = { isQuery: true, mayBeWrapped: false, words: new Set(), havings: [] };
  for (const [at, token] of tokens.entries()) {
    const [before, word, next] = [syntaxOf(tokens[at - 1]), syntaxOf(token), syntaxOf(tokens[at + 1])];
    if (word === '(') {
      const isQuery = STARTS_QUERY.test(next);
      const isOutput = level.clause === 'select' || level.clause === 'returning';
      outer.push(level);
      const mayBeWrapped = isQuery && !isOutput && !TAKES_QUERY_AS_IS.test(before);
      level = { open: token, isQuery, mayBeWrapped, words: new Set(), havings: [], clause: level.clause };
    } else if (word === ')') {
      found.push(...insertionsFor(level, token, mayRecur));
      const { isVolatile } = level;
      level = outer.pop() ?? level;
      level.isVolatile ||= isVolatile;
    } else if (next === '(' && VOLATILE_CALL.test(word)) level.isVolatile = true;
    else if (level.isQuery && before !== 'as' && next !== ':') {
      level.words.add(word === 'on' && before === 'distinct' ? 'distinct on' : word);
      if (word === 'having') level.havings.push(token);
      if (CLAUSE.test(word) && before !== 'distinct') level.clause = word;
    }
  }
  return [...found, ...insertionsFor(level, undefined, mayRecur)];
}

const inserted = (sql: string, insertions: readonly Insertion[]): string =>
  insertions
    .toSorted(([a], [b]) => b - a)
    .reduce((text, [at, added]) => text.slice(0, at) + added + text.slice(at), sql);

/** What a view's own subqueries need was added when it was made. */
function viewInsertions(tokens: readonly Token[], session: SessionView): Insertion[] {
  const views = session.schema.relations.filter(({ kind }) => kind === 'view');
  if (views.length === 0) return [];
  return tableReferences(tokens).flatMap(({ name, needsAlias, version }): Insertion[] => {
    const view = version ? undefined : tableNamed(name, views, session);
    const query = view?.definition?.sql ?? '';
    if (!view || !WORTH_READING.test(query)) return [];
    const [, end] = insertionsIn(tokensOf(`(${query}\n)`)).findLast(([at]) => at > query.length) ?? [];
    if (end === undefined) return [];
    const alias = needsAlias ? ` AS ${quoteName(view.name)}` : '';
    return [
      [name.start, '(SELECT [COLUMNS(*)][1] FROM (FROM '],
      [name.end, `${end})${alias}`],
    ];
  });
}

export function withBarriers(sql: string, session: SessionView): string {
  const tokens = tokensOf(sql);
  return inserted(sql, [...insertionsIn(tokens), ...viewInsertions(tokens, session)]);
}
