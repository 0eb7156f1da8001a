/** LIKE, SIMILAR TO and regular expressions. */

import { PgError } from '../../pg/error.js';
import { SQL, type Sql } from '../../sql/fragment.js';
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
import { all, knownText, textExpr } from '../shorthand.js';
import { loweredByCollation, textToSearch } from './letter-case.js';
import { count, extract, firstMatch, occurrence, position, replace, split, substring, test } from './regex-calls.js';
import { REGEX_HOST } from './regex-match.js';
import { similarToRegex } from './regex-syntax.js';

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
  return (_, text, pattern) => {
    // A parameter's text is not asked for: it would gain too little to plan again for each.
    const isPlain = pattern.isConstant && knownText(pattern)?.includes('\\') === false;
    return SQL`(${text} ${word} ${pattern}${isPlain ? '' : " ESCAPE '\\'"})`;
  };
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

const matching =
  (flags: string, prefix = ''): Emitter =>
  (_, text, pattern) =>
    SQL`(${prefix}${test(text, pattern, constant(T.text, flags))})`;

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
      "regexp_instr(text, text, int4 = 1, int4 = 1, int4 = 0, text = '', int4 = 0) int4": position,
      "regexp_substr(text, text, int4 = 1, int4 = 1, text = '', int4 = 0) text": substring,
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
