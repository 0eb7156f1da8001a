import type { Connection } from '../engine/api.js';
import { quoteName } from '../pg/quote.js';
import type { Column, Relation } from '../schema/model.js';
import { typeLength } from '../types/modifiers.js';

/** What DuckDB keeps beside a value of no fixed length. */
const OFFSET_BYTES = 4;

function valueBytesSql({ name, type }: Column): string {
  const length = typeLength(type);
  if (length > 0) return `${length} * count(*)`;
  const column = quoteName(name);
  const bytes = type.storage === 'BLOB' ? `octet_length(${column})` : `strlen(CAST(${column} AS VARCHAR))`;
  return `${OFFSET_BYTES} * count(*) + coalesce(sum(${bytes}), 0)`;
}

/** The bytes in the values of the rows that pass a test: those that are not yet in a file, and so not compressed. */
export async function rowBytes(connection: Connection, table: Relation, testSql: string): Promise<number> {
  const parts = table.columns.filter(({ virtual }) => !virtual).map(valueBytesSql);
  if (parts.length === 0) return 0;
  const [sums = []] = await connection.rows(
    `SELECT ${parts.map((part) => `CAST(${part} AS DOUBLE)`).join(', ')} FROM ${table.sql} WHERE ${testSql}`,
  );
  return sums.reduce<number>((total, bytes) => total + Number(bytes), 0);
}
