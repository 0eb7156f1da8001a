/** The catalog's columns that come from DuckDB's own statistics. Its estimate of a table's rows may count deleted ones for a while. */

import { NATIVE_POSITIONS } from '../schema/native-sequences.js';
import { SQL, type Sql } from '../sql/fragment.js';
import type { SystemTable } from './facts.js';

/** `name` is the table's full name in DuckDB. */
const estimatedRows = (name: Sql): Sql => SQL`(SELECT sum(estimated_size) FROM duckdb_tables()
    WHERE concat_ws('.', database_name, schema_name, table_name) = ${name})`;

const rowsOf = (oid: Sql): Sql =>
  estimatedRows(SQL`duckgres_lookup('duckgres_table_name(oid)', [CAST(${oid} AS VARCHAR)])`);

/** Only DuckDB knows where its own sequences stand. */
function lastValue(alias: string): Sql {
  const column = (name: string): Sql => SQL.column(alias, name);
  const name = SQL`duckgres_lookup('duckgres_sequence_name(text, text)', [${column('schemaname')}, ${column('sequencename')}])`;
  return SQL`coalesce(${column('last_value')}, (SELECT max(last) FROM ${NATIVE_POSITIONS}
    WHERE called AND concat_ws('.', database_name, schema_name, sequence_name) = ${name}))`;
}

export function estimatedColumns({ name, columns }: SystemTable, alias: string): Record<string, Sql> {
  // PostgreSQL says -1 of a table that nothing has been written to.
  if (name === 'pg_class')
    return { reltuples: SQL`CAST(coalesce(nullif(${rowsOf(SQL.column(alias, 'oid'))}, 0), -1) AS FLOAT)` };
  if (name === 'pg_sequences') return { last_value: lastValue(alias) };
  if (!columns.some((column) => column.name === 'n_live_tup')) return {};
  return { n_live_tup: SQL`CAST(coalesce(${rowsOf(SQL.column(alias, 'relid'))}, 0) AS BIGINT)` };
}
