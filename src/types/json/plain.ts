/** jsonb's text for the usual document, in one pass and with no tree. The full parser has all others, and words the errors. */

const [QUOTE, BACKSLASH, COMMA, COLON, MINUS, POINT, ZERO] = [0x22, 0x5c, 0x2c, 0x3a, 0x2d, 0x2e, 0x30];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
const KEYWORDS = ['true', 'false', 'null'];
const MAX_DEPTH = 64;

/** Keys are sorted by insertion, which suits only so many. */
const MAX_KEYS = 200;

const isDigit = (code: number): boolean => code >= ZERO && code <= ZERO + 9;
const precedes = (a: string, b: string): boolean => (a.length === b.length ? a < b : a.length < b.length);

/** Each method gives `undefined` for what is unusual or invalid. */
class PlainReader {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  document(): string | undefined {
    const value = this.#value(0);
    return Number.isNaN(this.#peek()) ? value : undefined;
  }

  #peek(): number {
    let code = this.#text.charCodeAt(this.#at);
    while (code === 0x20 || code === 0x0a || code === 0x09 || code === 0x0d) code = this.#text.charCodeAt(++this.#at);
    return code;
  }

  #skip(code: number): boolean {
    const isThere = this.#peek() === code;
    if (isThere) this.#at++;
    return isThere;
  }

  #value(depth: number): string | undefined {
    const code = this.#peek();
    if (code === QUOTE) return this.#string(false);
    if (code === MINUS || isDigit(code)) return this.#number();
    if (depth > MAX_DEPTH) return undefined;
    if (this.#skip(OPEN_OBJECT)) return this.#object(depth + 1);
    if (this.#skip(OPEN_ARRAY)) return this.#array(depth + 1);
    const keyword = KEYWORDS.find((word) => this.#text.startsWith(word, this.#at));
    this.#at += keyword?.length ?? 0;
    return keyword;
  }

  /** Keys sort by their bytes, so they must be in ASCII, with no escapes. */
  #string(isKey: boolean): string | undefined {
    const text = this.#text;
    const start = this.#at;
    for (let at = start + 1; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) {
        this.#at = at + 1;
        return text.slice(start, at + 1);
      }
      if (code < 0x20 || (isKey && code > 0x7f)) break;
      if (code === BACKSLASH && (isKey || !'"\\bfnrt'.includes(text.charAt(++at)))) break;
    }
    return undefined;
  }

  #digits(): number {
    const start = this.#at;
    while (isDigit(this.#text.charCodeAt(this.#at))) this.#at++;
    return this.#at - start;
  }

  /** An exponent is left unread, which the caller then trips over. */
  #number(): string | undefined {
    const text = this.#text;
    const start = this.#at;
    const isNegative = this.#skip(MINUS);
    const startsWithZero = text.charCodeAt(this.#at) === ZERO;
    const count = this.#digits();
    if (count === 0 || (startsWithZero && count > 1)) return undefined;
    if (text.charCodeAt(this.#at) === POINT) {
      this.#at++;
      if (this.#digits() === 0) return undefined;
    }
    const number = text.slice(start, this.#at);
    return isNegative && startsWithZero && Number(number) === 0 ? undefined : number;
  }

  #array(depth: number): string | undefined {
    if (this.#skip(CLOSE_ARRAY)) return '[]';
    let printed = '';
    do {
      const element = this.#value(depth);
      if (element === undefined) return undefined;
      printed += printed === '' ? element : `, ${element}`;
    } while (this.#skip(COMMA));
    return this.#skip(CLOSE_ARRAY) ? `[${printed}]` : undefined;
  }

  #object(depth: number): string | undefined {
    if (this.#skip(CLOSE_OBJECT)) return '{}';
    const members: { readonly key: string; readonly value: string }[] = [];
    do {
      const key = this.#peek() === QUOTE ? this.#string(true) : undefined;
      const value = key !== undefined && this.#skip(COLON) ? this.#value(depth) : undefined;
      if (key === undefined || value === undefined || members.length > MAX_KEYS) return undefined;
      let place = members.length;
      for (
        let other = members.at(-1);
        other && !precedes(other.key, key);
        other = place > 0 ? members[place - 1] : undefined
      ) {
        if (other.key === key) return undefined;
        members[place--] = other;
      }
      members[place] = { key, value };
    } while (this.#skip(COMMA));
    let printed = '';
    for (const { key, value } of members) printed += `${printed === '' ? '{' : ', '}${key}: ${value}`;
    return this.#skip(CLOSE_OBJECT) ? `${printed}}` : undefined;
  }
}

export const plainJsonb = (text: string): string | undefined => new PlainReader(text).document();
