/** A numeric of varying scale as whole numbers, which DuckDB can add up or take for a DECIMAL. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { MAX_DIGITS } from '../../types/numeric-type.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Expr } from '../expr.js';
import { required } from '../parse/nodes.js';
import type { PARTS } from './digits/results.js';
import { inForm, operandSql, shapeOf } from './numeric.js';

/** DuckDB makes the call once, however many of its fields a select list has. */
export const partOf = (value: Expr, field: keyof typeof PARTS): Sql =>
  SQL`(${inForm('parts', operandSql(value))}).${field}`;

/** The digits of the sum of any numerics. */
export function totalOfParts(value: Expr, aggregate: (name: string, ...args: Sql[]) => Sql): Sql {
  const sums = (['whole', 'first', 'second'] as const).map((field) => aggregate('sum', partOf(value, field)));
  const [scale, rest] = [
    aggregate('max', partOf(value, 'scale')),
    aggregate('string_agg', partOf(value, 'rest'), SQL`' '`),
  ];
  return SQL`duckgres_numeric_of_parts(${SQL.join(sums)}, ${scale}, ${rest})`;
}

/** A number as a DECIMAL of `type`. It is an error, which names `column`, if that would lose a digit. */
export function heldExactly(operand: Sql, type: SqlType, column = ''): Sql {
  const { precision, scale } = required(shapeOf(type));
  const whole = SQL`duckgres_numeric_unscaled(${SQL.constant(quoteText(column))}, ${precision}, ${scale}, ${operand})`;
  const held = scale === 0 ? whole : SQL`${whole} * CAST('1e-${scale}' AS DECIMAL(${MAX_DIGITS},${scale}))`;
  return SQL`CAST(${held} AS ${type.storage})`;
}

export const noRoomSql = (text: Sql, type: SqlType, column: string): Sql =>
  SQL`CAST(duckgres_no_room(${SQL.constant(quoteText(column))}, ${text}) AS ${type.storage})`;
