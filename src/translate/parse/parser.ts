import type { Node, RawStmt } from '@pgsql/types';
import { hasSqlDetails, loadModule, parseSync, type ScanToken, scanSync } from 'libpg-query';
import { PgError } from '../../pg/error.js';
import type { QualifiedName } from '../../schema/model.js';
import { changesMeaning, isNewerKeyword, mayHoldNewerKeyword, QuotedKeywords } from './newer-keywords.js';
import { nodeAs, nodesOf, qualifiedName, required } from './nodes.js';
import { refusesUnenforcedKey, withUnenforcedKeys } from './unenforced-keys.js';

export type Token = ScanToken;

export async function loadParser(): Promise<void> {
  await loadModule();
}

function syntaxError(error: unknown): PgError {
  // What follows a quote or a colon is the user's text.
  const [ownWords = ''] = error instanceof Error ? error.message.split(/[":]/, 1) : [];
  // The parser fails in other ways only by running out of stack.
  if (!hasSqlDetails(error) || !error.sqlDetails || /^(memory exhausted|stack depth)/.test(ownWords)) {
    return new PgError('statement_too_complex', 'stack depth limit exceeded');
  }
  const condition = /not (yet )?(supported|implemented)/.test(ownWords) ? 'feature_not_supported' : 'syntax_error';
  return new PgError(condition, error.message, { position: error.sqlDetails.cursorPosition + 1 });
}

function tryParse(sql: string): RawStmt[] | PgError {
  try {
    return parseSync(sql).stmts ?? [];
  } catch (error) {
    return syntaxError(error);
  }
}

/** Reads the words that PostgreSQL 16 to 18 reserved as names, as 15 does, unless only the newer grammar fits. */
function tryBothGrammars(sql: string): RawStmt[] | PgError {
  const newer = tryParse(sql);
  const failed = newer instanceof PgError;
  if (!mayHoldNewerKeyword(sql, failed)) return newer;
  const tokens = tryScan(sql) ?? [];
  if (!failed && !changesMeaning(tokens)) return newer;
  const quoted = new QuotedKeywords(sql, tokens);
  const older = quoted.text === sql ? newer : tryParse(quoted.text);
  if (!(older instanceof PgError)) return quoted.relocated(older);
  if (!failed) return newer;
  const position = quoted.originalPosition(older.fields.position ?? 0);
  return position > (newer.fields.position ?? 0) ? new PgError(older.condition, older.message, { position }) : newer;
}

export function parsePostgres(sql: string): RawStmt[] {
  let parsed = sql.trim() === '' ? [] : tryBothGrammars(sql);
  if (parsed instanceof PgError && refusesUnenforcedKey(parsed))
    parsed = withUnenforcedKeys(sql, tryScan(sql) ?? [], parsed, tryBothGrammars);
  if (parsed instanceof PgError) throw parsed;
  return parsed;
}

/** For one statement that was parsed before, or that is the server's own. */
export function parseStatement(sql: string): Node {
  return required(parsePostgres(sql)[0]?.stmt);
}

export function parseExpression(sql: string): Node {
  return required(nodesOf(nodeAs(parseStatement(`SELECT ${sql}`), 'SelectStmt')?.targetList, 'ResTarget')[0]?.val);
}

/** The library hands its tokens over as JSON, in which it fails to escape these. */
const CONTROL_CHARACTERS = /[^\t\n\r -\uffff]/g;

/** One byte that the scanner treats as it does the control character: white space, or a token by itself. */
const standIn = (control: string): string => (control === '\f' || control === '\v' ? ' ' : '{');

/** Gives nothing for text that cannot be scanned, such as a string with no end. */
function tryScan(sql: string): Token[] | undefined {
  const scannable = sql.replace(CONTROL_CHARACTERS, standIn);
  let tokens: Token[];
  try {
    tokens = sql === '' ? [] : scanSync(scannable).tokens;
  } catch {
    return undefined;
  }
  if (scannable !== sql) {
    const bytes = Buffer.from(sql);
    for (const token of tokens) token.text = bytes.toString('utf8', token.start, token.end);
  }
  return tokens.filter(({ text }) => !text.startsWith('--') && !text.startsWith('/*'));
}

/** Without comments. Offsets count UTF-8 bytes. Text that cannot be scanned is an error. */
export function tokensOf(sql: string): Token[] {
  const tokens = tryScan(sql);
  if (tokens) return tokens;
  // The library loses the scanner's message, but the parser gives it.
  const parsed = tryParse(sql);
  throw parsed instanceof PgError ? parsed : new PgError('program_limit_exceeded', 'could not scan the statement');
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

/** As PostgreSQL 15's `quote_ident`: in quotes only where it must be. */
export function quoteIfNeeded(name: string): string {
  const plain =
    /^[a-z_][a-z0-9_]*$/.test(name) && (isNewerKeyword(name) || (tokensOf(name)[0]?.keywordKind ?? 0) <= UNRESERVED);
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
