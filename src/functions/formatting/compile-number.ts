/** The common templates of to_char for numbers, as DuckDB's own operations on the digits of the rounded number. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { withValue } from '../../translate/evaluate-once.js';

/** FM, a currency sign, digits and commas, decimals, and a unit. */
const PLAIN = /^(FM)?([$€£¥]?)([09]+(?:[,G][09]+)*)(?:[.D]([09]+))?( ?%?)$/i;

export interface NumberLayout {
  readonly decimals: number;
  readonly digits: number;
  /** Takes a number's text with just so many decimals, and repeats it. Gives NULL for one that it leaves to the host. */
  print(text: Sql): Sql;
}

/** `places` count characters from the end, in rising order. */
function withCommas(digits: Sql, places: readonly number[]): Sql {
  const branches = places.map((place, index) => {
    const groups = places
      .slice(0, index + 1)
      .map((from, at) => SQL`${digits}[-${from}:-${(places[at - 1] ?? 0) + 1}]`)
      .reverse();
    return SQL`WHEN strlen(${digits}) > ${place} THEN concat_ws(',', left(${digits}, -${place}), ${SQL.join(groups)})`;
  });
  return branches.length === 0 ? digits : SQL`CASE ${SQL.join(branches.reverse(), ' ')} ELSE ${digits} END`;
}

export function numberLayout(template: string): NumberLayout | undefined {
  const [, compact, prefix = '', grouped, fraction = '', suffix = ''] = PLAIN.exec(template) ?? [];
  if (!grouped) return undefined;
  const groups = grouped.split(/[,G]/i);
  const whole = groups.join('');
  const tail = fraction === '' ? 0 : fraction.length + 1;
  const forced = whole.includes('0') ? whole.length - whole.indexOf('0') : 0;
  const commas = groups.slice(1).map((_, index) => groups.slice(-index - 1).join('').length + tail);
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
      THEN ${trimmed(withValue(filled(digits), (shown) => withCommas(shown, commas)))} END`;
  return {
    decimals: fraction.length,
    digits: whole.length + fraction.length,
    print(text) {
      const signed = SQL`CASE WHEN starts_with(${text}, '-') THEN '-' || ${withValue(SQL`${text}[2:]`, unsigned)} ELSE ${unsigned(text)} END`;
      const padded = compact ? signed : SQL`lpad(${signed}, ${grouped.length + tail + 1}, ' ')`;
      return SQL`(${prefix ? `${quoteText(prefix)} || ` : ''}${padded}${suffix ? ` || ${quoteText(suffix)}` : ''})`;
    },
  };
}
