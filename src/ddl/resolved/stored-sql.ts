/** What a definition's stored DuckDB SQL reads. It knows what a tree does not: the bodies of inlined functions. */

import { quoteName } from '../../pg/quote.js';
import type { Renaming } from '../../schema/definition-tree.js';
import type { Relation } from '../../schema/model.js';
import { type Token, tokenize } from '../../sql/tokens.js';

type Name = Extract<Token, { kind: 'name' }>;

/** The translator writes a table as `"catalog"."schema"."name" AS t1`, and its columns as `t1."name"`. */
function columnTokens(tokens: readonly Token[], table: Relation): Name[] | undefined {
  const aliases = tokens.flatMap((token, index) =>
    token.kind === 'name' && token.text === table.sql
      ? (/^ AS (t\d+)/.exec(tokens[index + 1]?.text ?? '')?.[1] ?? [])
      : [],
  );
  if (aliases.length === 0) return undefined;
  return tokens.filter(
    (token, index): token is Name =>
      token.kind === 'name' && aliases.includes(/\b(t\d+)\.$/.exec(tokens[index - 1]?.text ?? '')?.[1] ?? ''),
  );
}

/** Gives nothing where the query does not read the table under its name. */
export function columnsRead(sql: string, table: Relation): string[] | undefined {
  return columnTokens(tokenize(sql), table)?.flatMap(({ path }) => path.slice(0, 1));
}

/** The quoted names in a table's own expression. */
export const namesRead = (sql: string): string[] =>
  tokenize(sql).flatMap((token) => (token.kind === 'name' ? token.path.slice(0, 1) : []));

export function readingRenamedColumn(sql: string, table: Relation, { from, to }: Renaming): string {
  const tokens = tokenize(sql);
  const renamed = new Set<Token>(columnTokens(tokens, table)?.filter(({ text }) => text === quoteName(from)));
  return tokens.map((token) => (renamed.has(token) ? quoteName(to) : token.text)).join('');
}

export function readingMovedRelation(sql: string, before: Relation, after: Relation): string {
  return tokenize(sql)
    .map(({ kind, text }) => (kind === 'name' && text === before.sql ? after.sql : text))
    .join('');
}

const constantValue = ({ text }: Token): string => text.slice(1, -1).replaceAll("''", "'");

/** Its string constants and quoted names. */
export const quotedTexts = (sql: string): string[] =>
  tokenize(sql).flatMap((token) =>
    token.kind === 'name' ? token.path : token.kind === 'constant' ? constantValue(token) : [],
  );

/** Its dates, times and intervals, in order. */
export function timeConstants(sql: string): string[] {
  const tokens = tokenize(sql);
  return tokens.flatMap((token, index) =>
    token.kind === 'constant' && /^ AS (DATE|TIME|INTERVAL)/.test(tokens[index + 1]?.text ?? '')
      ? constantValue(token)
      : [],
  );
}
