/** Which defaults DuckDB can compute without the server. */

import { quoteText } from '../pg/quote.js';
import type { Column } from '../schema/model.js';
import { SQL } from '../sql/fragment.js';
import { TRANSACTION_TIME_SQL } from '../sql/pinned-calls.js';

/** DuckDB must be able to open its file without our functions. */
export function isPortable(text: string): boolean {
  const sql = SQL.of(text);
  return !sql.has('lambda') && !sql.has('SELECT') && ![...sql.calls].some((name) => name.startsWith('duckgres_'));
}

/** The column's default as a bare literal, which is all that DuckDB's ADD COLUMN fills rows with. */
export function literalDefault({ default: fallback, type }: Column): string | undefined {
  const sql = fallback?.sql ?? '';
  const suffix = ` AS ${type.storage})`;
  const bare = sql.startsWith('CAST(') && sql.endsWith(suffix) ? sql.slice('CAST('.length, -suffix.length) : sql;
  if (/^'(?:[^']|'')*'$|^\d+$/.test(bare)) return bare;
  return /^(true|false|-\d+)$/i.test(bare) ? quoteText(bare) : undefined;
}

/** The column's default if it is a literal or the transaction's time, which every store takes. */
export function simpleDefault(column: Column): string | undefined {
  return column.default?.sql === TRANSACTION_TIME_SQL ? TRANSACTION_TIME_SQL : literalDefault(column);
}
