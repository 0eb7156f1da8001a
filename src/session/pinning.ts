/** Replaces, in translated SQL, the calls that must give the same values when a statement is run again. */

import { randomUUID } from 'node:crypto';
import { SQL, type Sql } from '../sql/fragment.js';
import { RANDOM_UUID_SQL, TRANSACTION_TIME_SQL } from '../sql/pinned-calls.js';
import { hostFunction } from '../translate/library.js';

export const RECORDED_UUID = hostFunction(
  { name: 'duckgres_recorded_uuid', parameters: [], returns: 'VARCHAR', volatile: true },
  (session) =>
    session
      .recorded(() => BigInt(`0x${randomUUID().replaceAll('-', '')}`))
      .toString(16)
      .padStart(32, '0'),
);

/** `call` has no arguments. */
function replaceCall(sql: Sql, call: string, replacement: Sql): Sql {
  if (!sql.calls.has(call.slice(0, -'()'.length))) return sql;
  return sql.replaceTokens(({ kind, text }) => (kind === 'call' && text === call ? replacement : undefined));
}

export function pinClock(sql: Sql, transactionTime: bigint): Sql {
  return replaceCall(sql, TRANSACTION_TIME_SQL, SQL`make_timestamptz(${transactionTime}::BIGINT)`);
}

export function recordUuids(sql: Sql): Sql {
  return replaceCall(sql, RANDOM_UUID_SQL, SQL`CAST(${RECORDED_UUID.name}() AS UUID)`);
}
