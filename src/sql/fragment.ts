import { quoteName } from '../pg/quote.js';
import { type Keyword, type Token, tokenize, unfolded } from './tokens.js';

/**
 * What may stand in an `SQL` template. A string is SQL of the server's own: a keyword, a type, or something already
 * quoted. `undefined` is allowed for a member of a list that is known to be there, and is an error if it is not.
 */
export type SqlPart = Sql | { readonly sql: Sql } | string | number | bigint | boolean | undefined;

type Piece = Sql | Token;

export type Replacement = (piece: Token | Sql) => Sql | undefined;

/** A piece of DuckDB SQL that knows what it is made of. Ask it, and never search its text. */
export class Sql {
  /** The server's own text is cut into tokens only when something is asked. */
  readonly #parts: readonly (Piece | string)[];
  #tokenized: readonly Piece[] | undefined;
  #keywords: Partial<Record<Keyword, boolean>> | undefined;
  #calls: ReadonlySet<string> | undefined;
  readonly text: string;

  constructor(parts: readonly (Piece | string)[]) {
    this.#parts = parts;
    let text = '';
    for (const part of parts) text += typeof part === 'string' ? part : part.text;
    this.text = text;
  }

  get #pieces(): readonly Piece[] {
    if (this.#tokenized) return this.#tokenized;
    const pieces: Piece[] = [];
    for (const part of this.#parts) {
      if (typeof part !== 'string') pieces.push(part);
      else for (const token of tokenize(part)) pieces.push(token);
    }
    this.#tokenized = pieces;
    return pieces;
  }

  get isEmpty(): boolean {
    return this.text === '';
  }

  get isColumn(): boolean {
    const [only, another] = this.#parts;
    return (
      another === undefined &&
      typeof only === 'object' &&
      (only instanceof Sql ? only.isColumn : only.kind === 'column')
    );
  }

  /** The names of the functions that it calls. */
  get calls(): ReadonlySet<string> {
    this.#calls ??= new Set(
      this.tokens()
        .filter((token) => token.kind === 'call')
        .map(({ name }) => name),
    );
    return this.#calls;
  }

  /** Whether it calls a function whose name starts so. Most SQL lacks the word altogether, and is then not cut into tokens. */
  callsAnyOf(prefix: string): boolean {
    return this.text.includes(prefix) && [...this.calls].some((name) => name.startsWith(prefix));
  }

  equals(other: Sql | undefined): boolean {
    return this.text === other?.text;
  }

  has(keyword: Keyword): boolean {
    this.#keywords ??= {};
    this.#keywords[keyword] ??= this.#parts.some((part) => {
      if (part instanceof Sql) return part.has(keyword);
      const tokens = typeof part !== 'string' ? [part] : part.includes(keyword) ? tokenize(part) : [];
      return tokens.some(({ kind, text }) => kind === 'keyword' && text === keyword);
    });
    return this.#keywords[keyword];
  }

  /** Whether it was built from a fragment equal to `other`, or is one. */
  contains(other: Sql): boolean {
    if (this.text.length <= other.text.length) return this.equals(other);
    return this.#parts.some((part) => part instanceof Sql && part.contains(other));
  }

  /** All but those of the kind `other`, unless `withOthers`. */
  tokens(withOthers = false, found: Token[] = []): Token[] {
    for (const piece of this.#pieces) {
      if (piece instanceof Sql) piece.tokens(withOthers, found);
      else if (withOthers || piece.kind !== 'other') found.push(piece);
    }
    return found;
  }

  /** Puts what `replacement` gives in place of a token or an inner fragment. A replacement is not looked into. */
  substitute(replacement: Replacement): Sql {
    const whole = replacement(this);
    if (whole) return whole;
    const before = this.#pieces;
    const after = before.map((piece) =>
      piece instanceof Sql ? piece.substitute(replacement) : (replacement(piece) ?? piece),
    );
    return after.every((piece, index) => piece === before[index]) ? this : new Sql(after);
  }

  /** As `substitute`, but faster, since it sees no tokens. */
  replaceFragments(replacement: (fragment: Sql) => Sql | undefined): Sql {
    const whole = replacement(this);
    if (whole) return whole;
    const before = this.#parts;
    const after = before.map((part) => (part instanceof Sql ? part.replaceFragments(replacement) : part));
    return after.every((part, index) => part === before[index]) ? this : new Sql(after);
  }

  replaceTokens(replacement: (token: Token) => Sql | undefined): Sql {
    return this.substitute((piece) => (piece instanceof Sql ? undefined : replacement(piece)));
  }

  /** An untagged template would lose the parts without a word. */
  toString(): never {
    throw new TypeError('a fragment belongs in an SQL`…` template; its text is `text`');
  }
}

/** Neighbouring text is joined, so that `${name}(` is read as one call. */
function append(parts: (Sql | string)[], part: SqlPart): void {
  if (part === undefined) throw new TypeError('a part of the SQL is missing');
  const last = parts.at(-1);
  if (typeof part === 'object') parts.push(part instanceof Sql ? part : part.sql);
  else if (typeof last === 'string') parts[parts.length - 1] = last + part;
  else if (part !== '') parts.push(String(part));
}

function assembled(parts: (Sql | string)[]): Sql {
  const [only] = parts;
  return parts.length === 1 && only instanceof Sql ? only : new Sql(parts);
}

const unfoldedTemplates = new WeakMap<TemplateStringsArray, readonly string[]>();

/** Builds a fragment. The template may span lines. */
export function SQL(texts: TemplateStringsArray, ...values: readonly SqlPart[]): Sql {
  const parts: (Sql | string)[] = [];
  let lines = unfoldedTemplates.get(texts);
  if (!lines) {
    lines = texts.map(unfolded);
    unfoldedTemplates.set(texts, lines);
  }
  for (let index = 0; index < lines.length; index++) {
    append(parts, lines[index]);
    if (index < values.length) append(parts, values[index]);
  }
  return assembled(parts);
}

SQL.empty = new Sql([]);

SQL.join = (items: Iterable<SqlPart>, separator: Sql | string = ', '): Sql => {
  const parts: (Sql | string)[] = [];
  let isFirst = true;
  for (const item of items) {
    if (!isFirst) append(parts, separator);
    append(parts, item);
    isFirst = false;
  }
  return assembled(parts);
};

/** One part as a fragment: the text of a stored definition, say. */
SQL.of = (part: SqlPart): Sql => SQL.join([part]);

/** A value, already written as a DuckDB constant. */
SQL.constant = (text: string): Sql => new Sql([{ kind: 'constant', text }]);

/** A client's own statement in DuckDB's dialect, of which nothing is known. */
SQL.opaque = (text: string): Sql => new Sql([{ kind: 'other', text }]);

/** A column under a user's name for it. */
SQL.column = (alias: string | undefined, name: string): Sql =>
  new Sql([{ kind: 'column', alias, name, text: `${alias ? `${alias}.` : ''}${quoteName(name)}` }]);

/** A column of a subquery, which calls them `c1`, `c2`… */
SQL.numberedColumn = (alias: string, number: number): Sql =>
  new Sql([{ kind: 'column', alias, name: `c${number}`, text: `${alias}.c${number}` }]);

export const textOf = (sql: Sql | string): string => (typeof sql === 'string' ? sql : sql.text);
