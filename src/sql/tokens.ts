/** The smallest parts of the DuckDB SQL that the server writes. */

/** The words that change what an expression is. The server always writes them in this case. */
const KEYWORDS = ['SELECT', 'FROM', 'OVER', 'lambda'] as const;

export type Keyword = (typeof KEYWORDS)[number];

export type Token = { readonly text: string } & (
  | { readonly kind: 'constant' | 'other' }
  | { readonly kind: 'keyword'; readonly text: Keyword }
  /** A column of a FROM item. `name` is DuckDB's, without quotes. */
  | { readonly kind: 'column'; readonly alias: string | undefined; readonly name: string }
  /** Quoted names joined by dots, such as a table's full name. */
  | { readonly kind: 'name'; readonly path: readonly string[] }
  /** A function's name and opening parenthesis; also the closing one, if it has no arguments. */
  | { readonly kind: 'call'; readonly name: string }
  /** `$p1` is a statement's parameter. `$1` and `$*` are a template's placeholders. */
  | { readonly kind: 'parameter'; readonly name: string }
);

const QUOTED_NAME = /(?:"[^"]*")+/g;

const TOKEN = new RegExp(
  [
    "(?<constant>(?:'[^']*')+)",
    String.raw`(?<name>${QUOTED_NAME.source}(?:\.${QUOTED_NAME.source})*)`,
    String.raw`\$(?<parameter>p?\d+|\*)`,
    String.raw`(?<![\w.])(?<call>[a-z_]\w*)\(\)?`,
    String.raw`(?<![\w.])(?:${KEYWORDS.join('|')})\b`,
  ].join('|'),
  'g',
);

const unquoted = (name: string): string => name.slice(1, -1).replaceAll('""', '"');

function tokenOf({ 0: text, groups = {} }: RegExpExecArray): Token {
  if (groups.name) return { kind: 'name', text, path: (text.match(QUOTED_NAME) ?? []).map(unquoted) };
  if (groups.parameter) return { kind: 'parameter', text, name: groups.parameter };
  if (groups.call) return { kind: 'call', text, name: groups.call };
  const keyword = KEYWORDS.find((word) => word === text);
  return keyword ? { kind: 'keyword', text: keyword } : { kind: 'constant', text };
}

/** Most texts are the short bits between the parts of a template, which come again and again. */
const [MAX_REMEMBERED, MAX_REMEMBERED_LENGTH] = [2000, 12];
const remembered = new Map<string, readonly Token[]>();

/**
 * Cuts up a template or a stored definition. A user's text stands there only in quotes, and what is in quotes is one
 * token whatever it says. It is not for a client's SQL, which has comments and other ways to quote.
 */
export function tokenize(text: string): readonly Token[] {
  if (text.length > MAX_REMEMBERED_LENGTH) return scan(text);
  const tokens = remembered.get(text) ?? scan(text);
  if (remembered.size < MAX_REMEMBERED) remembered.set(text, tokens);
  return tokens;
}

function scan(text: string): Token[] {
  const tokens: Token[] = [];
  let at = 0;
  for (const match of text.matchAll(TOKEN)) {
    if (match.index > at) tokens.push({ kind: 'other', text: text.slice(at, match.index) });
    tokens.push(tokenOf(match));
    at = match.index + match[0].length;
  }
  if (at < text.length) tokens.push({ kind: 'other', text: text.slice(at) });
  return tokens;
}

/** Puts a template's text on one line, so that its layout in the source does not show in stored SQL. */
export function unfolded(text: string): string {
  return text.includes('\n') ? text.replace(/(?<=[([])\n\s*|\n\s*(?=[)\]])/g, '').replace(/\n\s*/g, ' ') : text;
}
