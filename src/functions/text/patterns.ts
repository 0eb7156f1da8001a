/** LIKE, SIMILAR TO and regular expressions. */

import { PgError } from '../../pg/error.js';
import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { constant, type Expr } from '../../translate/expr.js';
import {
  type Call,
  type Emit,
  type Emitter,
  hostFunction,
  type Library,
  operator,
  scalar,
  setReturning,
} from '../../translate/library.js';
import { fillTemplate } from '../../translate/routines/emit.js';
import { T } from '../../types/builtin.js';
import { all, fail, knownText, textExpr } from '../shorthand.js';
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

/** RE2 finds the same text as PostgreSQL unless it must choose among alternatives, or can match nothing. */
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

const extract: Emit = (_, text, pattern) => {
  const regex = known(pattern, '');
  const re2 = sameInRe2(regex);
  const template = 'CASE WHEN regexp_matches($1, $2) THEN regexp_extract($1, $2) END';
  return re2 && regex?.groups === 0
    ? fillTemplate(template, [text, textExpr(SQL.constant(re2))])
    : SQL`duckgres_regexp_match(${text}, ${pattern}, '')[1]`;
};

const OPERATORS = {
  '~~': like('LIKE'),
  '!~~': like('NOT LIKE'),
  '~~*': like('ILIKE'),
  '!~~*': like('NOT ILIKE'),
  '~': matching(''),
  '!~': matching('', 'NOT '),
  '~*': matching('i'),
  '!~*': matching('i', 'NOT '),
};

/** A pattern sees the spaces that pad a char(n). */
const padded =
  (emit: Emitter) =>
  (call: Call, text: Expr, pattern: Expr): Sql | Expr =>
    emit(call, textExpr(call.text(text)), pattern);

const occurrence = (place: string): string =>
  `CASE WHEN ${place} < 1 THEN ${fail('invalid_parameter_value', 'invalid value for parameter "n"')} ELSE ${place} END`;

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
      "regexp_match(text, text, text = '') _text": 'duckgres_regexp_match($*)',
      "regexp_replace(text, text, text, text = '') text": replace,
      "regexp_replace(text, text, text, int4, int4 = -1, text = '') text":
        'duckgres_regexp_replace($1, $2, $6, $3, $4, $5)',
      "regexp_split_to_array(text, text, text = '') _text": 'duckgres_regexp_split($*)',
      "regexp_count(text, text, int4 = 1, text = '') int4": `CAST(len(${SPANS}($1, $2, $4, $3, 0)) // 2 AS INTEGER)`,
      "regexp_instr(text, text, int4 = 1, int4 = 1, int4 = 0, text = '', int4 = 0) int4": `list_concat(
        ${SPANS}($1, $2, $6, $3, $7)[2 * ${occurrence('$4')} - 1 + $5:],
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
    setReturning("regexp_split_to_table(text, text, text = '') text", 'duckgres_regexp_split($*)'),
  ],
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
