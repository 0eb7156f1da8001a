/** The usual spellings of a type's values, read by DuckDB itself. Any other text gives NULL, and is left to the codec. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T, traitsOf } from '../../types/builtin.js';
import { ISO_DATE, LONG_MONTH, SHORT_MONTH, TIME, YEAR, ZONE } from '../../types/datetime/spellings.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Expr } from '../expr.js';
import { isInteger, isNumeric } from './numeric.js';

/** Branches for a CASE. They repeat the text. */
type Branches = (text: Expr) => Sql;

const matches = (text: Expr, pattern: string): Sql => SQL`regexp_full_match(${text}, '${pattern}')`;

/** Printing the value again is a cheaper test than a pattern. DuckDB puts `(BC)` after an early year. */
export const printsAlike = (text: Expr, { storage }: Pick<SqlType, 'storage'>): Sql =>
  SQL`CAST(TRY_CAST(${text} AS ${storage}) AS VARCHAR) = ${text} AND NOT ends_with(${text}, ')')`;

const DAY = String.raw`\d\d?`;

/** By `strptime`'s format. These mean the same under any DateStyle. */
const DATE_SPELLINGS = {
  '%Y%m%d': String.raw`${YEAR}\d{4}`,
  '%Y/%m/%d': `${YEAR}/${DAY}/${DAY}`,
  '%d %b %Y': `${DAY} ${SHORT_MONTH} ${YEAR}`,
  '%d-%b-%Y': `${DAY}-${SHORT_MONTH}-${YEAR}`,
  '%b %d, %Y': `${SHORT_MONTH} ${DAY}, ${YEAR}`,
  '%B %d, %Y': `${LONG_MONTH} ${DAY}, ${YEAR}`,
};

function otherDates(text: Expr, { storage }: SqlType): Sql {
  const read = (...formats: string[]): Sql =>
    SQL`CAST(try_strptime(${text}, [${formats.map(quoteText).join(', ')}]) AS ${storage})`;
  return SQL`WHEN ${matches(text, `${DAY}/${DAY}/${YEAR}`)}
      THEN CASE duckgres_date_order() WHEN 'MDY' THEN ${read('%m/%d/%Y')} WHEN 'DMY' THEN ${read('%d/%m/%Y')} END
    WHEN ${matches(text, Object.values(DATE_SPELLINGS).join('|'))} THEN ${read(...Object.keys(DATE_SPELLINGS))}`;
}

const READING = `${ISO_DATE}([ T]${TIME})?`;
const INSTANT = `${ISO_DATE}[ T]${TIME}${ZONE}`;

const date: Branches = (text) => SQL`WHEN ${printsAlike(text, T.date)} THEN CAST(${text} AS DATE)
  WHEN ${matches(text, `${READING}|${INSTANT}`)} THEN TRY_CAST(left(${text}, 10) AS DATE) ${otherDates(text, T.date)}`;

/** A timestamp ignores a zone. */
const timestamp: Branches = (text) => SQL`WHEN ${printsAlike(text, T.timestamp)} THEN CAST(${text} AS TIMESTAMP)
  WHEN ${matches(text, READING)} THEN TRY_CAST(${text} AS TIMESTAMP)
  WHEN ${matches(text, INSTANT)} THEN TRY_CAST(regexp_extract(${text}, '^.{11}[0-9:.]*') AS TIMESTAMP)
  ${otherDates(text, T.timestamp)}`;

const timestamptz: Branches = (
  text,
) => SQL`WHEN duckgres_shares_zone() AND (${printsAlike(text, T.timestamp)} OR ${matches(text, READING)})
    THEN CAST(TRY_CAST(${text} AS TIMESTAMP) AS TIMESTAMPTZ)
  WHEN ${matches(text, INSTANT)} THEN TRY_CAST(replace(${text}, ' UTC', 'Z') AS TIMESTAMPTZ)`;

/** DuckDB reads a narrow DECIMAL far faster than a wide one. */
const money: Branches = (text) => SQL`WHEN ${matches(text, String.raw`-?\$?\d[\d,]{0,15}(\.\d\d?)?`)}
  THEN CAST(CAST(replace(replace(${text}, '$', ''), ',', '') AS DECIMAL(18,2)) AS ${T.money.storage})`;

const integers =
  ({ storage }: SqlType): Branches =>
  (text) =>
    SQL`WHEN ${matches(text, String.raw`\{-?\d{1,18}(,-?\d{1,18})*\}`)}
      THEN list_transform([TRY_CAST('[' || ${text}[2:-2] || ']' AS ${storage})], lambda read: CASE WHEN list_count(read) = len(read) THEN read END)[1]`;

/** RE2 repeats nothing more often than a thousand times. */
const MAX_PLAIN_BITS = 1024;

/** The first bits of a text in hexadecimal that has enough of them, as in `('x' || md5(name))::bit(32)`. */
export function leadingBits(text: Expr, length: number): Sql {
  if (length > MAX_PLAIN_BITS) return SQL`NULL`;
  const digits = Math.ceil(length / 4);
  const bits = SQL`CAST(unhex(substr(${text}, 2, ${digits})${digits % 2 === 0 ? '' : " || '0'"}) AS BIT)`;
  const cut = length % 8 === 0 ? bits : SQL`CAST(left(CAST(${bits} AS VARCHAR), ${length}) AS BIT)`;
  return SQL`CASE WHEN ${matches(text, `[xX][0-9a-fA-F]{${digits},}`)} THEN ${cut} END`;
}

const OWN_SPELLINGS: Readonly<Record<number, Branches>> = {
  [T.date.oid]: date,
  [T.timestamp.oid]: timestamp,
  [T.timestamptz.oid]: timestamptz,
  [T.money.oid]: money,
};

function byPattern(type: SqlType): Branches | undefined {
  if (type.element)
    return isInteger(type.element) && !type.element.domain && (type.dimensions ?? 1) === 1 ? integers(type) : undefined;
  const { plainInput: pattern } = traitsOf(type);
  if (!pattern) return undefined;
  return (text) => {
    const first = isInteger(type) ? SQL`WHEN ${printsAlike(text, type)} THEN CAST(${text} AS ${type.storage}) ` : '';
    return SQL`${first}WHEN ${matches(text, pattern)} THEN TRY_CAST(${text} AS ${type.storage})`;
  };
}

export function plainInputOf(type: SqlType): ((text: Expr) => Sql) | undefined {
  const branches = type.typmod < 0 || isNumeric(type) ? (OWN_SPELLINGS[type.oid] ?? byPattern(type)) : undefined;
  return branches && ((text) => SQL`CASE ${branches(text)} END`);
}
