/** The common templates of to_char and to_number, as DuckDB's own operations on a number's digits. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { withValue } from '../../translate/evaluate-once.js';
import type { Expr } from '../../translate/expr.js';
import { literalText, validNumberTemplate } from './number-template.js';
import { ordinalSuffix } from './template.js';

/** Of a template's shape, in which `x` stands for a text: a sign, digits in groups, decimals, a sign, and texts around them. */
const PLAIN = /^(x*)(S(?!.*[SMP]))?([09]+(?:(?:,[09]+)*|(?<=^x*S?0+)(?:x+0+)*))(?:\.([09]+))?(S|M|P)?(x*)$/;

const SHAPES: Readonly<Record<string, string>> = { G: ',', D: '.', MI: 'M', PR: 'P', L: 'x' };

/** One character. The host has the tokens that get a `?`. */
const shapeOf = (token: string): string =>
  SHAPES[token] ?? (/^[09,.S]$/.test(token) ? token : /^(?:"|[^a-z\\])/i.test(token) ? 'x' : '?');

interface PlainTemplate {
  readonly compact: boolean;
  readonly prefix: string;
  readonly suffix: string;
  /** `leading` for an S before the digits, and else the shape of the sign after them. */
  readonly sign: string | undefined;
  /** The digits before the point, and what stands between their groups. */
  readonly groups: readonly string[];
  readonly separators: readonly string[];
  readonly fraction: string;
}

function plainTemplate(tokens: readonly string[], compact: boolean): PlainTemplate | undefined {
  const [, before = '', leading = '', grouped, fraction = '', trailing, after = ''] =
    PLAIN.exec(tokens.map(shapeOf).join('')) ?? [];
  if (!grouped) return undefined;
  const textAt = (start: number, length: number): string =>
    tokens
      .slice(start, start + length)
      .map((token) => (token === 'L' ? ' ' : token === 'G' ? ',' : literalText(token)))
      .join('');
  const start = before.length + leading.length;
  return {
    compact,
    prefix: textAt(0, before.length),
    suffix: textAt(tokens.length - after.length, after.length),
    sign: leading ? 'leading' : trailing,
    groups: grouped.split(/[,x]+/),
    separators: [...grouped.matchAll(/[,x]+/g)].map(({ 0: run, index }) => textAt(start + index, run.length)),
    fraction,
  };
}

export interface NumberLayout {
  readonly decimals: number;
  readonly digits: number;
  /** Takes a number's text with just so many decimals, and repeats it. Gives NULL for one that it leaves to the host. */
  print(text: Sql): Sql;
}

/** `places` count characters from the end, in rising order, and `separators` are in the same order. */
function withSeparators(digits: Sql, places: readonly number[], separators: readonly string[]): Sql {
  const branches = places.map((place, index) => {
    const groups = places
      .slice(0, index + 1)
      .map((from, at) => SQL`${quoteText(separators[at] ?? '')}, ${digits}[-${from}:-${(places[at - 1] ?? 0) + 1}]`)
      .reverse();
    return SQL`WHEN strlen(${digits}) > ${place} THEN concat(left(${digits}, -${place}), ${SQL.join(groups)})`;
  });
  return branches.length === 0 ? digits : SQL`CASE ${SQL.join(branches.reverse(), ' ')} ELSE ${digits} END`;
}

/** What stands before and after the digits. */
type Around = readonly [before: string, after: string];

function signsOf(mark: string | undefined, blank: string): { readonly plus: Around; readonly minus: Around } {
  if (mark === 'leading') return { plus: ['+', ''], minus: ['-', ''] };
  if (mark === 'S' || mark === 'M') return { plus: ['', mark === 'S' ? '+' : blank], minus: ['', '-'] };
  return mark === 'P' ? { plus: ['', blank], minus: ['<', '>'] } : { plus: ['', ''], minus: ['-', ''] };
}

const wrapped = (text: Sql, [before, after]: Around): Sql =>
  SQL`${before && `${quoteText(before)} || `}${text}${after && ` || ${quoteText(after)}`}`;

/** The letters after a whole number that is not negative. */
export function ordinalSql(number: Sql, spelling: string): Sql {
  const suffixes = Array.from({ length: 100 }, (_, last) => ordinalSuffix(last, spelling));
  return SQL`substr('${suffixes.join('')}', 2 * ((${number}) % 100) + 1, 2)`;
}

export function numberLayout(template: string): NumberLayout | undefined {
  const { tokens = [], compact = false, hasPoint } = validNumberTemplate(template) ?? {};
  const last = tokens.at(-1);
  if (last !== 'th' && last !== 'TH') return layoutOf(plainTemplate(tokens, compact));
  const layout = hasPoint ? undefined : layoutOf(plainTemplate(tokens.slice(0, -1), compact));
  const print = (text: Sql): Sql => SQL`(${layout?.print(text)} || CASE WHEN starts_with(${text}, '-') THEN ''
    ELSE ${ordinalSql(SQL`TRY_CAST(right(${text}, 2) AS INTEGER)`, last)} END)`;
  return layout && { ...layout, print };
}

/** DuckDB's `printf` has a float's exact digits up to here. */
const MAX_SCIENTIFIC_DECIMALS = 14;

/** A float by a template with EEEE, or NULL. It repeats the float. */
export function scientificSql(template: string, float: Expr): Sql | undefined {
  const { tokens, fraction } = validNumberTemplate(template) ?? {};
  if (!tokens?.includes('EEEE') || !fraction || fraction.length > MAX_SCIENTIFIC_DECIMALS) return undefined;
  return SQL`CASE WHEN isfinite(${float}) THEN printf('% .${fraction.length}e', ${float}) END`;
}

function layoutOf(plain: PlainTemplate | undefined): NumberLayout | undefined {
  if (!plain) return undefined;
  const { compact, prefix, suffix, sign, groups, separators, fraction } = plain;
  const { plus, minus } = signsOf(sign, compact ? '' : ' ');
  const whole = groups.join('');
  const tail = fraction === '' ? 0 : fraction.length + 1;
  const forced = whole.includes('0') ? whole.length - whole.indexOf('0') : 0;
  const places = groups.slice(1).map((_, index) => groups.slice(-index - 1).join('').length + tail);
  const optional = compact ? fraction.length - fraction.lastIndexOf('0') - 1 : 0;

  const filled = (digits: Sql): Sql => {
    if (forced > 1)
      return SQL`CASE WHEN strlen(${digits}) < ${forced + tail} THEN lpad(${digits}, ${forced + tail}, '0') ELSE ${digits} END`;
    return forced === 0 && tail > 0
      ? SQL`CASE WHEN starts_with(${digits}, '0') THEN ${digits}[2:] ELSE ${digits} END`
      : digits;
  };
  const trimmed = (shown: Sql): Sql => {
    if (optional === 0) return shown;
    const short = SQL`regexp_replace(${shown}, '0{1,${optional}}$', '')`;
    return forced === 0 ? withValue(short, (text) => SQL`CASE ${text} WHEN '.' THEN '0.' ELSE ${text} END`) : short;
  };
  const unsigned = (digits: Sql): Sql =>
    SQL`CASE WHEN strlen(${digits}) <= ${whole.length + tail} AND ${digits} < ':'
      THEN ${trimmed(withValue(filled(digits), (shown) => withSeparators(shown, places, separators.toReversed())))} END`;
  return {
    decimals: fraction.length,
    digits: whole.length + fraction.length,
    print(text) {
      const signed = SQL`CASE WHEN starts_with(${text}, '-') THEN ${wrapped(withValue(SQL`${text}[2:]`, unsigned), minus)}
        ELSE ${wrapped(unsigned(text), plus)} END`;
      const width = [...whole, ...separators.join(''), ...minus.join('')].length + tail;
      const padded = compact ? signed : SQL`lpad(${signed}, ${width}, ' ')`;
      return SQL`(${wrapped(padded, [prefix, suffix])})`;
    },
  };
}

/**
 * The digits in a text, which it repeats, or NULL. Each of a template's places takes one character, even a comma, so the
 * text must either be short enough for that, or have its commas just where the template does.
 */
export function parsedNumber(template: string, text: Expr): Sql | undefined {
  const { tokens = [], compact = false } = validNumberTemplate(template) ?? {};
  const { prefix, suffix, sign, groups, separators = [], fraction } = plainTemplate(tokens, compact) ?? {};
  // After FM, a comma of the template takes no character.
  if (compact && separators.length > 0) return undefined;
  if (!groups || prefix || suffix || sign || separators.some((text) => text !== ',')) return undefined;
  const places = groups.join('').length;
  const decimals = fraction && String.raw`(\.\d{1,${fraction.length}})?`;
  const aligned = groups.map(({ length }, index) => (index === 0 ? `[1-9][0-9]{${length - 1}}` : `,[0-9]{${length}}`));
  const fitting = `0|-?[1-9][0-9,]{0,${places - 1}}|-?${aligned.join('')}`;
  return SQL`CASE WHEN regexp_full_match(${text}, '(${fitting})${decimals}') THEN replace(${text}, ',', '') END`;
}
