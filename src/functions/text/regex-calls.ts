/** Calls with a constant regular expression, on DuckDB's RE2 where that finds what PostgreSQL does. The host has all others. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { evaluatedOnce, withValue } from '../../translate/evaluate-once.js';
import { type Expr, sharing } from '../../translate/expr.js';
import type { Emit } from '../../translate/library.js';
import { fillTemplate } from '../../translate/routines/emit.js';
import { fail, knownText } from '../shorthand.js';
import { goalOf } from './regex/search.js';
import { type Regex, regexOf } from './regex-syntax.js';

type ByHost = (text: Expr) => Sql;
/** `re2` is the pattern as a constant. */
type ByRe2 = (text: Expr, re2: string, regex: Regex) => Sql;

function known(pattern: Expr, flags: Expr | string): Regex | undefined {
  const [source, options] = [knownText(pattern), typeof flags === 'string' ? flags : knownText(flags)];
  return source === undefined || options === undefined ? undefined : regexOf(source, options);
}

function onEngine(regex: Regex | undefined, text: Expr, byRe2: ByRe2, byHost: ByHost): Sql {
  if (regex?.re2) return byRe2(text, quoteText(regex.re2), regex);
  if (!regex?.asciiRe2) return byHost(text);
  const re2 = quoteText(regex.asciiRe2);
  return evaluatedOnce(
    text,
    (of) => SQL`CASE WHEN strlen(${of}) <> length(${of}) THEN ${byHost(of)} ELSE ${byRe2(of, re2, regex)} END`,
  );
}

const unlessGlobal = (regex: Regex | undefined): Regex | undefined => (regex?.global ? undefined : regex);

/** RE2 finds the same first match as PostgreSQL, unless PostgreSQL may prefer a later one at the same start. */
const sameFirstMatch = (regex: Regex | undefined): Regex | undefined =>
  regex && goalOf(regex) === 'first' ? regex : undefined;

/** It also goes on in the same way, unless a match may be empty: RE2 skips such a one where the last ended. */
function sameMatches(regex: Regex | undefined): Regex | undefined {
  return regex && ''.search((regex.withoutBoundaries ?? regex).js) < 0 ? sameFirstMatch(regex) : undefined;
}

/** For a function that takes no `g` among its flags. */
const searchable = (pattern: Expr, flags: Expr | string, isSame = sameMatches): Regex | undefined =>
  isSame(unlessGlobal(known(pattern, flags)));

export function test(text: Expr, pattern: Expr, flags: Expr): Sql {
  const template = 'CASE WHEN $1 || $2 || $3 IS NOT NULL THEN duckgres_regexp_match($1, $2, $3) IS NOT NULL END';
  return onEngine(
    unlessGlobal(known(pattern, flags)),
    text,
    (of, re2) => SQL`regexp_matches(${of}, ${re2})`,
    (of) => fillTemplate(template, [of, pattern, flags]),
  );
}

export const replace: Emit = (_, text, pattern, replacement, flags) => {
  const regex = known(pattern, flags);
  const written = knownText(replacement);
  const isSimple =
    written !== undefined &&
    [...written.matchAll(/\\(.?)/gs)].every(
      ([, group]) => group === '&' || (Number(group) >= 1 && Number(group) <= (regex?.groups ?? 0)),
    );
  // An empty match that is replaced by nothing makes no difference.
  const isSame = regex?.global && written !== '' ? sameMatches : sameFirstMatch;
  return onEngine(
    isSimple ? isSame(regex) : undefined,
    text,
    (of, re2, { global }) =>
      SQL`regexp_replace(${of}, ${re2}, ${quoteText(written?.replaceAll('\\&', '\\0') ?? '')}${global ? ", 'g'" : ''})`,
    (of) => SQL`duckgres_regexp_replace(${of}, ${pattern}, ${flags}, ${replacement}, 1, -1)`,
  );
};

/** RE2 gives an empty text for a group that took no part, and where nothing matches, so only those rows are looked at again. */
function captured(text: Expr, re2: string, quick: (text: Expr) => Sql, byHost: ByHost): Sql {
  return evaluatedOnce(
    text,
    (of) => SQL`coalesce(${quick(of)}, CASE WHEN regexp_matches(${of}, ${re2}) THEN ${byHost(of)} END)`,
  );
}

const wholeMatch: ByRe2 = (text, re2) =>
  sharing([text], (of) => SQL`CASE WHEN regexp_matches(${of}, ${re2}) THEN regexp_extract(${of}, ${re2}) END`);

function groupText(group: number, byHost: ByHost): ByRe2 {
  if (group === 0) return wholeMatch;
  const quick = (text: Expr, re2: string): Sql =>
    withValue(SQL`regexp_extract(${text}, ${re2}, ${group})`, (found) => SQL`nullif(${found}, '')`);
  return (text, re2) => captured(text, re2, (of) => quick(of, re2), byHost);
}

export const extract: Emit = (_, text, pattern) => {
  const regex = searchable(pattern, '', sameFirstMatch);
  const byHost: ByHost = (of) => SQL`duckgres_regexp_match(${of}, ${pattern}, '')[1]`;
  return onEngine(regex, text, groupText(regex?.groups ? 1 : 0, byHost), byHost);
};

function groupList(text: Expr, re2: string, count: number): Sql {
  if (count <= 1) return SQL`[regexp_extract(${text}, ${re2}, ${count})]`;
  const names = Array.from({ length: count }, (_, index) => `g${index}`);
  return withValue(
    SQL`regexp_extract(${text}, ${re2}, [${names.map(quoteText).join(', ')}])`,
    (found) => SQL`[${SQL.join(names.map((name) => SQL`(${found}).${name}`))}]`,
  );
}

export const firstMatch: Emit = (_, text, pattern, flags) => {
  const byHost: ByHost = (of) => SQL`duckgres_regexp_match(${of}, ${pattern}, ${flags})`;
  const unlessEmpty = (list: Sql): Sql =>
    SQL`CASE WHEN ${list}[1] IS NOT NULL AND NOT list_contains(${list}, '') THEN ${list} END`;
  const byRe2: ByRe2 = (whole, re2, { groups }) =>
    captured(whole, re2, (of) => withValue(groupList(of, re2, groups), unlessEmpty), byHost);
  return onEngine(searchable(pattern, flags, sameFirstMatch), text, byRe2, byHost);
};

/** DuckDB looks for the next separator in what is left of the text, where `^` would match anew. */
export const split: Emit = (_, text, pattern, flags) => {
  const { re2 } = searchable(pattern, flags) ?? {};
  return re2 && !/(?<!\[)\^|\$/.test(re2)
    ? SQL`regexp_split_to_array(${text}, ${quoteText(re2)})`
    : SQL`duckgres_regexp_split(${text}, ${pattern}, ${flags})`;
};

const SPANS = 'duckgres_regexp_spans';

const areOne = (...counts: Expr[]): boolean => counts.every(({ facts }) => facts.constant === 1);

export const count: Emit = (_, text, pattern, start, flags) =>
  onEngine(
    areOne(start) ? searchable(pattern, flags) : undefined,
    text,
    (of, re2) => SQL`CAST(len(regexp_extract_all(${of}, ${re2})) AS INTEGER)`,
    (of) => SQL`CAST(len(${SPANS}(${of}, ${pattern}, ${flags}, ${start}, 0)) // 2 AS INTEGER)`,
  );

export const occurrence = (place: string, least = 1): string =>
  `CASE WHEN ${place} < ${least} THEN ${fail('invalid_parameter_value', 'invalid value for parameter "n"')} ELSE ${place} END`;

const SUBSTRING = `list_transform(
  [${SPANS}($1, $2, $5, $3, $6)[2 * ${occurrence('$4')} - 1:]],
  lambda span: CASE WHEN span[1] > 0 THEN substr($1, span[1], span[2] - span[1]) END
)[1]`;

/** RE2's own function gives no later group. */
const MAX_EXTRACTED_GROUP = 9;

export const substring: Emit = (_, text, pattern, start, nth, flags, subexpression) => {
  const byHost: ByHost = (of) => fillTemplate(SUBSTRING, [of, pattern, start, nth, flags, subexpression]);
  const group = Number(subexpression.facts.constant ?? Number.NaN);
  const place = Number(nth.facts.constant);
  if (areOne(start) && place > 1 && group === 0)
    return onEngine(
      searchable(pattern, flags),
      text,
      (of, re2) => SQL`regexp_extract_all(${of}, ${re2})[${place}]`,
      byHost,
    );
  const regex = areOne(start, nth) ? searchable(pattern, flags, sameFirstMatch) : undefined;
  const hasGroup = regex && group >= 0 && group <= Math.min(regex.groups, MAX_EXTRACTED_GROUP);
  return hasGroup ? onEngine(regex, text, groupText(group, byHost), byHost) : byHost(text);
};

const END_OPTION = `CASE WHEN $5 NOT IN (0, 1) THEN ${fail('invalid_parameter_value', 'invalid value for parameter "endoption"')} ELSE $5 END`;

const POSITION = `list_concat(
  ${SPANS}($1, $2, $6, $3, $7)[2 * ${occurrence('$4')} - 1 + ${END_OPTION}:],
  CASE WHEN $1 || $2 || $3 || $4 || $5 || $6 || $7 IS NOT NULL THEN [0] END
)[1]`;

/** What is left when the first match and all after it are cut off. It is the whole text only if nothing matches. */
const firstPosition: ByRe2 = (text, re2) =>
  evaluatedOnce(text, (of) =>
    withValue(
      SQL`regexp_replace(${of}, '(?:' || ${re2} || ')(?s:.*)', '')`,
      (before) =>
        SQL`CASE WHEN strlen(${before}) = strlen(${of}) THEN 0 ELSE CAST(length(${before}) + 1 AS INTEGER) END`,
    ),
  );

export const position: Emit = (_, text, pattern, start, nth, endOption, flags, group) => {
  const isFirstStart = areOne(start, nth) && endOption.facts.constant === 0 && group.facts.constant === 0;
  return onEngine(isFirstStart ? searchable(pattern, flags) : undefined, text, firstPosition, (of) =>
    fillTemplate(POSITION, [of, pattern, start, nth, endOption, flags, group]),
  );
};
