/** Cuts a client's text into statements, and decides which dialect each is in. */

import type { Node, RawStmt } from '@pgsql/types';
import type { Connection } from '../../engine/api.js';
import { EngineError } from '../../engine/errors.js';
import { PgError } from '../../pg/error.js';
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

function statementsOf(source: string, raw: readonly RawStmt[]): ParsedStatement[] {
  const bytes = Buffer.from(source);
  return raw.map(({ stmt, stmt_location: offset = 0, stmt_len: length }) => {
    const text = bytes.toString('utf8', offset, length ? offset + length : undefined);
    return { source, text, offset, node: hasDuckdbJoin(text, stmt) ? undefined : stmt };
  });
}

/** The byte ranges between semicolons. */
function piecesOf(source: string): [start: number, end: number][] {
  const pieces: [number, number][] = [];
  let piece: [number, number] | undefined;
  for (const { text, start, end } of tokensOf(source)) {
    if (text === ';') piece = undefined;
    else if (piece) piece[1] = end;
    else {
      piece = [start, end];
      pieces.push(piece);
    }
  }
  return pieces;
}

/** The parser that got further understood more of what was meant. */
function moreHelpful(postgres: PgError, duckdb: PgError, lead: string): PgError {
  if (postgres.condition !== 'syntax_error') return postgres;
  if (!(duckdb instanceof EngineError) || duckdb.offset === undefined) return postgres;
  const position = [...lead].length + duckdb.offset + 1;
  return position > (postgres.fields.position ?? 0) ? duckdb.with({ position }) : postgres;
}

async function parsePiece(
  source: string,
  offset: number,
  end: number,
  connection: Connection,
): Promise<ParsedStatement[]> {
  const bytes = Buffer.from(source);
  const [lead, text] = [bytes.toString('utf8', 0, offset), bytes.toString('utf8', offset, end)];
  try {
    // The padding keeps the tree's locations those of the whole text.
    return statementsOf(
      source,
      parsePostgres(' '.repeat(offset) + text).map((raw) => ({
        ...raw,
        stmt_location: offset,
        stmt_len: end - offset,
      })),
    );
  } catch (error) {
    if (!(error instanceof PgError)) throw error;
    const complaint = await connection.syntaxError(text);
    // DuckDB's parser also opens the files of an IMPORT, which is for the sandbox to judge.
    if (complaint?.condition !== 'syntax_error') return [{ source, text, offset }];
    const position = error.fields.position && error.fields.position - offset + [...lead].length;
    throw moreHelpful(new PgError(error.condition, error.message, { position }), complaint, lead);
  }
}

export async function parseStatements(source: string, connection: Connection): Promise<ParsedStatement[]> {
  try {
    return statementsOf(source, parsePostgres(source));
  } catch (error) {
    const pieces = error instanceof PgError && error.condition !== 'statement_too_complex' ? piecesOf(source) : [];
    if (pieces.length === 0) throw error;
    const statements: ParsedStatement[] = [];
    for (const [start, end] of pieces) statements.push(...(await parsePiece(source, start, end, connection)));
    return statements;
  }
}
