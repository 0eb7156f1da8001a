import { PgError } from '../../pg/error.js';
import { T } from '../builtin.js';
import { receiveSized } from './array.js';
import { type Codec, sendSized } from './contract.js';
import { TEXT } from './text.js';

export type Pair = readonly [key: string, value: string | null];

const SPACE = String.raw`[ \t\n\r\f]*`;
const word = (ends: string): string =>
  String.raw`(?:"((?:[^"\\]|\\.)*)"|((?:[^"\\ \t\n\r\f${ends.replace(',', '')}]|\\.)(?:[^\\ \t\n\r\f${ends}]|\\.)*))`;
const PAIR = new RegExp(`${SPACE}${word('=')}${SPACE}=>${SPACE}${word(',')}${SPACE}(?:,|$)`, 'sy');

const unescaped = (text: string): string => text.replace(/\\(.)/gs, '$1');
const quoted = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;

export function readPairs(text: string): Pair[] {
  const pairs: Pair[] = [];
  let end = 0;
  PAIR.lastIndex = 0;
  for (let match = PAIR.exec(text); match; match = PAIR.exec(text)) {
    const [, quotedKey, key = '', quotedValue, value = ''] = match;
    pairs.push([unescaped(quotedKey ?? key), /^null$/i.test(value) ? null : unescaped(quotedValue ?? value)]);
    end = PAIR.lastIndex;
  }
  if (text.slice(end).trim() !== '') throw new PgError('syntax_error', `syntax error in hstore: "${text}"`);
  return pairs;
}

/** Shorter keys come first. Of two pairs with one key, the earlier counts. */
export function hstoreText(pairs: readonly Pair[]): string {
  const entries = [...new Map(pairs.toReversed())].map(([key, value]) => ({ bytes: Buffer.from(key), key, value }));
  return entries
    .sort((a, b) => a.bytes.length - b.bytes.length || Buffer.compare(a.bytes, b.bytes))
    .map(({ key, value }) => `${quoted(key)}=>${value === null ? 'NULL' : quoted(value)}`)
    .join(', ');
}

export const HSTORE: Codec = {
  parse: (text) => hstoreText(readPairs(text)),
  print: String,
  receive(input, _, format) {
    const next = (): string | null => receiveSized(TEXT, input, T.text, format)?.toString() ?? null;
    const pairs: Pair[] = [];
    for (let count = input.uint32(); count > 0; count--) {
      const key = next();
      if (key === null) throw new PgError('null_value_not_allowed', 'null value not allowed for hstore key');
      pairs.push([key, next()]);
    }
    return hstoreText(pairs);
  },
  send(value, out, _, format) {
    const pairs = readPairs(String(value));
    out.int32(pairs.length);
    for (const text of pairs.flat()) sendSized(TEXT, text, out, T.text, format);
  },
};
