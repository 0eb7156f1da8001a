/**
 * How SQL must spell the transaction's start time. DuckDB's transaction may begin later than the client's, or
 * begin again, so the session replaces this call by a constant; stored views and defaults keep it.
 */
export const TRANSACTION_TIME_SQL = 'now()';

export const RANDOM_UUID_SQL = 'gen_random_uuid()';
