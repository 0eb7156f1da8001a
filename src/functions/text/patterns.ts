/** LIKE, SIMILAR TO and regular expressions. */

import { PgError } from '../../pg/error.js';
import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { evaluatedOnce, withValue } from '../../translate/evaluate-once.js';
import { constant, Expr } from '../../translate/expr.js';
import {
  type Call,
  type Emit,
  type Emitter,
  hostFunction,
  type Library,
  operator,
  type Routine,
  scalar,
  setReturning,
} from '../../translate/library.js';
import { fillTemplate } from '../../translate/routines/emit.js';
import { T } from '../../types/builtin.js';
import { withCollation } from '../../types/collations.js';
import { all, fail, knownText, textExpr } from '../shorthand.js';
import { loweredByCollation, textToSearch } from './letter-case.js';
import { prefersLongest } from './regex/search.js';
import { REGEX_HOST } from './regex-match.js';
import { type Regex, regexOf, similarToRegex } from './regex-syntax.js';

/** Respells a LIKE pattern so that its escape character is the backslash. */
function likePattern(pattern: string, escapeCharacter: string): string {
  if ([...escapeCharacter].length > 1) throw new PgError('invalid_escape_sequence', 'invalid escape string');
  let isEscaped = false;
  return pattern.replace(/./gsu, (character) => {
    const wasEscaped = isEscaped;
    isEscaped = !wasEscaped && character === escapeCharacter;
    return isEscaped ? '\\' : character === '\\' && !wasEscaped ? '\\\\' : character;
  });
}

/** Folded at translation where it can be, so that the operator around it sees a constant. */
function respelled(host: string, respell: (pattern: string, escapeCharacter: string) => string): Emit {
  return (_, pattern, escapeCharacter) => {
    const [a, b] = [knownText(pattern), knownText(escapeCharacter)];
    return a === undefined || b === undefined
      ? SQL`${host}(${pattern}, ${escapeCharacter})`
      : constant(T.text, respell(a, b));
  };
}

/** DuckDB optimises only a LIKE that has no ESCAPE. */
function like(word: string): Emitter {
  return (_, text, pattern) =>
    SQL`(${text} ${word} ${pattern}${knownText(pattern)?.includes('\\') === false ? '' : " ESCAPE '\\'"})`;
}

function likeIgnoringCase(not: string): Emitter {
  return (call, text, pattern) => {
    const [a, b] = loweredByCollation([text, pattern]) ?? [];
    return a && b ? like(`${not}LIKE`)(call, textExpr(a), textExpr(b)) : like(`${not}ILIKE`)(call, text, pattern);
  };
}

/** For a routine whose first two arguments are a text and a regular expression. */
function underCollation(routine: Routine): Routine {
  const { emit, signature } = routine;
  if (!/^(?:!?~\*?\(|regexp_|substring\(text, text\))/.test(signature)) return routine;
  const checked: Emitter = (call, text, pattern, ...others) => {
    const args = [textToSearch(text, pattern), pattern, ...others];
    return typeof emit === 'string' ? fillTemplate(emit, args) : emit(call, ...args);
  };
  return { ...routine, emit: checked };
}

function known(pattern: Expr, flags: Expr | string): Regex | undefined {
  const [source, options] = [knownText(pattern), typeof flags === 'string' ? flags : knownText(flags)];
  return source === undefined || options === undefined ? undefined : regexOf(source, options);
}

function test(text: Expr, pattern: Expr, flags: Expr): Sql {
  const regex = known(pattern, flags);
  if (regex?.re2 && !regex.global) return SQL`regexp_matches(${text}, ${quoteText(regex.re2)})`;
  return fillTemplate('CASE WHEN $1 || $2 || $3 IS NOT NULL THEN duckgres_regexp_match($1, $2, $3) IS NOT NULL END', [
    text,
    pattern,
    flags,
  ]);
}

const matching =
  (flags: string, prefix = ''): Emitter =>
  (_, text, pattern) =>
    SQL`(${prefix}${test(text, pattern, constant(T.text, flags))})`;

/** RE2 finds the same text as PostgreSQL unless a later alternative may be longer, or it can match nothing. */
function sameInRe2(regex: Regex | undefined): string | undefined {
  return regex?.re2 && !prefersLongest(regex) && ''.search(regex.js) < 0 ? quoteText(regex.re2) : undefined;
}

const replace: Emit = (_, text, pattern, replacement, flags) => {
  const regex = known(pattern, flags);
  const re2 = sameInRe2(regex);
  const written = knownText(replacement);
  const isSimple =
    written !== undefined &&
    [...written.matchAll(/\\(.?)/gs)].every(([, group]) => Number(group) >= 1 && Number(group) <= (regex?.groups ?? 0));
  return re2 && isSimple
    ? SQL`regexp_replace(${text}, ${re2}, ${replacement}${regex?.global ? ", 'g'" : ''})`
    : SQL`duckgres_regexp_replace(${text}, ${pattern}, ${flags}, ${replacement}, 1, -1)`;
};

/** RE2 gives an empty text for a group that took no part, and where nothing matches, so only those rows are looked at again. */
function captured(text: Expr, re2: string, quick: (text: Expr) => Sql, byHost: (text: Expr) => Sql): Sql {
  return evaluatedOnce(
    text,
    (of) => SQL`coalesce(${quick(of)}, CASE WHEN regexp_matches(${of}, ${re2}) THEN ${byHost(of)} END)`,
  );
}

const extract: Emit = (_, text, pattern) => {
  const regex = known(pattern, '');
  const re2 = sameInRe2(regex);
  const byHost = (of: Expr): Sql => SQL`duckgres_regexp_match(${of}, ${pattern}, '')[1]`;
  if (!re2) return byHost(text);
  if (regex?.groups === 0)
    return fillTemplate('CASE WHEN regexp_matches($1, $2) THEN regexp_extract($1, $2) END', [
      text,
      textExpr(SQL.constant(re2)),
    ]);
  const quick = (of: Expr): Sql =>
    withValue(SQL`regexp_extract(${of}, ${re2}, 1)`, (group) => SQL`nullif(${group}, '')`);
  return captured(text, re2, quick, byHost);
};

const firstMatch: Emit = (_, text, pattern, flags) => {
  const regex = known(pattern, flags);
  const re2 = sameInRe2(regex);
  const byHost = (of: Expr): Sql => SQL`duckgres_regexp_match(${of}, ${pattern}, ${flags})`;
  if (!regex || !re2 || regex.global) return byHost(text);
  const names = Array.from({ length: regex.groups }, (_, index) => `g${index}`);
  const groups = (of: Expr): Sql =>
    names.length <= 1
      ? SQL`[regexp_extract(${of}, ${re2}, ${names.length})]`
      : withValue(
          SQL`regexp_extract(${of}, ${re2}, [${names.map(quoteText).join(', ')}])`,
          (found) => SQL`[${SQL.join(names.map((name) => SQL`(${found}).${name}`))}]`,
        );
  const quick = (of: Expr): Sql =>
    withValue(
      groups(of),
      (list) => SQL`CASE WHEN ${list}[1] IS NOT NULL AND NOT list_contains(${list}, '') THEN ${list} END`,
    );
  return captured(text, re2, quick, byHost);
};

/** DuckDB looks for the next separator in what is left of the text, where `^` would match anew. */
const split: Emit = (_, text, pattern, flags) => {
  const regex = known(pattern, flags);
  const re2 = sameInRe2(regex);
  return re2 && !regex?.global && !/(?<!\[)\^|\$/.test(re2)
    ? SQL`regexp_split_to_array(${text}, ${re2})`
    : SQL`duckgres_regexp_split(${text}, ${pattern}, ${flags})`;
};

const count: Emit = (_, text, pattern, start, flags) => {
  const regex = known(pattern, flags);
  const re2 = sameInRe2(regex);
  return re2 && !regex?.global && start.facts.constant === 1
    ? SQL`CAST(len(regexp_extract_all(${text}, ${re2})) AS INTEGER)`
    : SQL`CAST(len(${SPANS}(${text}, ${pattern}, ${flags}, ${start}, 0)) // 2 AS INTEGER)`;
};

const OPERATORS = {
  '~~': like('LIKE'),
  '!~~': like('NOT LIKE'),
  '~~*': likeIgnoringCase(''),
  '!~~*': likeIgnoringCase('NOT '),
  '~': matching(''),
  '!~': matching('', 'NOT '),
  '~*': matching('i'),
  '!~*': matching('i', 'NOT '),
};

/** A pattern sees the spaces that pad a char(n). */
const padded =
  (emit: Emitter) =>
  (call: Call, text: Expr, pattern: Expr): Sql | Expr =>
    emit(call, new Expr(call.text(text), withCollation(T.text, text.type.collation)), pattern);

const occurrence = (place: string, least = 1): string =>
  `CASE WHEN ${place} < ${least} THEN ${fail('invalid_parameter_value', 'invalid value for parameter "n"')} ELSE ${place} END`;

const END_OPTION = `CASE WHEN $5 NOT IN (0, 1) THEN ${fail('invalid_parameter_value', 'invalid value for parameter "endoption"')} ELSE $5 END`;

const SPANS = 'duckgres_regexp_spans';

export const PATTERNS: Library = {
  routines: [
    ...Object.entries(OPERATORS).flatMap(([symbol, emit]) => [
      operator(`${symbol}(text, text) bool`, emit),
      operator(`${symbol}(bpchar, text) bool`, padded(emit)),
    ]),
    ...all(scalar, {
      'like_escape(text, text) text': respelled('duckgres_like_pattern', likePattern),
      "similar_to_escape(text, text = '\\') text": respelled('duckgres_similar_pattern', similarToRegex),
      'substring(text, text) text': extract,
      'substring(text, text, text) text': (call, text, pattern, escapeCharacter) =>
        call.invoke('substring', text, call.invoke('similar_to_escape', pattern, escapeCharacter)),
      "regexp_like(text, text, text = '') bool": (_, text, pattern, flags) => test(text, pattern, flags),
      "regexp_match(text, text, text = '') _text": firstMatch,
      "regexp_replace(text, text, text, text = '') text": replace,
      'regexp_replace(text, text, text, int4) text': "duckgres_regexp_replace($1, $2, '', $3, $4, 1)",
      "regexp_replace(text, text, text, int4, int4, text = '') text": `duckgres_regexp_replace($1, $2, $6, $3, $4, ${occurrence('$5', 0)})`,
      "regexp_split_to_array(text, text, text = '') _text": split,
      "regexp_count(text, text, int4 = 1, text = '') int4": count,
      "regexp_instr(text, text, int4 = 1, int4 = 1, int4 = 0, text = '', int4 = 0) int4": `list_concat(
        ${SPANS}($1, $2, $6, $3, $7)[2 * ${occurrence('$4')} - 1 + ${END_OPTION}:],
        CASE WHEN $1 || $2 || $3 || $4 || $5 || $6 || $7 IS NOT NULL THEN [0] END
      )[1]`,
      "regexp_substr(text, text, int4 = 1, int4 = 1, text = '', int4 = 0) text": `list_transform(
        [${SPANS}($1, $2, $5, $3, $6)[2 * ${occurrence('$4')} - 1:]],
        lambda span: CASE WHEN span[1] > 0 THEN substr($1, span[1], span[2] - span[1]) END
      )[1]`,
    }),
    setReturning(
      "regexp_matches(text, text, text = '') _text",
      'CAST(CAST(duckgres_regexp_matches($*) AS JSON) AS VARCHAR[][])',
    ),
    setReturning("regexp_split_to_table(text, text, text = '') text", split),
  ].map(underCollation),
  hostFunctions: [
    ...REGEX_HOST,
    hostFunction(
      { name: 'duckgres_like_pattern', parameters: ['VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
      (_, pattern, escapeCharacter) => likePattern(pattern, escapeCharacter),
    ),
    hostFunction(
      { name: 'duckgres_similar_pattern', parameters: ['VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
      (_, pattern, escapeCharacter) => similarToRegex(pattern, escapeCharacter),
    ),
  ],
};
