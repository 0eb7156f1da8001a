/** How a numeric is held: as a DECIMAL of known scale, or as a key (types/numeric-key.ts) where no one scale would do. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T, traitsOf } from '../../types/builtin.js';
import { KEY, KEY_STORAGE } from '../../types/numeric-key.js';
import { type DecimalShape, MAX_DIGITS, numericIn, storedShape } from '../../types/numeric-type.js';
import type { SqlType } from '../../types/sql-type.js';
import { derived, Expr, type ExprFacts } from '../expr.js';

/** A numeric of any size and scale. */
export const VARYING: SqlType = numericIn(KEY_STORAGE);

/** What DuckDB's own functions and views are given for one. Tables of format 1 have such columns too. */
export const APPROXIMATE: SqlType = numericIn('DOUBLE');

/** DuckDB computes in 64 bits up to here, and divides or prints a wider DECIMAL many times slower. */
export const FAST_DIGITS = 18;

export const isNumeric = ({ oid }: SqlType): boolean => oid === T.numeric.oid;
export const isVarying = (type: SqlType): boolean => isNumeric(type) && type.storage === KEY_STORAGE;
export const isInteger = ({ oid }: SqlType): boolean => oid === T.int2.oid || oid === T.int4.oid || oid === T.int8.oid;
export const isFloat = ({ oid }: SqlType): boolean => oid === T.float4.oid || oid === T.float8.oid;

/** Of an integer or a numeric; absent for a key or a DOUBLE. */
export function shapeOf(type: SqlType): DecimalShape | undefined {
  if (type.storage === 'DOUBLE' || type.storage === 'FLOAT' || type.storage === KEY_STORAGE) return undefined;
  return storedShape(type) ?? { precision: traitsOf(type).digits ?? MAX_DIGITS, scale: 0 };
}

/** The fewest decimals that a value of an integer or numeric type shows. */
export const leastScaleOf = (type: SqlType): number =>
  type.padded && type.typmod < 0 ? (type.leastScale ?? 0) : (shapeOf(type)?.scale ?? 0);

export function decimal(precision: number, scale: number, leastScale = scale): SqlType {
  const type = numericIn(`DECIMAL(${Math.min(MAX_DIGITS, Math.max(precision, scale, 1))},${scale})`);
  return leastScale < scale ? { ...type, padded: true, leastScale } : type;
}

/** Holds most quotients, for where a DECIMAL must be chosen before its values are known. */
export const ROOMY: SqlType = decimal(MAX_DIGITS, 24, 0);

/** A DECIMAL that is cut to 38 digits serves only if this many of them stand before the point. */
export const AMPLE_WHOLE_DIGITS = 20;

/** A numeric that holds the values of all these integers and numerics. */
export function numericHolding(types: readonly SqlType[]): SqlType {
  const shapes = types.flatMap((type) => shapeOf(type) ?? []);
  if (shapes.length < types.length) return VARYING;
  const scale = shapes.reduce((most, shape) => Math.max(most, shape.scale), 0);
  const whole = shapes.reduce((most, shape) => Math.max(most, shape.precision - shape.scale), 0);
  if (Math.min(whole, AMPLE_WHOLE_DIGITS) + scale > MAX_DIGITS) return VARYING;
  return decimal(
    whole + scale,
    scale,
    types.reduce((least, type) => Math.min(least, leastScaleOf(type)), scale),
  );
}

/** Evaluates each of `values` once. `body` calls them `(name).field`, since in HAVING DuckDB takes `name.field` for a column. */
export function binding(name: string, values: Readonly<Record<string, Sql | Expr | string>>, body: Sql): Sql {
  const fields = Object.entries(values).map(([field, value]) => SQL`${field}: ${value}`);
  return SQL`list_transform([{${SQL.join(fields)}}], lambda ${name}: ${body})[1]`;
}

/** The key of a number's text, which it repeats. */
export const keySql = (text: Sql): Sql => SQL`CASE
  WHEN ${text} >= '0' AND ${text} < ':'
    THEN '${KEY.positive}' || chr(CAST(${KEY.shortest - 1} + strpos(${text} || '.', '.') AS INTEGER)) || rtrim(${text}, '0.')
  WHEN ${text} < '-:'
    THEN '${KEY.negative}' || chr(CAST(${KEY.longest + 2} - strpos(${text} || '.', '.') AS INTEGER))
      || translate(rtrim(${text}, '0.'), '0123456789-', '9876543210') || '${KEY.end}'
  ELSE ${text} END`;

const zeroFilled = (digits: string, length: string): string =>
  `${digits} || repeat('0', ${length} - length(${digits}))`;

const NUMBER_OF_KEY = SQL`CASE left((held).key, 1)
  WHEN '${KEY.positive}' THEN ${zeroFilled('(held).key[3:]', `unicode((held).key[2]) - ${KEY.shortest}`)}
  WHEN '${KEY.negative}' THEN '-'
    || ${zeroFilled("translate((held).key[3:-2], '0123456789', '9876543210')", `${KEY.longest} - unicode((held).key[2])`)}
  ELSE (held).key END`;

/** Between these sizes, DuckDB prints a DOUBLE with a point and no exponent. */
const TEXT_OF_DOUBLE = SQL`CASE WHEN abs((inexact).value) NOT BETWEEN 0.001 AND 1e14
  THEN duckgres_numeric('plain', CAST((inexact).value AS VARCHAR), '0')
  ELSE rtrim(rtrim(CAST((inexact).value AS VARCHAR), '0'), '.') END`;

/** The digits of a float that PostgreSQL's cast to numeric keeps. They may have an exponent. */
export const floatDigits = (value: Expr): Sql => SQL`printf('%.${value.type.storage === 'FLOAT' ? 6 : 15}g', ${value})`;

/** With all the decimals of its storage. */
function storedText(value: Expr, { precision, scale }: DecimalShape): Sql {
  // DuckDB leaves out the zero of 0.5 where the type has no room for it.
  if (precision === scale) return SQL`regexp_replace(CAST(${value} AS VARCHAR), '^(-?)\\.', '\\10.')`;
  if (precision <= FAST_DIGITS || scale === 0 || scale >= FAST_DIGITS || !value.facts.simple || value.isConstant)
    return SQL`CAST(${value} AS VARCHAR)`;
  return SQL`CASE WHEN abs(${value}) < ${10n ** BigInt(FAST_DIGITS - scale)}
    THEN CAST(CAST(${value} AS DECIMAL(${FAST_DIGITS},${scale})) AS VARCHAR) ELSE CAST(${value} AS VARCHAR) END`;
}

/** SQL for an integer's or a numeric's digits, as PostgreSQL prints them. */
export function numericText(value: Expr): Sql {
  if (value.facts.exact) return value.facts.exact;
  if (!shapeOf(value.type) && typeof value.facts.constant === 'string')
    return SQL.constant(quoteText(value.facts.constant));
  if (isVarying(value.type)) return binding('held', { key: value }, NUMBER_OF_KEY);
  const shape = shapeOf(value.type);
  if (!shape) return binding('inexact', { value }, TEXT_OF_DOUBLE);
  const text = storedText(value, shape);
  const kept = leastScaleOf(value.type);
  if (kept >= shape.scale) return text;
  return kept > 0
    ? SQL`regexp_replace(${text}, '0{1,${shape.scale - kept}}$', '')`
    : SQL`rtrim(rtrim(${text}, '0'), '.')`;
}

export const scaleOfText = (text: Sql): Sql => SQL`CAST(strlen(split_part(${text}, '.', 2)) AS INTEGER)`;

/** The decimals that a DECIMAL shows at least. A padded one shows more where they are not zeros. */
export const shownScale = (value: Expr): Sql => value.facts.scale?.sql ?? SQL.of(leastScaleOf(value.type));

export const mostShownScale = (value: Expr): number => value.facts.scale?.most ?? leastScaleOf(value.type);

/** A DECIMAL that shows a number of decimals which differs from row to row, as `coalesce(price, 0)` does. */
export function withScale(value: Expr, sql: Sql, most: number): Expr {
  const shape = shapeOf(value.type);
  if (!shape || value.facts.volatile) return value;
  const text = SQL`${storedText(value, shape)}${shape.scale === 0 ? " || '.'" : ''}`;
  const shortest = SQL`rtrim(${text}, '0')`;
  const filled = SQL`rtrim((shown).digits || repeat('0', (shown).scale - strlen((shown).digits) + strpos((shown).digits, '.')), '.')`;
  return derived(value.sql, value.type, [value], {
    estimate: value.facts.estimate,
    scale: { sql, most },
    exact: binding('shown', { digits: shortest, scale: sql }, filled),
  });
}

/** The same digits by shorter SQL, for rows that are few or that call the server anyway. */
export const briefText = (value: Expr): Sql => value.facts.brief ?? numericText(value);

/** SQL that does one of `duckgres_numeric`'s operations exactly. */
export function exactly(operation: string, left: Expr | Sql, right: Expr | Sql = SQL`'0'`): Sql {
  const text = (operand: Expr | Sql): Sql => (operand instanceof Expr ? briefText(operand) : operand);
  return SQL`duckgres_numeric('${operation}', ${text(left)}, ${text(right)})`;
}

/** The numeric whose digits `exact` gives. DuckDB makes its key only where a query needs that. */
export function fromExact(exact: Sql, parts: readonly Expr[], facts: ExprFacts = {}): Expr {
  const key = binding('number', { text: exact }, keySql(SQL`(number).text`));
  return derived(key, VARYING, parts, { exact, ...facts });
}

/** The digits of a key, where they are known apart from it. They have the trailing zeros that it lacks. */
export const exactOf = (value: Expr): Sql | undefined => (shapeOf(value.type) ? undefined : value.facts.exact);

export const asVarying = (value: Expr): Expr =>
  isVarying(value.type) ? value : fromExact(numericText(value), [value]);

/** Any integer or numeric as the nearest DOUBLE. */
export const nearestDouble = (value: Expr): Sql =>
  SQL`CAST(${isVarying(value.type) ? numericText(value) : value} AS DOUBLE)`;

/** For one of DuckDB's own functions or views, which would take a key for a text. */
export const withoutKey = (value: Expr): Expr =>
  isVarying(value.type) ? derived(nearestDouble(value), APPROXIMATE, [value]) : value;
