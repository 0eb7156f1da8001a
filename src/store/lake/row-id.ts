import { quoteName } from '../../pg/quote.js';
import type { Relation } from '../../schema/model.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { SHORTENED_IDS } from '../../types/codecs/tid.js';

/** The lake numbers a transaction's new rows from here. Such ids repeat and shift, and an UPDATE even commits them. */
export const FIRST_PROVISIONAL_ID = 10n ** 18n;

/** So many rows of each insert get a `ctid` that a client can send back. More would risk two with the same. */
const SHORTENED_ROWS = 10_000;

/** A BIGINT that tells a table's rows apart. In place of a provisional id, it hashes the row's place and values. */
export function rowIdSql(table: Relation, alias: string): Sql {
  const id = SQL`${alias}.rowid`;
  // Once the transaction deletes one of its small inserts, the lake adds FIRST_PROVISIONAL_ID to the places of the others.
  const place = `${alias}.file_row_number % ${FIRST_PROVISIONAL_ID}`;
  const values = table.columns.map(({ name }) => `${alias}.${quoteName(name)}`);
  const { first, count } = SHORTENED_IDS;
  const hash = `CAST(hash(${[`${alias}.filename`, place, ...values].join(', ')}) % ${count} AS BIGINT)`;
  const start = `CASE WHEN ${place} >= ${SHORTENED_ROWS} THEN ${first + count} ELSE ${first} END`;
  return SQL`(CASE WHEN ${id} >= ${FIRST_PROVISIONAL_ID} THEN ${start} + ${hash} ELSE ${id} END)`;
}
