/** What a collation means for the case of letters. Text with none, or with one of the operating system's, follows C.UTF-8. */

import { PgError } from '../../pg/error.js';
import { quoteText } from '../../pg/quote.js';
import type { Sql } from '../../sql/fragment.js';
import { derived, type Expr } from '../../translate/expr.js';
import { type Emitter, hostFunction } from '../../translate/library.js';
import { fillTemplate } from '../../translate/routines/emit.js';
import { commonCollation, isIcu, knowsOnlyAscii } from '../../types/collations.js';
import { fail } from '../shorthand.js';

const LOWER = 'abcdefghijklmnopqrstuvwxyz';
const UPPER = LOWER.toUpperCase();
const CASED = String.raw`[\p{Lu}\p{Ll}\p{Lt}ªº]`;
const IGNORABLE = String.raw`[\p{Mn}\p{Me}\p{Cf}\p{Lm}\p{Sk}'.:·‘’]*`;
const IS_ASCII = 'strlen($1) = length($1)';

export type CaseChange = 'lower' | 'upper' | 'initcap';

/** `ascii` where only those letters have a case, or else an ICU language. */
function rulesOf(values: readonly Expr[]): string | undefined {
  const name = commonCollation(values.map(({ type }) => type))?.name;
  if (name === '')
    throw new PgError('indeterminate_collation', 'could not determine which collation to use for the case of letters');
  if (name === undefined) return undefined;
  return knowsOnlyAscii(name) ? 'ascii' : isIcu(name) ? name.slice(0, name.indexOf('-')) : undefined;
}

const hasDotlessI = (language: string): boolean => language === 'tr' || language === 'az';
const byHost = (change: CaseChange, rules: string): string => `duckgres_change_case($1, '${change}', '${rules}')`;

/** In DuckDB's own functions, so that a unique index can compute it. A sigma that ends a word has a form of its own. */
function icuLower(language: string): string {
  if (language === 'lt') return byHost('lower', language);
  const replace = (text: string, pattern: string, by: string): string =>
    `regexp_replace(${text}, ${quoteText(pattern)}, '${by}', 'g')`;
  const inWord = (text: string): string => replace(text, `Σ(${IGNORABLE}${CASED})`, String.raw`σ\1`);
  const sigmas = replace(inWord(inWord('$1')), `(${CASED}${IGNORABLE})Σ`, String.raw`\1ς`);
  if (hasDotlessI(language)) return `lower(replace(replace(${sigmas}, 'I\u0307', 'i'), 'I', 'ı'))`;
  return `CASE WHEN ${IS_ASCII} THEN lower($1) ELSE lower(replace(${sigmas}, 'İ', 'i\u0307')) END`;
}

function templateOf(change: CaseChange, rules: string): string {
  if (change === 'initcap') return byHost(change, rules);
  if (rules !== 'ascii' && change === 'lower') return icuLower(rules);
  if (hasDotlessI(rules)) return byHost(change, rules);
  const [from, to] = change === 'lower' ? [UPPER, LOWER] : [LOWER, UPPER];
  const otherwise = rules === 'ascii' ? `translate($1, '${from}', '${to}')` : byHost(change, rules);
  return `CASE WHEN ${IS_ASCII} THEN ${change}($1) ELSE ${otherwise} END`;
}

/** `plain` is the template for text whose collation has no rules of its own. */
export function changingCase(change: CaseChange, plain: string): Emitter {
  return (_, text) => {
    const rules = rulesOf([text]);
    return fillTemplate(rules ? templateOf(change, rules) : plain, [text]);
  };
}

/** The operands of ILIKE in lower case, where their collation has rules of its own. */
export function loweredByCollation(operands: readonly Expr[]): Sql[] | undefined {
  const rules = rulesOf(operands);
  return rules ? operands.map((operand) => fillTemplate(templateOf('lower', rules), [operand])) : undefined;
}

/** A pattern's classes know all letters, so under "C" they are right only on ASCII text. */
export function textToSearch(text: Expr, pattern: Expr): Expr {
  if (!knowsOnlyAscii(commonCollation([text.type, pattern.type])?.name)) return text;
  const refusal = fail(
    'feature_not_supported',
    'in the collation "C", a class of letters in a regular expression is supported only on ASCII text',
  );
  const sql = fillTemplate(
    String.raw`CASE WHEN NOT ${IS_ASCII} AND regexp_matches($2, '\\[wWmMyY]|\[:[aglpuw]') THEN ${refusal} ELSE $1 END`,
    [text, pattern],
  );
  return derived(sql, text.type, [text, pattern]);
}

const wordBreakers = new Map<string, Intl.Segmenter>();

function titled(text: string, language: string): string {
  const breaker = wordBreakers.get(language) ?? new Intl.Segmenter(language, { granularity: 'word' });
  wordBreakers.set(language, breaker);
  const capitalized = (_: string, first: string, rest: string): string => {
    const [capital = '', ...others] = first.toLocaleUpperCase(language);
    return (
      capital +
      (first + others.join('') + rest).toLocaleLowerCase(language).slice(first.toLocaleLowerCase(language).length)
    );
  };
  return Array.from(breaker.segment(text), ({ segment }) => segment.replace(/([\p{L}\p{N}])(.*)/su, capitalized)).join(
    '',
  );
}

export const CHANGE_CASE = hostFunction(
  { name: 'duckgres_change_case', parameters: ['VARCHAR', 'VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
  (_, text, change, rules) => {
    if (rules === 'ascii')
      return text.replace(/[a-z\d]+/gi, (word) => word.charAt(0).toUpperCase() + word.slice(1).toLowerCase());
    if (change === 'initcap') return titled(text, rules);
    return change === 'upper' ? text.toLocaleUpperCase(rules) : text.toLocaleLowerCase(rules);
  },
);
