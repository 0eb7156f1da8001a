/** A numeric of varying scale as whole numbers, which DuckDB can add up or take for a DECIMAL. */

import { quoteText } from '../../pg/quote.js';
import { SQL, Sql } from '../../sql/fragment.js';
import { MAX_DIGITS } from '../../types/numeric-type.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Expr } from '../expr.js';
import { required } from '../parse/nodes.js';
import type { PARTS } from './digits/forms.js';
import { inForm, operandSql, shapeOf } from './numeric.js';

/** One of a number's parts. DuckDB makes the call once for all of them, unless it stands in a CASE or a window. */
export class Part extends Sql {
  readonly call: Sql;
  /** The same for the rows that pass a guard, which goes around the operands. */
  readonly within: (guarded: (operand: Sql) => Sql) => Sql;

  constructor(value: Expr, field: keyof typeof PARTS) {
    const number = operandSql(value);
    const call = inForm('parts', number);
    super(['(', call, `).${field}`]);
    this.call = call;
    this.within = (guarded) => SQL`(${inForm('parts', number, guarded)}).${field}`;
  }
}

/** The digits of the sum of any numerics. */
export function totalOfParts(value: Expr, aggregate: (name: string, ...args: Sql[]) => Sql): Sql {
  const sums = (['whole', 'first', 'second'] as const).map((field) => aggregate('sum', new Part(value, field)));
  const [scale, rest] = [
    aggregate('max', new Part(value, 'scale')),
    aggregate('string_agg', new Part(value, 'rest'), SQL`' '`),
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
