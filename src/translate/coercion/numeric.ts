/** How a numeric is held: as a DECIMAL of known scale, or as a DOUBLE where no one scale would do. */

import { SQL, type Sql } from '../../sql/fragment.js';
import { T, traitsOf } from '../../types/builtin.js';
import { type DecimalShape, MAX_DIGITS, numericIn, storedShape } from '../../types/numeric-type.js';
import type { SqlType } from '../../types/sql-type.js';
import { derived, Expr } from '../expr.js';

export const APPROXIMATE: SqlType = numericIn('DOUBLE');

export const isNumeric = ({ oid }: SqlType): boolean => oid === T.numeric.oid;
export const isInteger = ({ oid }: SqlType): boolean => oid === T.int2.oid || oid === T.int4.oid || oid === T.int8.oid;
export const isFloat = ({ oid }: SqlType): boolean => oid === T.float4.oid || oid === T.float8.oid;

/** Of an integer or a numeric; absent for a DOUBLE. */
export function shapeOf(type: SqlType): DecimalShape | undefined {
  if (type.storage === 'DOUBLE') return undefined;
  return storedShape(type) ?? { precision: traitsOf(type).digits ?? MAX_DIGITS, scale: 0 };
}

/** The fewest decimals that a value of an integer or numeric type shows. */
export const leastScaleOf = (type: SqlType): number =>
  type.padded && type.typmod < 0 ? (type.leastScale ?? 0) : (shapeOf(type)?.scale ?? 0);

export function decimal(precision: number, scale: number, leastScale = scale): SqlType {
  const type = numericIn(`DECIMAL(${Math.min(MAX_DIGITS, Math.max(precision, scale, 1))},${scale})`);
  return leastScale < scale ? { ...type, padded: true, leastScale } : type;
}

/** A numeric that holds the values of all these integers and numerics. */
export function numericHolding(types: readonly SqlType[]): SqlType {
  const shapes = types.flatMap((type) => shapeOf(type) ?? []);
  if (shapes.length < types.length) return APPROXIMATE;
  const scale = shapes.reduce((most, shape) => Math.max(most, shape.scale), 0);
  const whole = shapes.reduce((most, shape) => Math.max(most, shape.precision - shape.scale), 0);
  return decimal(
    whole + scale,
    scale,
    types.reduce((least, type) => Math.min(least, leastScaleOf(type)), scale),
  );
}

/** The digits of a DOUBLE that can be trusted, as PostgreSQL's cast from a float takes them. */
export const floatDigits = (value: Expr): Sql => SQL`printf('%.${value.type.storage === 'FLOAT' ? 6 : 15}g', ${value})`;

/** SQL for an integer's or a numeric's digits, as PostgreSQL prints them. */
export function numericText(value: Expr): Sql {
  const shape = shapeOf(value.type);
  if (!shape) return value.facts.exact ?? SQL`duckgres_numeric('plain', CAST(${value} AS VARCHAR), '0')`;
  // DuckDB leaves out the zero of 0.5 where the type has no room for it.
  const roomy =
    shape.precision === shape.scale ? SQL`CAST(${value} AS ${decimal(MAX_DIGITS, shape.scale).storage})` : value;
  const text = SQL`CAST(${roomy} AS VARCHAR)`;
  const kept = leastScaleOf(value.type);
  if (kept >= shape.scale) return text;
  return kept > 0
    ? SQL`regexp_replace(${text}, '0{1,${shape.scale - kept}}$', '')`
    : SQL`rtrim(rtrim(${text}, '0'), '.')`;
}

/** SQL that does one of `duckgres_numeric`'s operations exactly. */
export function exactly(operation: string, left: Expr | Sql, right: Expr | Sql = SQL`'0'`): Sql {
  const text = (operand: Expr | Sql): Sql => (operand instanceof Expr ? numericText(operand) : operand);
  return SQL`duckgres_numeric('${operation}', ${text(left)}, ${text(right)})`;
}

/** A numeric that is `fast` to compare, sort and sum, and `exact` where it is shown, rounded or stored. */
export function approximate(fast: Sql, exact: Sql, parts: readonly Expr[]): Expr {
  return derived(fast, APPROXIMATE, parts, { exact });
}

export function fromExact(exact: Sql, parts: readonly Expr[]): Expr {
  return approximate(SQL`CAST(${exact} AS DOUBLE)`, exact, parts);
}

/** The exact digits of a DOUBLE that has them. A DECIMAL is exact by itself. */
export const exactOf = (value: Expr): Sql | undefined => (shapeOf(value.type) ? undefined : value.facts.exact);

/** A few units in a DOUBLE's last place: its rounding errors stay within this, and two 15-digit numbers do not. */
const MARGIN = 2 ** -50;

/** A bound on the numeric that a DOUBLE stands for. `value` is repeated. */
export function bound(side: 'least' | 'greatest', value: Expr): Sql {
  return SQL`${side}(${value} * ${1 - MARGIN}e0, ${value} * ${1 + MARGIN}e0)`;
}

/** What to cast from in order to round a numeric as decimal digits, not as a binary fraction. */
export function digitsOf(value: Expr): Sql {
  return value.type.storage === 'DOUBLE' || value.type.storage === 'FLOAT'
    ? (value.facts.exact ?? floatDigits(value))
    : value.sql;
}
