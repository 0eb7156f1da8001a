/**
 * DuckLake keeps a table's small inserts in a catalog table, and starts a new one after an ALTER. A flush drops the old
 * ones that are empty, although other processes still have them cached: their reads then fail, or crash DuckDB. So before
 * a flush each gets a placeholder, a row that no snapshot can see and no flush moves.
 */

import type { DuckDBConnection } from '@duckdb/node-api';
import { quoteName, quoteText } from '../../pg/quote.js';
import { tokensOf } from '../syntax/tokens.js';
import { METADATA } from './version.js';

const NEVER = 2n ** 63n - 1n;
const LISTING = `${METADATA}.ducklake_inlined_data_tables`;
const FLUSHING_NAME = /(?:^|\.)(?:(?:force_)?checkpoint|(?:ducklake_)?flush_inlined_data)$/i;
/** A quick test that spares most statements the scan. */
const MAY_FLUSH = /checkpoint|flush_inlined_data/i;

/** In doubt it does, which costs only a look at the catalog. */
export const flushes = (sql: string): boolean =>
  MAY_FLUSH.test(sql) && tokensOf(sql).some(({ kind, value }) => kind !== 'string' && FLUSHING_NAME.test(value));

const column = async (connection: DuckDBConnection, sql: string): Promise<string[]> =>
  (await connection.runAndReadAll(sql)).getRows().map(String);

const hasRows = async (connection: DuckDBConnection, table: string, test: string): Promise<boolean> =>
  (await column(connection, `SELECT 1 FROM ${METADATA}.${quoteName(table)} WHERE ${test} LIMIT 1`)).length > 0;

/** `known` has the tables that need no second look. */
export async function addPlaceholders(connection: DuckDBConnection, known: Set<string>): Promise<void> {
  for (const table of await column(connection, `SELECT table_name FROM ${LISTING}`)) {
    if (!known.has(table) && !(await hasRows(connection, table, `begin_snapshot = ${NEVER}`)))
      await connection.run(
        `INSERT INTO ${METADATA}.${quoteName(table)} (row_id, begin_snapshot) VALUES (-1, ${NEVER})`,
      );
    known.add(table);
  }
}

/** Spares scans the old tables that a flush has emptied. They stay in the catalog, for whoever has them cached. */
export async function unlistEmptyTables(connection: DuckDBConnection): Promise<void> {
  const old = `SELECT table_name FROM ${LISTING} QUALIFY schema_version < max(schema_version) OVER (PARTITION BY table_id)`;
  for (const table of await column(connection, old)) {
    if (!(await hasRows(connection, table, `begin_snapshot < ${NEVER}`)))
      await connection.run(`DELETE FROM ${LISTING} WHERE table_name = ${quoteText(table)}`);
  }
}
