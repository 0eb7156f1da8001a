import type { Node, RawStmt } from '@pgsql/types';
import { hasSqlDetails, loadModule, parseSync, type ScanToken, scanSync } from 'libpg-query';
import { PgError } from '../../pg/error.js';
import type { QualifiedName } from '../../schema/model.js';
import { nodeAs, nodesOf, qualifiedName, required } from './nodes.js';

export type Token = ScanToken;

export async function loadParser(): Promise<void> {
  await loadModule();
}

function syntaxError(error: unknown): PgError {
  // The parser fails in other ways only by running out of stack.
  if (!hasSqlDetails(error) || !error.sqlDetails || /memory exhausted|stack depth/.test(error.message)) {
    return new PgError('statement_too_complex', 'stack depth limit exceeded');
  }
  const condition = /not (yet )?(supported|implemented)/.test(error.message) ? 'feature_not_supported' : 'syntax_error';
  return new PgError(condition, error.message, { position: error.sqlDetails.cursorPosition + 1 });
}

export function parsePostgres(sql: string): RawStmt[] {
  try {
    return sql.trim() === '' ? [] : (parseSync(sql).stmts ?? []);
  } catch (error) {
    throw syntaxError(error);
  }
}

/** For one statement that was parsed before, or that is the server's own. */
export function parseStatement(sql: string): Node {
  return required(parsePostgres(sql)[0]?.stmt);
}

export function parseExpression(sql: string): Node {
  return required(nodesOf(nodeAs(parseStatement(`SELECT ${sql}`), 'SelectStmt')?.targetList, 'ResTarget')[0]?.val);
}

/** Without comments. Offsets count UTF-8 bytes. Text that cannot be scanned has no tokens. */
export function tokensOf(sql: string): Token[] {
  try {
    return scanSync(sql).tokens.filter(({ text }) => !text.startsWith('--') && !text.startsWith('/*'));
  } catch {
    return [];
  }
}

/** The name that a token spells, if it could be one. */
export function nameIn(token: Token | undefined): string | undefined {
  if (token?.text.startsWith('"')) return token.text.slice(1, -1).replaceAll('""', '"');
  return token && /^[\p{L}_][^']*$/u.test(token.text) ? token.text.toLowerCase() : undefined;
}

/** Replaces the tokens for which `replace` gives text. */
export function replaceTokens(
  sql: string,
  replace: (index: number, tokens: readonly Token[]) => string | undefined,
): string {
  const bytes = Buffer.from(sql);
  const tokens = tokensOf(sql);
  let [result, at] = ['', 0];
  for (const [index, { start, end }] of tokens.entries()) {
    const replacement = replace(index, tokens);
    if (replacement === undefined) continue;
    result += bytes.toString('utf8', at, start) + replacement;
    at = end;
  }
  return result + bytes.toString('utf8', at);
}

const UNRESERVED = 1;

/** As PostgreSQL's `quote_ident`: in quotes only where it must be. */
export function quoteIfNeeded(name: string): string {
  const plain = /^[a-z_][a-z0-9_]*$/.test(name) && (tokensOf(name)[0]?.keywordKind ?? 0) <= UNRESERVED;
  return plain ? name : `"${name.replaceAll('"', '""')}"`;
}

/** The parts of a dotted name, unless the text is something else. */
export function nameParts(text: string): string[] | undefined {
  const parts = [...text.matchAll(/\s*(?:"((?:[^"]|"")+)"|([^\s."]+))\s*(?:\.(?!$)|$)/gy)];
  if (parts.length === 0 || parts.map(([whole]) => whole).join('') !== text) return undefined;
  return parts.map(([, quoted, bare = '']) => quoted?.replaceAll('""', '"') ?? bare.toLowerCase());
}

/** Reads a name that is given as text, as `regclass` does. */
export function parseName(text: string): QualifiedName {
  const parts = nameParts(text);
  if (!parts) throw new PgError('invalid_name', 'invalid name syntax');
  return qualifiedName(parts);
}
