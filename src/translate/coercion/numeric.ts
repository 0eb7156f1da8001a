/** How a numeric is held: as a DECIMAL of known scale, or as a key (types/numeric-key.ts) where no one scale would do. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T, traitsOf } from '../../types/builtin.js';
import { decimalText, parseDecimal, rescale, withoutTrailingZeros } from '../../types/decimal.js';
import { DIGITS_STORAGE, KEY, KEY_STORAGE } from '../../types/numeric-key.js';
import { type DecimalShape, MAX_DIGITS, numericIn, storedShape } from '../../types/numeric-type.js';
import type { SqlType } from '../../types/sql-type.js';
import { constant, derived, Expr, type ExprFacts, type GroupScale } from '../expr.js';
import { Calculation } from './calculation.js';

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

const SHAPELESS = new Set(['DOUBLE', 'FLOAT', KEY_STORAGE, DIGITS_STORAGE]);

/** Of an integer or a numeric; absent for a key, digits or a float. */
export function shapeOf(type: SqlType): DecimalShape | undefined {
  if (SHAPELESS.has(type.storage)) return undefined;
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
  if (precision <= FAST_DIGITS || scale === 0 || scale >= FAST_DIGITS || !value.facts.simple)
    return SQL`CAST(${value} AS VARCHAR)`;
  return SQL`CASE WHEN abs(${value}) < ${10n ** BigInt(FAST_DIGITS - scale)}
    THEN CAST(CAST(${value} AS DECIMAL(${FAST_DIGITS},${scale})) AS VARCHAR) ELSE CAST(${value} AS VARCHAR) END`;
}

/** The digits of a constant that is not NULL. */
function constantText({ type, facts: { constant: given = null } }: Expr): string | undefined {
  if (given === null) return undefined;
  const [shape, known] = [shapeOf(type), parseDecimal(String(given))];
  if (!shape || !known) return typeof given === 'string' ? given : undefined;
  const held = withoutTrailingZeros(rescale(known, shape.scale));
  return decimalText(rescale(held, Math.max(held.scale, leastScaleOf(type))));
}

/** SQL for an integer's or a numeric's digits, as PostgreSQL prints them. */
export function numericText(value: Expr): Sql {
  if (value.facts.exact) return value.facts.exact;
  if (value.type.storage === DIGITS_STORAGE) return value.sql;
  if (value.facts.constant === null) return SQL`CAST(NULL AS VARCHAR)`;
  const known = constantText(value);
  if (known !== undefined) return SQL.constant(quoteText(known));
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

/** As `shownScale`, but NULL for a NULL. */
export const scaleUnlessNull = (value: Expr): Sql =>
  value.isConstant ? shownScale(value) : SQL`(${shownScale(value)} + 0 * CAST(${value} > 0 AS INTEGER))`;

export const mostShownScale = (value: Expr): number => value.facts.scale?.most ?? leastScaleOf(value.type);

/** A DECIMAL that shows a number of decimals which differs from row to row, as `coalesce(price, 0)` does. */
export function withScale(value: Expr, sql: Sql, most: number, groupScale?: GroupScale): Expr {
  const shape = shapeOf(value.type);
  if (!shape || value.facts.volatile) return value;
  return derived(value.sql, value.type, [value], {
    estimate: value.facts.estimate,
    scale: { sql, most },
    groupScale,
    exact: exactly('shown', isReadAsHeld(value) ? value.sql : storedText(value, shape), sql),
  });
}

const isReadAsHeld = ({ type }: Expr): boolean => /^(DECIMAL|SMALLINT|INTEGER|BIGINT|HUGEINT)/.test(type.storage);

/** A number as an argument of a host function, which reads a DECIMAL faster than DuckDB prints it. */
export function operandSql(value: Expr): Sql {
  if (value.facts.exact || value.isConstant || !isReadAsHeld(value)) return numericText(value);
  const least = leastScaleOf(value.type);
  return least === shapeOf(value.type)?.scale ? value.sql : exactly('shown', value.sql, SQL.of(least));
}

/** SQL that does one of `duckgres_numeric`'s operations exactly. */
export function exactly(operation: string, left: Expr | Sql, right: Expr | Sql = SQL`0`): Sql {
  return new Calculation(
    '',
    operation,
    [left, right].map((operand) => (operand instanceof Expr ? operandSql(operand) : operand)),
  );
}

/** The number that `number` gives, as its key or its parts (digits/forms.ts). `guarded` may make the operands NULL. */
export function inForm(form: 'key' | 'parts', number: Sql, guarded = (operand: Sql): Sql => operand): Sql {
  const { operation, operands } =
    number instanceof Calculation && number.form === '' ? number : { operation: 'same', operands: [number, SQL`0`] };
  return new Calculation(`_${form}`, operation, operands.map(guarded));
}

/** The numeric whose digits `exact` gives. DuckDB makes its key only where a query needs that. */
export const fromExact = (exact: Sql, parts: readonly Expr[], facts: ExprFacts = {}): Expr =>
  derived(inForm('key', exact), VARYING, parts, { exact, ...facts });

/** The digits of a key, where they are known apart from it. They have the trailing zeros that it lacks. */
export const exactOf = (value: Expr): Sql | undefined => (shapeOf(value.type) ? undefined : value.facts.exact);

export function asVarying(value: Expr): Expr {
  if (isVarying(value.type)) return value;
  const known = value.facts.constant === null ? null : constantText(value);
  if (known !== undefined) return constant(VARYING, known);
  return derived(inForm('key', operandSql(value)), VARYING, [value], { exact: numericText(value) });
}

/** Of a finite number. DuckDB takes a constant with an exponent for a DOUBLE. */
export const doubleConstant = (number: number): Sql =>
  SQL.constant(number < 0 ? `(${number.toExponential()})` : number.toExponential());

/** Any integer or numeric as the nearest DOUBLE. */
export function nearestDouble(value: Expr): Sql {
  const known = Number(constantText(value));
  if (Number.isFinite(known)) return doubleConstant(known);
  return SQL`CAST(${isVarying(value.type) ? numericText(value) : value} AS DOUBLE)`;
}

/** For one of DuckDB's own functions or views, which would take a key for a text. */
export const withoutKey = (value: Expr): Expr =>
  isVarying(value.type) ? derived(nearestDouble(value), APPROXIMATE, [value]) : value;
