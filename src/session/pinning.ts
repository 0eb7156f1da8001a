import { SQL, type Sql } from '../sql/fragment.js';
import { TRANSACTION_TIME_SQL } from '../sql/pinned-calls.js';

/** Replaces `now()` in translated SQL, since DuckDB's transaction may begin later than the client's, or begin again. */
export function pinClock(sql: Sql, transactionTime: bigint): Sql {
  if (!sql.callsAnyOf(TRANSACTION_TIME_SQL.slice(0, -'()'.length))) return sql;
  const time = SQL`make_timestamptz(${transactionTime}::BIGINT)`;
  return sql.replaceTokens(({ kind, text }) => (kind === 'call' && text === TRANSACTION_TIME_SQL ? time : undefined));
}
