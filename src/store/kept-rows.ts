/** The SQL that does a transaction's removals again, on another snapshot. Rows are found by their values. */

import type { Column, Relation } from '../schema/model.js';
import { readColumn } from '../schema/stored-columns.js';
import { enforcedKeys } from './keys.js';
import { identifyingKey } from './locks/row-keys.js';
import { storeOf } from './stores.js';

/** Deletes one row of `table` for each row of `kept`, whose columns are `c1`, `c2`… */
export function removalSql(table: Relation, kept: string): string {
  const keptValue = (column: Column): string =>
    `CAST(kept.c${table.columns.indexOf(column) + 1} AS ${column.type.storage})`;
  const storedValue = (column: Column): string => readColumn('target', column).text;
  const tests = table.columns.map(
    (column) => `${storedValue(column)} ${column.notNull ? '=' : 'IS NOT DISTINCT FROM'} ${keptValue(column)}`,
  );
  const isSame = tests.join(' AND ') || 'true';
  if (identifyingKey(table, enforcedKeys(table)))
    return `DELETE FROM ${table.sql} AS target USING ${kept} AS kept WHERE ${isSame}`;
  // Values can be equal and yet differ, as 0 and -0 do. Their text tells them apart.
  const spelling = (sqlOf: (column: Column) => string): string =>
    `[${table.columns.map((column) => `CAST(${sqlOf(column)} AS VARCHAR)`).join(', ')}]::VARCHAR[] AS spelling`;
  const id = storeOf(table).rowIdSql(table, 'target').text;
  return `
    DELETE FROM ${table.sql} AS target WHERE ${id} IN (
      SELECT id
      FROM (SELECT ${id} AS id, ${spelling(storedValue)} FROM ${table.sql} AS target SEMI JOIN ${kept} AS kept ON ${isSame})
      JOIN (SELECT ${spelling(keptValue)}, count(*) AS wanted FROM ${kept} AS kept GROUP BY 1) USING (spelling)
      QUALIFY row_number() OVER (PARTITION BY spelling ORDER BY id) <= wanted)`;
}
