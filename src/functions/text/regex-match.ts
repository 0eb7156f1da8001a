/** Matching in JavaScript, for what RE2 cannot do. */

import { PgError } from '../../pg/error.js';
import { hostFunction } from '../../translate/library.js';
import { type Match, matches } from './regex/search.js';
import { type Regex, regexOf } from './regex-syntax.js';

function firstOrAll(regex: Regex, text: string, from = 0): Match[] {
  if (regex.global) return [...matches(regex, text, from)];
  const [first] = matches(regex, text, from);
  return first ? [first] : [];
}

function offsetOf(text: string, start: number): number {
  if (start < 1) throw new PgError('invalid_parameter_value', `invalid value for parameter "start": ${start}`);
  if (start === 1) return 0;
  const characters = [...text];
  return start > characters.length + 1 ? text.length + 1 : characters.slice(0, start - 1).join('').length;
}

function withoutGlobal(pattern: string, flags: string): Regex {
  const regex = regexOf(pattern, flags);
  if (regex.global) throw new PgError('invalid_parameter_value', 'this function does not support the "global" option');
  return regex;
}

const captures = (match: Match): (string | null)[] =>
  match.length > 1 ? match.slice(1).map((group) => group ?? null) : [match[0]];

function filledIn(replacement: string, match: Match): string {
  if (!replacement.includes('\\')) return replacement;
  return replacement.replace(/\\([1-9&\\])/g, (_, what) =>
    what === '\\' ? what : (match[what === '&' ? 0 : Number(what)] ?? ''),
  );
}

function replaced(text: string, found: readonly Match[], replacement: string): string {
  let [result, at] = ['', 0];
  for (const match of found) {
    result += text.slice(at, match.index) + filledIn(replacement, match);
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
    (_, text, pattern, flags, start, group) => {
      if (group < 0) throw new PgError('invalid_parameter_value', `invalid value for parameter "subexpr": ${group}`);
      return [...matches(withoutGlobal(pattern, flags), text, offsetOf(text, start))].flatMap(
        ({ indices }) => indices?.[group]?.map((offset) => [...text.slice(0, offset)].length + 1) ?? [0, 0],
      );
    },
  ),
];
