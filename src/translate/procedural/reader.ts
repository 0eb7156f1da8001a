import { LRUCache } from 'lru-cache';
import { PgError } from '../../pg/error.js';
import { constantText } from '../parse/nodes.js';
import { nameIn, parseExpression, parsePostgres, type Token, tokensOf } from '../parse/parser.js';
import type { Name } from './syntax.js';

const checked = new LRUCache<string, true>({ max: 2000 });

/** Throws a syntax error, without a position, which would count from the start of `sql`. */
export function checkSyntax(sql: string): string {
  try {
    if (!checked.has(sql)) parsePostgres(sql);
  } catch (error) {
    throw error instanceof PgError ? new PgError(error.condition, error.message) : error;
  }
  checked.set(sql, true);
  return sql;
}

const DEPTHS: Readonly<Record<string, number>> = { '(': 1, '[': 1, ')': -1, ']': -1 };

/** A place in the tokens of a PL/pgSQL body. */
export class Reader {
  readonly #bytes: Buffer;
  readonly #tokens: readonly Token[];
  at = 0;

  constructor(body: string) {
    this.#bytes = Buffer.from(body);
    this.#tokens = tokensOf(body);
  }

  get isAtEnd(): boolean {
    return this.at >= this.#tokens.length;
  }

  get words(): Set<string> {
    return new Set(this.#tokens.flatMap((token) => nameIn(token) ?? []));
  }

  /** In lower case. A quoted name keeps its quotes, and so is never a keyword. */
  peek(ahead = 0): string {
    return this.#tokens[this.at + ahead]?.text.toLowerCase() ?? '';
  }

  isName(ahead = 0): boolean {
    return nameIn(this.#tokens[this.at + ahead]) !== undefined || /^\$\d+$/.test(this.peek(ahead));
  }

  get isString(): boolean {
    return /^(e?'|u&'|\$[^\d])/.test(this.peek());
  }

  error(what = 'syntax error'): PgError {
    const token = this.#tokens[this.at];
    return new PgError('syntax_error', `${what} ${token ? `at or near "${token.text}"` : 'at end of input'}`);
  }

  /** Passes the next token if it is one of `words`, and gives it. */
  take(...words: string[]): string | undefined {
    const word = this.peek();
    if (!words.includes(word)) return undefined;
    this.at++;
    return word;
  }

  expect(...words: string[]): string {
    const word = this.take(...words);
    if (word === undefined) throw this.error();
    return word;
  }

  name(): string {
    if (!this.isName()) throw this.error();
    const token = this.#tokens[this.at++];
    return nameIn(token) ?? token?.text ?? '';
  }

  dottedName(): Name {
    return this.list(() => this.name(), '.');
  }

  string(): string {
    if (!this.isString) throw this.error();
    return constantText(parseExpression(this.text(this.at, ++this.at))) ?? '';
  }

  list<Item>(item: () => Item, separator = ','): Item[] {
    const items = [item()];
    while (this.take(separator)) items.push(item());
    return items;
  }

  /** The source of the tokens from one place up to another. */
  text(from: number, to: number): string {
    return to > from ? this.#bytes.toString('utf8', this.#tokens[from]?.start, this.#tokens[to - 1]?.end) : '';
  }

  /** Moves up to one of `ends` outside brackets, and gives the text that it passed. */
  until(...ends: string[]): string {
    const start = this.at;
    for (let depth = 0; depth > 0 || !ends.includes(this.peek()); this.at++) {
      depth += DEPTHS[this.peek()] ?? 0;
      if (this.isAtEnd || (this.peek() === ';' && depth <= 0)) throw this.error();
      if (depth < 0) throw this.error('mismatched parentheses');
    }
    return this.text(start, this.at);
  }

  expression(...ends: string[]): string {
    const text = this.until(...ends);
    if (text === '') throw this.error('missing expression');
    checkSyntax(`SELECT ${text}`);
    return text;
  }

  query(...ends: string[]): string {
    const text = this.until(...ends);
    if (text === '') throw this.error('missing SQL statement');
    return checkSyntax(text);
  }
}
