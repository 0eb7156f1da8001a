/** Cuts a client's text into statements, and decides which dialect each is in. */

import type { Connection } from '../../engine/api.js';
import { EngineError } from '../../engine/errors.js';
import { PgError } from '../../pg/error.js';
import { unpack } from '../background/packed-tree.js';
import { BACKGROUND_LENGTH, inBackground } from '../background/run.js';
import { TimeSlices } from '../background/time-slices.js';
import type { ParsedStatement, SessionView } from '../plan.js';
import { parsePostgres, tokensOf } from './parser.js';
import { postgresStatements, statementsOf } from './postgres-statements.js';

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

/** DuckDB's MERGE takes any action after any WHEN, such as an INSERT for a row that matched. That is a slip, not its dialect. */
function isMisplacedAction(text: string, position: number): boolean {
  const start = Buffer.byteLength([...text].slice(0, position - 1).join(''));
  const tokens = tokensOf(text);
  const at = tokens.findIndex((token) => token.start === start);
  const [before, word = ''] = [tokens[at - 1], tokens[at]].map((token) => token?.text.toLowerCase());
  return before === 'then' && ['insert', 'update', 'delete'].includes(word);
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
    const position = error.fields.position && error.fields.position - offset + [...lead].length;
    const refusal = new PgError(error.condition, error.message, { position });
    if (isMisplacedAction(text, (error.fields.position ?? 0) - offset)) throw refusal;
    const complaint = await connection.syntaxError(text);
    // DuckDB's parser also opens the files of an IMPORT, which is for the sandbox to judge.
    if (complaint?.condition !== 'syntax_error') return [{ source, text, offset }];
    throw moreHelpful(refusal, complaint, lead);
  }
}

async function parseInBackground(source: string, signal: AbortSignal): Promise<ParsedStatement[]> {
  const statements: ParsedStatement[] = [];
  const slices = new TimeSlices(signal);
  for (const packed of await inBackground(signal, 'parse', source))
    statements.push({ source, ...(await unpack<Omit<ParsedStatement, 'source'>>(packed, slices)) });
  return statements;
}

/** Like `parseStatements`, but a long text is parsed on another thread, unless PostgreSQL's parser refuses it. */
export async function parseOfAnyLength(
  source: string,
  { connection, signal }: SessionView,
): Promise<ParsedStatement[]> {
  if (source.length < BACKGROUND_LENGTH) return parseStatements(source, connection);
  return parseInBackground(source, signal).catch((error: unknown) => {
    if (!(error instanceof PgError) || error.condition !== 'syntax_error') throw error;
    return parseStatements(source, connection);
  });
}

export async function parseStatements(source: string, connection: Connection): Promise<ParsedStatement[]> {
  try {
    return postgresStatements(source);
  } catch (error) {
    const pieces = error instanceof PgError && error.condition !== 'statement_too_complex' ? piecesOf(source) : [];
    if (pieces.length === 0) throw error;
    const statements: ParsedStatement[] = [];
    for (const [start, end] of pieces) statements.push(...(await parsePiece(source, start, end, connection)));
    return statements;
  }
}
