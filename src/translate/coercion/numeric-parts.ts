/** A numeric of varying scale, cut into whole numbers that DuckDB can add up or put together as a DECIMAL. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Expr } from '../expr.js';
import { required } from '../parse/nodes.js';
import { binding, exactly, FAST_DIGITS, numericText, scaleOfText, shapeOf } from './numeric.js';
import { withInputs } from './numeric-formula.js';
import { longDivision, type QuotientDigits, quotientOperands } from './numeric-quotient.js';

/** Each of these fields holds that many decimals, with the number's sign. The others are `whole` and `scale`. */
export const PART_DIGITS = 16;
export const PART_NAMES = ['first', 'second', 'third', 'fourth'];

function partsOfText(text: Sql): Sql {
  const parts = PART_NAMES.map(
    (name, index) => SQL`${name}: CASE WHEN strlen((cut).decimals) > ${index * PART_DIGITS}
      THEN (cut).sign * CAST(rpad(substr((cut).decimals, ${index * PART_DIGITS + 1}, ${PART_DIGITS}), ${PART_DIGITS}, '0') AS BIGINT)
      ELSE 0 END`,
  );
  const cut = {
    whole: "split_part((checked).text, '.', 1)",
    decimals: "split_part((checked).text, '.', 2)",
    sign: "CASE WHEN (checked).text < '0' THEN -1 ELSE 1 END",
  };
  const whole = SQL`CASE WHEN strlen((cut).whole) < 19 THEN CAST((cut).whole AS BIGINT) ELSE CAST((cut).whole AS HUGEINT) END`;
  const all = SQL`CASE WHEN (cut).whole IS NOT NULL
    THEN {whole: ${whole}, ${SQL.join(parts)}, scale: CAST(strlen((cut).decimals) AS INTEGER)} END`;
  return binding('number', { text }, binding('checked', { text: CHECKED }, binding('cut', cut, all)));
}

function partsOfDigits({ isNegative, whole, high, low, highUnit, lowUnit, scale }: QuotientDigits): Sql {
  const sign = `CASE WHEN ${isNegative} THEN -1 ELSE 1 END`;
  return SQL`{whole: CAST(${sign} * ${whole} AS HUGEINT), first: ${sign} * ${high} * (100000000 // ${highUnit}),
    second: ${sign} * ${low} * (10000000000000000 // ${lowUnit}), third: CAST(0 AS BIGINT), fourth: CAST(0 AS BIGINT), scale: ${scale}}`;
}

/** Long division gives them with no text in between. */
export const hasQuickParts = (value: Expr): boolean =>
  quotientOperands(value) !== undefined && value.facts.brief !== undefined;

const MAX_DECIMALS = PART_NAMES.length * PART_DIGITS;

/** The server refuses what is too long for the parts, NaN and the infinities. */
const CHECKED = SQL`CASE WHEN strlen((number).text) > 38 OR right((number).text, 1) > '9'
  THEN ${exactly('parts', SQL`(number).text`, SQL`'${MAX_DECIMALS}'`)} ELSE (number).text END`;

/** The sum of any numerics, by way of whole numbers of unlimited size. `aggregate` is `sum` or `max` over the rows. */
export function totalOfTexts(value: Expr, aggregate: (name: string, of: Sql) => Sql): Sql {
  const text = numericText(value);
  const digits = SQL`split_part(${CHECKED}, '.', 1) || rpad(split_part((number).text, '.', 2), ${MAX_DECIMALS}, '0')`;
  const total = aggregate('sum', binding('number', { text }, SQL`CAST(${digits} AS BIGNUM)`));
  const scale = aggregate('max', scaleOfText(text));
  return exactly('round', SQL`CAST(${total} AS VARCHAR) || 'e-${MAX_DECIMALS}'`, SQL`CAST(${scale} AS VARCHAR)`);
}

/** A STRUCT, in a call that DuckDB evaluates once however often it stands in a select list. */
export function partsOf(value: Expr): Sql {
  const operands = quotientOperands(value);
  if (!operands || !hasQuickParts(value)) return partsOfText(numericText(value));
  return withInputs(operands, (a, b) => longDivision(a, b, partsOfDigits, partsOfText(exactly('/', a, b))));
}

/** The number as a DECIMAL of `type`. It is an error, which names `column`, if that would lose a digit. It repeats `parts`. */
export function decimalOfParts(parts: Sql, type: SqlType, column = ''): Sql {
  const { precision, scale } = required(shapeOf(type));
  const ten = (power: number): string => `CAST('1${'0'.repeat(power)}' AS ${power > 18 ? 'HUGEINT' : 'BIGINT'})`;
  const terms = [SQL`${parts}.whole * ${ten(scale)}`];
  const tests = [SQL`abs(${parts}.whole) < ${ten(precision - scale)}`];
  for (const [index, name] of PART_NAMES.entries()) {
    const [part, spare] = [SQL`${parts}.${name}`, scale - (index + 1) * PART_DIGITS];
    if (spare >= 0) terms.push(SQL`CAST(${part} AS HUGEINT) * ${ten(spare)}`);
    else if (spare > -PART_DIGITS) terms.push(SQL`${part} // ${ten(-spare)}`);
    if (spare < 0) tests.push(SQL`${part} % ${ten(Math.min(-spare, PART_DIGITS))} = 0`);
  }
  const whole = SQL`CAST(${SQL.join(terms, ' + ')} AS DECIMAL(38,0))`;
  const held = scale === 0 ? whole : SQL`${whole} * CAST('1e-${scale}' AS DECIMAL(38,${scale}))`;
  const text = totalOfParts((name) => SQL`${parts}.${name}`);
  return SQL`CAST(CASE WHEN NOT (${SQL.join(tests, ' AND ')}) THEN ${noRoomSql(text, type, column)} ELSE ${held} END AS ${type.storage})`;
}

/** The same for a value. Most are short enough for DuckDB to read quickly by itself. */
export function heldExactly(value: Expr, type: SqlType, column: string): Sql {
  const ofParts = (parts: Sql): Sql => binding('parts', { of: parts }, decimalOfParts(SQL`(parts).of`, type, column));
  if (hasQuickParts(value)) return ofParts(partsOf(value));
  const { precision, scale } = required(shapeOf(type));
  const [whole, decimals] = [Math.min(9, precision - scale), Math.min(9, scale)];
  const short = String.raw`-?[0-9]{0,${whole}}(\.[0-9]{0,${decimals}})?`;
  const sql = SQL`CASE WHEN NOT regexp_full_match((given).text, '${short}') THEN ${ofParts(partsOfText(SQL`(given).text`))}
    ELSE CAST(CAST((given).text AS DECIMAL(${FAST_DIGITS},${decimals})) AS ${type.storage}) END`;
  return binding('given', { text: numericText(value) }, sql);
}

export const noRoomSql = (text: Sql, type: SqlType, column: string): Sql =>
  SQL`CAST(duckgres_no_room(${SQL.constant(quoteText(column))}, ${text}) AS ${type.storage})`;

/** The text of the number whose parts, or sums of parts, `field` gives. */
export function totalOfParts(field: (name: string) => Sql): Sql {
  const terms = ['whole', ...PART_NAMES].map((name, index) => SQL`${field(name)} || 'e-${index * PART_DIGITS}'`);
  return SQL`duckgres_numeric_total([${SQL.join(terms)}], 'sum', ${field('scale')})`;
}
