/**
 * How SQL must spell the transaction's start time. DuckDB's transaction may begin later than the client's, or
 * begin again, so the session replaces this call by a constant; stored views and defaults keep it.
 */
export const TRANSACTION_TIME_SQL = 'now()';

/** Likewise for a random UUID: in a `replayable` plan, the session records what it gives. */
export const RANDOM_UUID_SQL = 'gen_random_uuid()';
