/** Replaces, in translated SQL, the calls that must give the same values when a statement is run again. */

import { randomUUID } from 'node:crypto';
import { hostFunction } from '../translate/library.js';
import { RANDOM_UUID_SQL, TRANSACTION_TIME_SQL } from '../translate/plan.js';

/** Quoted text and names are matched too, so that a call inside them is passed over. */
const QUOTED_OR_CALL = /'[^']*'|"[^"]*"|(?<![\w.])\w+\(\)/g;

export const RECORDED_UUID = hostFunction(
  { name: 'duckgres_recorded_uuid', parameters: [], returns: 'VARCHAR', volatile: true },
  (session) =>
    session
      .recorded(() => BigInt(`0x${randomUUID().replaceAll('-', '')}`))
      .toString(16)
      .padStart(32, '0'),
);

function replaceCall(sql: string, call: string, replacement: string): string {
  return sql.includes(call) ? sql.replace(QUOTED_OR_CALL, (token) => (token === call ? replacement : token)) : sql;
}

export function pinClock(sql: string, transactionTime: bigint): string {
  return replaceCall(sql, TRANSACTION_TIME_SQL, `make_timestamptz(${transactionTime}::BIGINT)`);
}

export function recordUuids(sql: string): string {
  return replaceCall(sql, RANDOM_UUID_SQL, `CAST(${RECORDED_UUID.name}() AS UUID)`);
}
