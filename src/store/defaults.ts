/** Which defaults DuckDB can compute without the server. */

import { quoteText } from '../pg/quote.js';
import type { Column } from '../schema/model.js';
import { SQL } from '../sql/fragment.js';
import { TRANSACTION_TIME_SQL } from '../sql/pinned-calls.js';
import { tokenize } from '../sql/tokens.js';

/** DuckDB must be able to open its file without our functions. */
export function isPortable(text: string): boolean {
  const sql = SQL.of(text);
  return !sql.has('lambda') && !sql.has('SELECT') && ![...sql.calls].some((name) => name.startsWith('duckgres_'));
}

/** The SQL of the column's own default, or else of its domain's. */
export const fallbackOf = (column: Column): string | undefined => column.default?.sql ?? column.type.domain?.defaultSql;

/** The column's default as a bare literal, which is all that DuckDB's ADD COLUMN fills rows with. */
export function literalDefault(column: Column): string | undefined {
  const [sql, { type }] = [fallbackOf(column) ?? '', column];
  const quoted = tokenize(sql).find(({ kind }) => kind === 'constant')?.text;
  const bare = quoted ?? /^(?:CAST\()?(true|false|-?\d+)/i.exec(sql)?.[1];
  if (bare === undefined || (sql !== bare && sql !== `CAST(${bare} AS ${type.storage})`)) return undefined;
  return quoted ?? (/^\d/.test(bare) ? bare : quoteText(bare));
}

/** The column's default if it is a literal or the transaction's time, which every store takes. */
export function simpleDefault(column: Column): string | undefined {
  return fallbackOf(column) === TRANSACTION_TIME_SQL ? TRANSACTION_TIME_SQL : literalDefault(column);
}
