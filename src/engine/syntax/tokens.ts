/** Reads strings and names as DuckDB's scanner does. DuckDB offers no scanner, and PostgreSQL's differs from it. */

export interface Token {
  /** A `word` is one bare word, and a `name` is quoted or dotted. DuckDB may read an `unclear` one in two ways. */
  readonly kind: 'string' | 'word' | 'name' | 'symbol' | 'unclear';
  /** Without quotes and escapes. */
  readonly value: string;
  readonly start: number;
  readonly end: number;
}

/** A pass ahead of DuckDB's scanner turns these into spaces, and leaves them letters where it is misled. */
const WIDE_SPACE = String.raw`\u00a0\u2000-\u200f\u202f\u205f\u2060\u3000\ufeff`;
const MISLEADING = /\/\*|[\\$]/;
const LETTER = String.raw`a-zA-Z_\u0080-\u009f\u00a1-\u1fff\u2010-\u202e\u2030-\u205e\u2061-\u2fff\u3001-\ufefe\uff00-\uffff`;

const sticky = (pattern: string): RegExp => new RegExp(pattern, 'y');
const BLANK = sticky(String.raw`[ \t\n\r\f]+|--[^\n\r]*`);
const WIDE_BLANK = sticky(String.raw`[ \t\n\r\f${WIDE_SPACE}]+|--[^\n\r]*`);
const WORD = sticky(`[${LETTER}][${LETTER}0-9$]*`);
const NUMBER = sticky(`[0-9][${LETTER}0-9.]*`);
const DOLLARS = sticky(String.raw`\$(?:[${LETTER}][${LETTER}0-9]*)?\$`);
/** A space that may be a letter, or a string that may be the tail of a word. */
const UNCLEAR = sticky(String.raw`[${WIDE_SPACE}]|\d[${LETTER}0-9.]*?(?:\$|[eE]')`);
const ESCAPE = /\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|(.))|''/gs;
const CONTROLS: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

function unescaped(text: string): string {
  const bytes = Buffer.from(text)
    .toString('latin1')
    .replace(ESCAPE, (_, octal?: string, hex?: string, other = "'") => {
      if (octal) return String.fromCharCode(Number.parseInt(octal, 8) % 256);
      return hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (CONTROLS[other] ?? other);
    });
  return Buffer.from(bytes, 'latin1').toString();
}

class Scanner {
  readonly #sql: string;
  readonly #blank: RegExp;
  #at = 0;

  constructor(sql: string) {
    this.#sql = sql;
    this.#blank = MISLEADING.test(sql) ? BLANK : WIDE_BLANK;
  }

  next(): Token | undefined {
    this.#skipBlanks();
    const start = this.#at;
    if (start >= this.#sql.length) return undefined;
    const [kind, value] = this.#read();
    return { kind, value, start, end: this.#at };
  }

  #read(): [Token['kind'], string] {
    const unclear = this.#take(UNCLEAR);
    if (unclear) return ['unclear', unclear];
    if (this.#skip("'")) return ['string', this.#string(false)];
    if (this.#skip("e'") || this.#skip("E'")) return ['string', this.#string(true)];
    if (this.#skip('"')) return ['name', this.#upTo(/""|"/g, '"').replaceAll('""', '"')];
    const dollars = this.#take(DOLLARS);
    if (dollars) return ['string', this.#upTo(new RegExp(dollars.replaceAll('$', '\\$'), 'g'), dollars)];
    const word = this.#take(WORD);
    return word ? ['word', word] : ['symbol', this.#take(NUMBER) ?? this.#sql.charAt(this.#at++)];
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.#sql)?.[0];
    this.#at += found?.length ?? 0;
    return found;
  }

  #skip(text: string): boolean {
    const found = this.#sql.startsWith(text, this.#at);
    if (found) this.#at += text.length;
    return found;
  }

  #skipBlanks(): void {
    let depth = 0;
    while (this.#at < this.#sql.length) {
      if (this.#skip('/*')) depth++;
      else if (depth > 0 && this.#skip('*/')) depth--;
      else if (depth > 0) this.#at++;
      else if (!this.#take(this.#blank)) return;
    }
  }

  /** The text up to the first of `marks` that is `closer`. */
  #upTo(marks: RegExp, closer: string): string {
    const start = this.#at;
    marks.lastIndex = start;
    let mark = marks.exec(this.#sql);
    while (mark && mark[0] !== closer) mark = marks.exec(this.#sql);
    this.#at = mark ? marks.lastIndex : this.#sql.length;
    return this.#sql.slice(start, mark?.index);
  }

  #string(hasEscapes: boolean): string {
    let value = '';
    do {
      value += hasEscapes ? unescaped(this.#upTo(/\\.|''|'/gs, "'")) : this.#upTo(/''|'/g, "'").replaceAll("''", "'");
    } while (this.#continues());
    return value;
  }

  /** A string goes on in the next one, if a line ends between them. */
  #continues(): boolean {
    const end = this.#at;
    let lineEnded = false;
    for (let blank = this.#take(this.#blank); blank; blank = this.#take(this.#blank))
      lineEnded ||= /[\n\r]/.test(blank);
    if (lineEnded && this.#skip("'")) return true;
    this.#at = end;
    return false;
  }
}

export const isName = (token: Token | undefined): token is Token => token?.kind === 'word' || token?.kind === 'name';

/** A keyword in lower case, or a symbol. */
export function syntaxOf(token: Token | undefined): string {
  return token?.kind === 'word' || token?.kind === 'symbol' ? token.value.toLowerCase() : '';
}

/** Without comments. A dotted name is one token, as DuckDB joins its parts when it takes it for a file. */
export function tokensOf(sql: string): Token[] {
  const scanner = new Scanner(sql);
  const tokens: Token[] = [];
  for (let token = scanner.next(); token; token = scanner.next()) {
    const qualifier = tokens.at(-2);
    if (isName(token) && isName(qualifier) && syntaxOf(tokens.at(-1)) === '.') {
      const value = `${qualifier.value}.${token.value}`;
      tokens.splice(-2, 2, { kind: 'name', value, start: qualifier.start, end: token.end });
    } else tokens.push(token);
  }
  return tokens;
}
