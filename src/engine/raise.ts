import { quoteText } from '../pg/quote.js';
import type { Condition } from '../pg/sqlstate.js';

/** Starts the message of an error that already knows its SQLSTATE: `duckgres:<condition>:<message>`. */
export const RAISED_PREFIX = 'duckgres:';

/** DuckDB SQL that fails with `condition` when it is evaluated. `messageSql` is an expression. */
export function raiseSql(condition: Condition, messageSql: string): string {
  return `error(${quoteText(`${RAISED_PREFIX}${condition}:`)} || ${messageSql})`;
}

const RAISE = new RegExp(String.raw`error\('${RAISED_PREFIX}\w+:' \|\| '(?:[^']|'')*'\)`, 'g');

/** Gives NULL where `sql` would raise an error with a fixed message: DuckDB allows no such call in an index. */
export const withoutRaising = (sql: string): string => sql.replace(RAISE, 'NULL');
