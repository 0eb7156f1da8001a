/** How many rows DuckDB believes a table to have. It may count deleted rows for a while. */

import { SQL, type Sql } from '../sql/fragment.js';
import type { SystemTable } from './facts.js';

/** `name` is the table's full name in DuckDB. */
export const estimatedRows = (name: Sql): Sql => SQL`(SELECT sum(estimated_size) FROM duckdb_tables()
    WHERE concat_ws('.', database_name, schema_name, table_name) = ${name})`;

const rowsOf = (oid: Sql): Sql =>
  estimatedRows(SQL`duckgres_lookup('duckgres_table_name(oid)', [CAST(${oid} AS VARCHAR)])`);

export function estimatedColumns({ name, columns }: SystemTable, alias: string): Record<string, Sql> {
  // PostgreSQL says -1 of a table that nothing has been written to.
  if (name === 'pg_class')
    return { reltuples: SQL`CAST(coalesce(nullif(${rowsOf(SQL.column(alias, 'oid'))}, 0), -1) AS FLOAT)` };
  if (!columns.some((column) => column.name === 'n_live_tup')) return {};
  return { n_live_tup: SQL`CAST(coalesce(${rowsOf(SQL.column(alias, 'relid'))}, 0) AS BIGINT)` };
}
