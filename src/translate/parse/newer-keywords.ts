/**
 * The parser is PostgreSQL 18's, which reserves words that are plain names in 15. In quotes, they are names again.
 * The other keywords that 16 to 18 added are unreserved, and need nothing.
 */

import type { RawStmt } from '@pgsql/types';
import type { ScanToken } from 'libpg-query';

const JSON_WORDS = 'json_(?:array|arrayagg|exists|object|objectagg|query|scalar|serialize|table|value)';
const WORDS = `system_user|merge_action|json|${JSON_WORDS}`;
const KEYWORD = new RegExp(`^(?:${WORDS})$`, 'i');
const ANYWHERE = new RegExp(String.raw`\b(?:${WORDS})\b`, 'i');
/** Leaves out the common `::json`: a call is followed by its parenthesis, or by a comment. */
const AS_EXPRESSION = new RegExp(String.raw`\bsystem_user\b|\b(?:${WORDS})\s*[(/-]`, 'i');
/** The fields of a tree that hold an offset into the text. */
const OFFSET_FIELD = /location$|list_(?:start|end)$/;

export const isNewerKeyword = (word: string): boolean => KEYWORD.test(word);

/** A quick test that spares most statements the scan. Text that parsed can only have a misread expression. */
export const mayHoldNewerKeyword = (sql: string, failedToParse: boolean): boolean =>
  (failedToParse ? ANYWHERE : AS_EXPRESSION).test(sql);

/** Whether 18 may take for its own syntax what 15 takes for a column or a call. */
export function changesMeaning(tokens: readonly ScanToken[]): boolean {
  return tokens.some(
    ({ text }, index) =>
      isNewerKeyword(text) && (text.toLowerCase() === 'system_user' || tokens[index + 1]?.text === '('),
  );
}

/** A text with those words in quotes, and the way back from its offsets to the original's. */
export class QuotedKeywords {
  readonly text: string;
  readonly #original: Buffer;
  /** For each byte of `text`, and for its end. */
  readonly #offsets: Int32Array;

  constructor(sql: string, tokens: readonly ScanToken[]) {
    const original = Buffer.from(sql);
    const keywords = tokens.filter(({ text }) => isNewerKeyword(text));
    const offsets = new Int32Array(original.length + 4 * keywords.length + 1);
    let [text, read, written] = ['', 0, 0];
    const copyUpTo = (end: number): void => {
      text += original.toString('utf8', read, end);
      while (read < end) offsets[written++] = read++;
    };
    for (const { start, end, text: word } of keywords) {
      copyUpTo(start);
      // The spaces keep it apart from a quoted name that it touches.
      const quoted = ` "${word.toLowerCase()}" `;
      text += quoted;
      offsets.fill(start, written, written + quoted.length);
      written += quoted.length;
      read = end;
    }
    copyUpTo(original.length);
    offsets[written] = read;
    this.text = text;
    this.#original = original;
    this.#offsets = offsets;
  }

  /** Changes the trees of `text`, in place, to point into the original. */
  relocated(statements: RawStmt[]): RawStmt[] {
    for (const statement of statements) {
      const { stmt_location: start = 0, stmt_len: length } = statement;
      if (length) statement.stmt_len = this.#originalOffset(start + length) - this.#originalOffset(start);
    }
    const pending: object[] = [statements];
    for (let part = pending.pop(); part; part = pending.pop()) {
      for (const [key, value] of Object.entries(part)) {
        if (typeof value === 'object' && value !== null) pending.push(value);
        else if (typeof value === 'number' && OFFSET_FIELD.test(key))
          Reflect.set(part, key, this.#originalOffset(value));
      }
    }
    return statements;
  }

  /** An error's position counts characters, from 1. */
  originalPosition(position: number): number {
    if (position === 0) return 0;
    const offset = Buffer.byteLength([...this.text].slice(0, position - 1).join(''));
    return [...this.#original.toString('utf8', 0, this.#originalOffset(offset))].length + 1;
  }

  #originalOffset(offset: number): number {
    return this.#offsets[offset] ?? offset;
  }
}
