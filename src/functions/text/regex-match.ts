/** Matching in JavaScript, for what RE2 cannot do. */

import { PgError } from '../../pg/error.js';
import { hostFunction } from '../../translate/library.js';
import { type Regex, regexOf } from './regex-syntax.js';

/** PostgreSQL takes the longest match where JavaScript takes the first alternative that matches. */
export const prefersLongest = ({ js: { source } }: Regex): boolean =>
  source.includes('|') && !/[*+?}]\?|\(\?<?[=!]/.test(source);

/** A longer alternative is looked for only this far, so that the search stays near linear. */
const LONGER_WITHIN = 256;

function longestFrom(js: RegExp, text: string, match: RegExpExecArray): RegExpExecArray {
  if (match[0].length > LONGER_WITHIN) return match;
  // The lookbehind refuses a match that ends no later than the one in hand.
  const end = [...text.slice(0, match.index + match[0].length)].length;
  const further = new RegExp(`(?:${js.source})(?<=[^]{${end + 1}})`, js.flags.replace('g', 'y'));
  further.lastIndex = match.index;
  const longer = further.exec(text);
  return longer ? longestFrom(js, text, longer) : match;
}

function* matches(regex: Regex, text: string, from = 0): Generator<RegExpExecArray> {
  const { js } = regex;
  for (let at = from; at <= text.length; ) {
    js.lastIndex = at;
    const first = js.exec(text);
    if (!first) return;
    const match = prefersLongest(regex) ? longestFrom(js, text, first) : first;
    yield match;
    at = match.index + (match[0].length || ((text.codePointAt(match.index) ?? 0) > 0xffff ? 2 : 1));
  }
}

function firstOrAll(regex: Regex, text: string, from = 0): RegExpExecArray[] {
  const found = matches(regex, text, from);
  return regex.global ? [...found] : [found.next().value].filter(Boolean);
}

function offsetOf(text: string, start: number): number {
  if (start < 1) throw new PgError('invalid_parameter_value', `invalid value for parameter "start": ${start}`);
  const characters = [...text];
  return start > characters.length + 1 ? text.length + 1 : characters.slice(0, start - 1).join('').length;
}

function withoutGlobal(pattern: string, flags: string): Regex {
  const regex = regexOf(pattern, flags);
  if (regex.global) throw new PgError('invalid_parameter_value', 'this function does not support the "global" option');
  return regex;
}

const captures = (match: RegExpExecArray): (string | null)[] =>
  match.length > 1 ? match.slice(1).map((group) => group ?? null) : [match[0]];

function replaced(text: string, found: readonly RegExpExecArray[], replacement: string): string {
  let [result, at] = ['', 0];
  for (const match of found) {
    result +=
      text.slice(at, match.index) +
      replacement.replace(/\\([1-9&\\])/g, (_, what) =>
        what === '\\' ? what : (match[what === '&' ? 0 : Number(what)] ?? ''),
      );
    at = match.index + match[0].length;
  }
  return result + text.slice(at);
}

const SEARCH = ['VARCHAR', 'VARCHAR', 'VARCHAR'] as const;

export const REGEX_HOST = [
  hostFunction(
    { name: 'duckgres_regexp_match', parameters: SEARCH, returns: 'VARCHAR[]' },
    (_, text, pattern, flags) => {
      const [match] = firstOrAll(withoutGlobal(pattern, flags), text);
      return match ? captures(match) : null;
    },
  ),
  hostFunction({ name: 'duckgres_regexp_matches', parameters: SEARCH, returns: 'VARCHAR' }, (_, text, pattern, flags) =>
    JSON.stringify(firstOrAll(regexOf(pattern, flags), text).map(captures)),
  ),
  hostFunction(
    { name: 'duckgres_regexp_replace', parameters: [...SEARCH, 'VARCHAR', 'INTEGER', 'INTEGER'], returns: 'VARCHAR' },
    (_, text, pattern, flags, replacement, start, nth) => {
      const regex = regexOf(pattern, flags);
      const from = offsetOf(text, start);
      const found = nth < 0 ? firstOrAll(regex, text, from) : [...matches(regex, text, from)];
      return replaced(text, nth > 0 ? found.slice(nth - 1, nth) : found, replacement);
    },
  ),
  hostFunction(
    { name: 'duckgres_regexp_split', parameters: SEARCH, returns: 'VARCHAR[]' },
    (_, text, pattern, flags) => {
      const parts: string[] = [];
      let at = 0;
      for (const { index, 0: separator } of matches(withoutGlobal(pattern, flags), text)) {
        if (separator === '' && (index === at || index === text.length)) continue;
        parts.push(text.slice(at, index));
        at = index + separator.length;
      }
      return [...parts, text.slice(at)];
    },
  ),
  /** The start and the end of one group of each match, in characters from 1; 0 and 0 where it took no part. */
  hostFunction(
    { name: 'duckgres_regexp_spans', parameters: [...SEARCH, 'INTEGER', 'INTEGER'], returns: 'INTEGER[]' },
    (_, text, pattern, flags, start, group) =>
      [...matches(withoutGlobal(pattern, flags), text, offsetOf(text, start))].flatMap(
        ({ indices }) => indices?.[group]?.map((offset) => [...text.slice(0, offset)].length + 1) ?? [0, 0],
      ),
  ),
];
