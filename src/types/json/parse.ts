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

/** An element of an array, or with `key` a member of an object, as it was written. */
export interface JsonMember {
  readonly key?: string;
  readonly text: string;
}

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

  members(): JsonMember[] {
    const members: JsonMember[] = [];
    const take = (key?: string): void => {
      this.#peek();
      const start = this.#at;
      this.#value(false);
      members.push({ key, text: this.#text.slice(start, this.#at) });
    };
    const opening = this.#peek();
    if (opening === '[') this.#sequence(']', take);
    if (opening === '{') this.#sequence('}', () => take(this.#key(true)));
    return members;
  }

  #value(build: boolean): Json {
    const first = this.#peek();
    if (first === '"') return this.#string(build);
    if (first === '[') {
      const elements: Json[] = [];
      this.#sequence(']', () => elements.push(this.#value(build)));
      return elements;
    }
    if (first === '{') {
      const members = new Map<string, Json>();
      this.#sequence('}', () => members.set(this.#key(build), this.#value(build)));
      return members;
    }
    const number = this.#match(NUMBER);
    const word = number ?? this.#match(WORD) ?? '';
    const keyword = KEYWORDS.get(word);
    if (number === undefined && keyword === undefined) throw this.#unexpected('JSON value');
    this.#at += word.length;
    if (keyword !== undefined) return keyword;
    const decimal = build && /[eE]|^-0/.test(word) ? parseDecimal(word) : undefined;
    return new JsonNumber(decimal ? decimalText(decimal) : word);
  }

  #sequence(closing: string, item: () => void): void {
    this.#at++;
    if (this.#skip(closing)) return;
    do item();
    while (this.#skip(','));
    if (!this.#skip(closing)) throw this.#unexpected(`"," or "${closing}"`);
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

/** What an array or object holds, in order and with repeated keys; nothing for a scalar. */
export function jsonMembers(text: string): JsonMember[] {
  return new JsonParser(text).members();
}
