/** Making a table from a query with numerics of varying scale. The rows are set aside first, to see what DECIMAL each column needs. */

import type { Relation } from '../schema/model.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { stageName } from '../store/staged.js';
import { storeOf } from '../store/stores.js';
import { isVarying, numericText, scaleOfText } from '../translate/coercion/numeric.js';
import { heldExactly } from '../translate/coercion/numeric-parts.js';
import { derived, type Expr } from '../translate/expr.js';
import { T } from '../types/builtin.js';
import { withRoom } from '../types/numeric-room.js';
import { MAX_DIGITS } from '../types/numeric-type.js';
import type { SqlType } from '../types/sql-type.js';
import type { Definition } from './definition.js';
import { tooLong } from './numeric-room.js';

/** A column's type until its rows are measured. Its values travel as their digits. */
const UNMEASURED: SqlType = { ...T.numeric };

export const toBeMeasured = (value: Expr): Expr =>
  isVarying(value.type) ? derived(numericText(value), UNMEASURED, [value]) : value;

export const needsMeasuring = ({ columns }: Relation): boolean => columns.some(({ type }) => type === UNMEASURED);

export function createMeasured(ddl: Definition, table: Relation, query: Sql): void {
  ddl.steps.push(async ({ session: { connection }, schemas, parameters, addRows }) => {
    const rows = stageName('measured');
    await addRows(table, () => connection.run(SQL`CREATE TEMP TABLE ${rows} AS ${query}`, parameters));
    const columns = [...table.columns];
    const values = columns.map((_, index) => SQL`c${index + 1}`);
    for (const [index, column] of columns.entries()) {
      if (column.type !== UNMEASURED) continue;
      const digits = SQL`c${index + 1}`;
      const [before, after] = [SQL`strlen(ltrim(split_part(${digits}, '.', 1), '-0'))`, scaleOfText(digits)];
      const [[longest, least, most] = []] = await connection.rows(
        SQL`SELECT max(${before}), min(${after}), max(${after}) FROM ${rows}`,
      );
      const whole = Number(longest ?? 0);
      // Where the decimals are too many, the last may all be zeros.
      const need = { whole, scale: Math.max(0, Math.min(Number(most ?? 0), MAX_DIGITS - whole)) };
      const type = withRoom(column.type, need, Number(least ?? 0));
      if (!type) throw tooLong(column.name, need);
      columns[index] = { ...column, type };
      values[index] = heldExactly(digits, type, column.name);
    }
    const measured = { ...table, columns };
    await schemas.apply([{ action: 'put', object: measured }]);
    await connection.run(storeOf(measured).createTableSql(measured));
    const list = values.map((value, index) => SQL`${value} AS c${index + 1}`);
    const stored = storeOf(measured).storedRows(measured, SQL`SELECT ${SQL.join(list)} FROM ${rows}`);
    return addRows(table, async () => {
      const count = await connection.run(SQL`INSERT INTO ${table.sql} ${stored}`);
      await connection.run(`DROP TABLE ${rows}`);
      return count;
    });
  });
}
