import { TRANSACTION_TIME_SQL } from '../translate/plan.js';

/** Quoted text and names are matched too, so that a call inside them is passed over. */
const QUOTED_OR_CLOCK = /'[^']*'|"[^"]*"|(?<![\w.])now\(\)/g;

/** How far the precise clock may stray from the system's, which can be set, before it is moved. */
const MAX_DRIFT_MS = 2;

let origin = performance.timeOrigin;

/** Microseconds since 1970. */
export function currentTime(): bigint {
  const elapsed = performance.now();
  if (Math.abs(origin + elapsed - Date.now()) > MAX_DRIFT_MS) origin = Date.now() - performance.now();
  return BigInt(Math.round((origin + elapsed) * 1000));
}

/** Translated SQL, with `time` in place of the transaction's start. */
export function pinClock(sql: string, time: bigint): string {
  if (!sql.includes(TRANSACTION_TIME_SQL)) return sql;
  const constant = `make_timestamptz(${time}::BIGINT)`;
  return sql.replace(QUOTED_OR_CLOCK, (token) => (token === TRANSACTION_TIME_SQL ? constant : token));
}
