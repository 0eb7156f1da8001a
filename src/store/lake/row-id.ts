import { quoteName } from '../../pg/quote.js';
import type { Relation } from '../../schema/model.js';
import { SQL, type Sql } from '../../sql/fragment.js';

/** The lake numbers a transaction's new rows from here. Such ids repeat and shift, and an UPDATE even commits them. */
export const FIRST_PROVISIONAL_ID = 10n ** 18n;

/** A BIGINT that tells a table's rows apart. In place of a provisional id, it hashes the row's place and values. */
export function rowIdSql(table: Relation, alias: string): Sql {
  const id = SQL`${alias}.rowid`;
  const names = ['filename', 'file_row_number', ...table.columns.map(({ name }) => quoteName(name))];
  const hash = `hash(${names.map((name) => `${alias}.${name}`).join(', ')}) % ${8n * FIRST_PROVISIONAL_ID}`;
  return SQL`(CASE WHEN ${id} >= ${FIRST_PROVISIONAL_ID} THEN ${FIRST_PROVISIONAL_ID} + CAST(${hash} AS BIGINT) ELSE ${id} END)`;
}
