import type { DuckDBConnection } from '@duckdb/node-api';
import { quoteText } from '../pg/quote.js';

/** The optimizers of the pinned DuckDB that give wrong answers. Try each again when the pin moves. */
const FAULTY_OPTIMIZERS = [
  // `row_number() … <= n` loses rows whose ordering expression is NULL.
  'top_n_window_elimination',
  // A window over a `random()` filter draws its rows twice.
  'window_self_join',
  // It takes different subqueries for one, such as scans of two attached SQLite tables of one shape.
  'common_subplan',
  // A correlated EXISTS over a derived table finds nothing.
  'deliminator',
];

/** Those that the lake or the operator has turned off stay off. */
export async function disableFaultyOptimizers(connection: DuckDBConnection): Promise<void> {
  const already = "nullif(current_setting('disabled_optimizers'), '')";
  await connection.run(
    `SET GLOBAL disabled_optimizers = concat_ws(',', ${already}, ${quoteText(FAULTY_OPTIMIZERS.join())})`,
  );
}
