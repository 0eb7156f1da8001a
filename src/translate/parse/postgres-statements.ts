/** The statements of a text that PostgreSQL's parser accepts. One that it would misread is left without a tree. */

import type { Node, RawStmt } from '@pgsql/types';
import type { ParsedStatement } from '../plan.js';
import { parsePostgres, tokensOf } from './parser.js';

/** PostgreSQL's parser takes these words for an alias, ahead of an inner join. */
const JOIN_WORDS = /\b(?:asof|semi|anti|positional)\b/i;
const JOIN_SIDES = new Set(['left', 'right', 'full', 'inner', 'outer']);
/** After these, the word is a name in both dialects. */
const BEFORE_NAMES = new Set(['as', 'from', 'join', '.', ',', '(']);

function hasAlias(tree: unknown, name: string): boolean {
  if (typeof tree !== 'object' || tree === null) return false;
  return ('aliasname' in tree && tree.aliasname === name) || Object.values(tree).some((part) => hasAlias(part, name));
}

function hasDuckdbJoin(text: string, tree: Node | undefined): boolean {
  if (!JOIN_WORDS.test(text) || !/join/i.test(text)) return false;
  const words = tokensOf(text).map((token) => token.text.toLowerCase());
  return words.some((word, index) => {
    if (!/^\w+$/.test(word) || !JOIN_WORDS.test(word) || BEFORE_NAMES.has(words[index - 1] ?? '')) return false;
    let next = index + 1;
    while (word === 'asof' && JOIN_SIDES.has(words[next] ?? '')) next++;
    return words[next] === 'join' && hasAlias(tree, word);
  });
}

export function statementsOf(source: string, raw: readonly RawStmt[]): ParsedStatement[] {
  const bytes = Buffer.from(source);
  return raw.map(({ stmt, stmt_location: offset = 0, stmt_len: length }) => {
    const text = bytes.toString('utf8', offset, length ? offset + length : undefined);
    return { source, text, offset, node: hasDuckdbJoin(text, stmt) ? undefined : stmt };
  });
}

export const postgresStatements = (source: string): ParsedStatement[] => statementsOf(source, parsePostgres(source));
