/** The words, numbers and strings of a SQL/JSON path. */

import { PgError } from '../../pg/error.js';
import { decimalText, parseDecimal } from '../decimal.js';

export interface PathToken {
  readonly kind: 'symbol' | 'word' | 'string' | 'variable' | 'integer' | 'number';
  /** With its escapes read. */
  readonly text: string;
}

const NAME_CHARACTER = String.raw`[^?%$.[\]{}()|&!=<>@#,*:\-+/\\" \t\n\r\f]`;
const QUOTED = String.raw`"(?:[^"\\]|\\[^])*"`;

const TOKEN = new RegExp(
  [
    String.raw`(?<blank>[ \t\n\r\f]+|/\*[^]*?\*/)`,
    `(?<string>${QUOTED})`,
    String.raw`\$(?<variable>${QUOTED}|${NAME_CHARACTER}+)`,
    String.raw`(?<number>(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)(?<junk>${NAME_CHARACTER})?`,
    String.raw`(?<word>(?:${NAME_CHARACTER}|\\u\{\w*\}|\\[^])+)`,
    String.raw`&&|\|\||[=!<>]=|<>|\*\*|[^]`,
  ].join('|'),
  'g',
);

const ESCAPE = /\\(?:u\{([\da-fA-F]{1,6})\}|u([\da-fA-F]{4})|x([\da-fA-F]{2})|([\s\S]))/g;
const CONTROLS: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

export const pathSyntaxError = (message = 'syntax error in jsonpath input'): PgError =>
  new PgError('syntax_error', message);

function unescaped(written: string): string {
  const text = written.replace(ESCAPE, (_, braced?: string, four?: string, two?: string, other = '') => {
    const code = Number.parseInt(braced ?? four ?? two ?? '', 16);
    if (other === 'u' || other === 'x' || code > 0x10ffff) throw pathSyntaxError('invalid escape in jsonpath input');
    return other === '' ? String.fromCodePoint(code) : (CONTROLS[other] ?? other);
  });
  if (text.includes('\0')) throw new PgError('untranslatable_character', 'unsupported Unicode escape sequence');
  if (/\p{Surrogate}/u.test(text))
    throw new PgError('invalid_text_representation', 'invalid input syntax for type jsonpath');
  return text;
}

const unquoted = (text: string): string => (text.startsWith('"') ? unescaped(text.slice(1, -1)) : text);

export function pathTokens(path: string): PathToken[] {
  return [...path.matchAll(TOKEN)].flatMap(({ 0: text, groups = {} }): PathToken | [] => {
    if (groups.blank) return [];
    if (groups.junk)
      throw pathSyntaxError(`trailing junk after numeric literal at or near "${text}" of jsonpath input`);
    const number = groups.number && parseDecimal(text);
    if (number) return { kind: /^\d+$/.test(text) ? 'integer' : 'number', text: decimalText(number) };
    if (groups.string) return { kind: 'string', text: unquoted(text) };
    if (groups.variable) return { kind: 'variable', text: unquoted(groups.variable) };
    return groups.word ? { kind: 'word', text: unescaped(text) } : { kind: 'symbol', text };
  });
}
