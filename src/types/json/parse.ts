import { PgError } from '../../pg/error.js';
import { decimalText, parseDecimal } from '../decimal.js';

/** A number, as exact as it was written, and without an exponent. */
export class JsonNumber {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type Json = null | boolean | string | JsonNumber | Json[] | Map<string, Json>;

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\w\x80-\uffff])/y;
const WORD = /-?[\w.\x80-\uffff]+|[\s\S]/y;
const KEYWORDS = new Map<string, Json>([
  ['true', true],
  ['false', false],
  ['null', null],
]);
const QUOTE = 0x22;
const BACKSLASH = 0x5c;

function invalid(detail: string): PgError {
  return new PgError('invalid_text_representation', 'invalid input syntax for type json', { detail });
}

function decodeEscapes(quoted: string): string {
  const text: string = JSON.parse(quoted);
  if (text.includes('\0')) {
    throw new PgError('untranslatable_character', 'unsupported Unicode escape sequence', {
      detail: '\\u0000 cannot be converted to text.',
    });
  }
  if (/\p{Surrogate}/u.test(text)) throw invalid('Unicode low surrogate must follow a high surrogate.');
  return text;
}

class JsonParser {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  /** Without `build`, the value is only checked, as for `json`, which keeps its text. */
  document(build: boolean): Json {
    const value = this.#value(build);
    if (this.#peek() !== undefined) throw this.#unexpected('end of input');
    return value;
  }

  #value(build: boolean): Json {
    const first = this.#peek();
    if (first === '"') return this.#string(build);
    if (first === '[') return this.#array(build);
    if (first === '{') return this.#object(build);
    const number = this.#match(NUMBER);
    const word = number ?? this.#match(WORD) ?? '';
    const keyword = number === undefined ? KEYWORDS.get(word) : undefined;
    if (number === undefined && keyword === undefined) throw this.#unexpected('JSON value');
    this.#at += word.length;
    if (keyword !== undefined) return keyword;
    const decimal = build && /[eE]|^-0/.test(word) ? parseDecimal(word) : undefined;
    return new JsonNumber(decimal ? decimalText(decimal) : word);
  }

  #array(build: boolean): Json[] {
    const elements: Json[] = [];
    this.#at++;
    if (this.#skip(']')) return elements;
    do elements.push(this.#value(build));
    while (this.#continues(']'));
    return elements;
  }

  #object(build: boolean): Map<string, Json> {
    const members = new Map<string, Json>();
    this.#at++;
    if (this.#skip('}')) return members;
    do members.set(this.#key(build), this.#value(build));
    while (this.#continues('}'));
    return members;
  }

  #continues(closing: string): boolean {
    if (this.#skip(',')) return true;
    if (this.#skip(closing)) return false;
    throw this.#unexpected(`"," or "${closing}"`);
  }

  #key(build: boolean): string {
    if (this.#peek() !== '"') throw this.#unexpected('string');
    const key = this.#string(build);
    if (!this.#skip(':')) throw this.#unexpected('":"');
    return key;
  }

  #string(build: boolean): string {
    const text = this.#text;
    const start = this.#at;
    let escaped = false;
    for (let at = start + 1; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) {
        this.#at = at + 1;
        if (!build) return '';
        return escaped ? decodeEscapes(text.slice(start, at + 1)) : text.slice(start + 1, at);
      }
      if (code < 0x20) throw invalid(`Character with value 0x${code.toString(16).padStart(2, '0')} must be escaped.`);
      if (code !== BACKSLASH) continue;
      escaped = true;
      const letter = text[++at] ?? '';
      if (letter === 'u' && !/^[\da-f]{4}$/i.test(text.slice(at + 1, at + 5))) {
        throw invalid('"\\u" must be followed by four hexadecimal digits.');
      }
      if (!'"\\/bfnrtu'.includes(letter)) throw invalid(`Escape sequence "\\${letter}" is invalid.`);
    }
    throw invalid(`Token "${text.slice(start)}" is invalid.`);
  }

  #peek(): string | undefined {
    for (;;) {
      const next = this.#text[this.#at];
      if (next !== ' ' && next !== '\n' && next !== '\t' && next !== '\r') return next;
      this.#at++;
    }
  }

  #skip(character: string): boolean {
    const found = this.#peek() === character;
    if (found) this.#at++;
    return found;
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    return pattern.exec(this.#text)?.[0];
  }

  #unexpected(expected: string): PgError {
    const token = this.#match(WORD);
    if (token === undefined) return invalid('The input string ended unexpectedly.');
    const known = '{}[],:"'.includes(token) || KEYWORDS.has(token) || this.#match(NUMBER) === token;
    return invalid(known ? `Expected ${expected}, but found "${token}".` : `Token "${token}" is invalid.`);
  }
}

/** Reads by the rules of `jsonb`: of equal keys the last counts. */
export function parseJson(text: string): Json {
  return new JsonParser(text).document(true);
}

export function validateJson(text: string): void {
  new JsonParser(text).document(false);
}

let last: { readonly text: string; readonly json: Json } | undefined;

/** For an argument that is usually the same in each row. No operation changes a parsed value. */
export function parseRepeated(text: string): Json {
  if (last?.text !== text) last = { text, json: parseJson(text) };
  return last.json;
}
