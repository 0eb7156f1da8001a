import { PgError } from '../../pg/error.js';
import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { typeName } from '../../translate/coercion/coerce.js';
import type { Expr } from '../../translate/expr.js';
import { constant } from '../../translate/expr.js';
import {
  type Call,
  type Emit,
  hostFunction,
  type Library,
  operator,
  scalar,
  setReturning,
} from '../../translate/library.js';
import { nameParts, quoteIfNeeded } from '../../translate/parse/parser.js';
import { fillTemplate } from '../../translate/routines/emit.js';
import { T } from '../../types/builtin.js';
import { collationOf } from '../../types/collations.js';
import { all, fail, knownText } from '../shorthand.js';
import { CHANGE_CASE, changingCase } from './letter-case.js';

const shown = (call: Call, values: readonly Expr[]): Sql => SQL.join(values.map((value) => call.text(value)));
const isAtLeast = ({ facts }: Expr, least: number): boolean => Number(facts.constant) >= least;

const isLowerCase = (code: number): boolean => code >= 0x61 && code <= 0x7a;

/** Each letter stays one letter, as in the C library: `ß` has no capital, and `İ` becomes `i`. */
function capitalized(word: string): string {
  const [first = '', ...rest] = word;
  const capital = first.toUpperCase();
  return ([...capital].length === 1 ? capital : first) + rest.map((letter) => [...letter.toLowerCase()][0]).join('');
}

function initcap(text: string): string {
  const lower = text.toLowerCase();
  let [result, copied, isInWord] = ['', 0, false];
  for (let at = 0; at < lower.length; at++) {
    const code = lower.charCodeAt(at);
    if (code > 0x7f) return text.replace(/[\p{L}\p{N}]+/gu, capitalized);
    if (!isInWord && isLowerCase(code)) {
      result += lower.slice(copied, at) + String.fromCharCode(code - 0x20);
      copied = at + 1;
    }
    isInWord = isLowerCase(code) || (code >= 0x30 && code <= 0x39);
  }
  return result + lower.slice(copied);
}

/** DuckDB's `trim` is slow even where it has nothing to do, which is the usual case. */
const trimmed: Emit = (_, text, characters) => {
  const sql = SQL`trim(${text}, ${characters})`;
  if (knownText(characters) !== ' ' || !text.facts.simple || text.isConstant) return sql;
  return SQL`CASE WHEN starts_with(${text}, ' ') OR ends_with(${text}, ' ') THEN ${sql} ELSE ${text} END`;
};

function unescaped(text: string): string {
  const result = text.replace(/\\(\\|u?[\da-fA-F]{4}|\+[\da-fA-F]{6}|U[\da-fA-F]{8})?/g, (_, code?: string) => {
    if (code === undefined) throw new PgError('syntax_error', 'invalid Unicode escape');
    if (code === '\\') return code;
    const point = Number.parseInt(code.replace(/^[uU+]/, ''), 16);
    if (point === 0 || point > 0x10ffff)
      throw new PgError('invalid_parameter_value', `invalid Unicode code point: ${code}`);
    return String.fromCodePoint(point);
  });
  if (/\p{Surrogate}/u.test(result)) throw new PgError('syntax_error', 'invalid Unicode surrogate pair');
  return result;
}

const NAME_PART = String.raw`\s*(?:(?:"[^"]*")+|[\w$\x{80}-\x{10ffff}]*)\s*`;
const LEADING_NAME = String.raw`^${NAME_PART}(?:\.${NAME_PART})*`;
const LEADING_NAME_SQL = `regexp_extract($1, ${quoteText(LEADING_NAME)})`;
const NEGATIVE_LENGTH = fail('substring_error', 'negative substring length not allowed');

/** DuckDB counts a start below 1 from the end. */
const substring: Emit = (_, text, start, count) => {
  if (isAtLeast(start, 1) && isAtLeast(count, 0)) return SQL`substr(${text}, ${start}, ${count})`;
  const from = 'CASE WHEN $2 < 1 THEN 1 ELSE $2 END';
  const length = 'CASE WHEN $2 >= 1 THEN $3 WHEN CAST($2 AS BIGINT) + $3 < 1 THEN 0 ELSE $2 + $3 - 1 END';
  return fillTemplate(`CASE WHEN $3 < 0 THEN ${NEGATIVE_LENGTH} ELSE substr($1, ${from}, ${length}) END`, [
    text,
    start,
    count,
  ]);
};

const pad = (name: string): string =>
  `CASE WHEN $3 = '' THEN left($1, CASE WHEN $2 < 0 THEN 0 ELSE $2 END) ELSE ${name}($1, $2, $3) END`;

const SPLIT = `CASE WHEN $1 = '' THEN CAST([] AS VARCHAR[])
  WHEN $2 IS NULL THEN string_split($1, '')
  WHEN $2 = '' AND $1 IS NOT NULL THEN [$1]
  ELSE string_split($1, $2) END`;
const SPLIT_WITH_NULLS = `list_transform(${SPLIT}, lambda part: nullif(part, $3))`;

const SPLIT_PART = `CASE WHEN $3 = 0 THEN ${fail('invalid_parameter_value', 'field position must not be zero')}
  WHEN $1 || $2 IS NULL OR $3 IS NULL THEN NULL
  WHEN $2 <> '' THEN split_part($1, $2, $3)
  WHEN abs($3) = 1 THEN $1 ELSE '' END`;

const splitPart: Emit = (_, text, delimiter, place) =>
  fillTemplate(
    knownText(delimiter) && place.facts.constant
      ? 'CASE WHEN $1 IS NOT NULL THEN split_part($1, $2, $3) END'
      : SPLIT_PART,
    [text, delimiter, place],
  );

const concatenate: Emit = (call, a, b) => SQL`(${call.cast(a, call.returns)} || ${call.cast(b, call.returns)})`;

export const STRINGS: Library = {
  routines: [
    ...all(operator, {
      '||(text, text) text': '($1 || $2)',
      '||(text, anynonarray) text': concatenate,
      '||(anynonarray, text) text': concatenate,
      '^@(text, text) bool': 'starts_with($1, $2)',
    }),
    ...all(scalar, {
      'length|char_length|character_length(text) int4': 'CAST(length($1) AS INTEGER)',
      'octet_length(text) int4': 'CAST(strlen($1) AS INTEGER)',
      'octet_length(bpchar) int4': (call, text) => SQL`CAST(strlen(${shown(call, [text])}) AS INTEGER)`,
      'bit_length(text) int4': 'CAST(8 * strlen($1) AS INTEGER)',
      'lower(text) text': changingCase('lower', 'lower($1)'),
      // DuckDB has a capital for ß, which the C library lacks.
      'upper(text) text': changingCase(
        'upper',
        "CASE WHEN contains($1, 'ß') THEN array_to_string(list_transform(string_split($1, 'ß'), lambda part: upper(part)), 'ß') ELSE upper($1) END",
      ),
      'initcap(text) text': changingCase('initcap', 'duckgres_initcap($1)'),
      'substr|substring(text, int4, int4) text': substring,
      'substr|substring(text, int4) text': 'substr($1, CASE WHEN $2 < 1 THEN 1 ELSE $2 END)',
      'left(text, int4) text': 'left($*)',
      'right(text, int4) text': 'right($*)',
      'strpos|position(text, text) int4': 'CAST(strpos($*) AS INTEGER)',
      'overlay(text, text, int4, int4) text': `CASE WHEN $3 < 1 THEN ${NEGATIVE_LENGTH}
        ELSE left($1, $3 - 1) || $2 || substr($1, CASE WHEN $3 + $4 < 1 THEN 1 ELSE $3 + $4 END) END`,
      'overlay(text, text, int4) text': (call, text, patch, start) =>
        call.invoke('overlay', text, patch, start, call.invoke('length', patch)),
      "btrim(text, text = ' ') text": trimmed,
      "ltrim(text, text = ' ') text": 'ltrim($*)',
      "rtrim(text, text = ' ') text": 'rtrim($*)',
      "lpad(text, int4, text = ' ') text": pad('lpad'),
      "rpad(text, int4, text = ' ') text": pad('rpad'),
      'repeat(text, int4) text': 'repeat($*)',
      'replace(text, text, text) text': 'replace($*)',
      'reverse(text) text':
        "CASE WHEN strlen($1) = length($1) THEN reverse($1) ELSE array_to_string(list_reverse(regexp_extract_all($1, '(?s).')), '') END",
      'translate(text, text, text) text': 'translate($*)',
      'split_part(text, text, int4) text': splitPart,
      'starts_with(text, text) bool': 'starts_with($*)',
      'ascii(text) int4': 'ascii($1)',
      'chr(int4) text': `CASE WHEN $1 = 0 THEN ${fail('program_limit_exceeded', 'null character not permitted')} ELSE chr($1) END`,
      'to_hex(int4) text': 'lower(hex(CAST($1 AS BIGINT) & 4294967295))',
      'to_hex(int8) text': 'lower(hex($1))',
      'md5(text) text': 'md5($1)',
      'concat(variadic any) text': (call, ...values) => SQL`concat(${shown(call, values)})`,
      'concat_ws(text, variadic any) text': (call, separator, ...values) =>
        SQL`concat_ws(${separator}, ${shown(call, values)})`,
      'string_to_array(text, text) _text': SPLIT,
      'string_to_array(text, text, text) _text': SPLIT_WITH_NULLS,
      "normalize(text, text = 'NFC') text": 'duckgres_normalize($*)',
      "is_normalized(text, text = 'NFC') bool": '($1 = duckgres_normalize($1, $2))',
      'unistr(text) text': 'duckgres_unistr($1)',
      'parse_ident(str text, strict bool = true) _text': `duckgres_parse_ident(CASE $2 WHEN true THEN $1 WHEN false THEN ${LEADING_NAME_SQL} END)`,
      'pg_collation_for(any) text': (_, { type }) => {
        if ((type.element ?? type).category !== 'S')
          throw new PgError('datatype_mismatch', `collations are not supported by type ${typeName(type)}`);
        const { name = 'default' } = collationOf(type) ?? {};
        return constant(T.text, name === '' ? null : quoteIfNeeded(name));
      },
      'pg_collation_for(unknown) text': (_, { type }) =>
        constant(T.text, type.collation ? quoteIfNeeded(type.collation.name) : null),
      'pg_typeof(unknown) regtype': (call, value) =>
        value.facts.parameter ? call.invoke('pg_typeof', call.cast(value, T.text)) : constant(T.regtype, T.unknown.oid),
      'num_nulls(variadic any) int4': (_, ...values) =>
        SQL`(${SQL.join(
          values.map((value) => SQL`CAST(${value} IS NULL AS INTEGER)`),
          ' + ',
        )})`,
      'num_nonnulls(variadic any) int4': (_, ...values) =>
        SQL`(${SQL.join(
          values.map((value) => SQL`CAST(${value} IS NOT NULL AS INTEGER)`),
          ' + ',
        )})`,
    }),
    setReturning('string_to_table(text, text) text', SPLIT),
    setReturning('string_to_table(text, text, text) text', SPLIT_WITH_NULLS),
  ],
  hostFunctions: [
    CHANGE_CASE,
    hostFunction({ name: 'duckgres_unistr', parameters: ['VARCHAR'], returns: 'VARCHAR' }, (_, text) =>
      unescaped(text),
    ),
    hostFunction({ name: 'duckgres_parse_ident', parameters: ['VARCHAR'], returns: 'VARCHAR[]' }, (_, text) => {
      const parts = nameParts(text);
      const hasOddName = /[^\w$\s.\P{ASCII}]|(^|[.\s])[\d$]/u.test(text.replace(/"[^"]*"/g, 'q'));
      if (!parts || hasOddName)
        throw new PgError('invalid_parameter_value', `string is not a valid identifier: "${text}"`);
      return parts;
    }),
    hostFunction({ name: 'duckgres_initcap', parameters: ['VARCHAR'], returns: 'VARCHAR' }, (_, text) => initcap(text)),
    hostFunction(
      { name: 'duckgres_normalize', parameters: ['VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
      (_, text, form) => {
        if (!/^NFK?[CD]$/i.test(form))
          throw new PgError('invalid_parameter_value', `invalid normalization form: ${form}`);
        return text.normalize(form.toUpperCase());
      },
    ),
  ],
};
