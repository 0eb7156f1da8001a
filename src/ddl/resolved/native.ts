/** A table's expressions that were made in DuckDB's dialect. They have one text, which the translator does not read. */

import { PgError } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import type { StoredExpression } from '../../schema/model.js';
import { findAll } from '../../translate/parse/nodes.js';
import { nameIn, parseExpression, replaceTokens, type Token, tokensOf } from '../../translate/parse/parser.js';

export const isNative = ({ source, sql, tree }: StoredExpression): boolean => source === sql && !tree;

/** `parseExpression` puts this before the text, and locations count it. */
const PREFIX = 'SELECT '.length;

/** The tokens that name columns. Where PostgreSQL's grammar cannot tell, any name but a function's or a type's may. */
function columnTokens(text: string): Token[] {
  const tokens = tokensOf(text);
  try {
    const starts = findAll(parseExpression(text), 'ColumnRef').map(({ location = 0 }) => location - PREFIX);
    return tokens.filter(({ start }) => starts.includes(start));
  } catch (error) {
    if (!(error instanceof PgError)) throw error;
    return tokens.filter(
      (_, index) => tokens[index + 1]?.text !== '(' && !['::', '.', 'AS'].includes(tokens[index - 1]?.text ?? ''),
    );
  }
}

/** DuckDB ignores the case of names. */
const mentionsOf = (text: string, column: string): Token[] =>
  columnTokens(text).filter((token) => nameIn(token)?.toLowerCase() === column.toLowerCase());

export const nativeUsesColumn = ({ sql }: StoredExpression, column: string): boolean =>
  mentionsOf(sql, column).length > 0;

export function nativeWithColumnRenamed({ sql }: StoredExpression, from: string, to: string): StoredExpression {
  const starts = mentionsOf(sql, from).map(({ start }) => start);
  const text = replaceTokens(sql, (index, tokens) =>
    starts.includes(tokens[index]?.start ?? -1) ? quoteName(to) : undefined,
  );
  return { source: text, sql: text };
}
