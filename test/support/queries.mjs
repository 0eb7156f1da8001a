/** A query that runs until it is stopped. */
export const ENDLESS = 'SELECT count(*) FROM generate_series(1, 1000000000000) g WHERE g % 7 = 9';

export const column = async (client, text) =>
  (await client.query({ text, rowMode: 'array' })).rows.map(([value]) => value);

/** The SQLSTATE that a query or a login fails with. */
export const failure = (promise) =>
  promise.then(
    () => 'no error',
    ({ code }) => code,
  );

export const stateOf = async (client, pid) =>
  (await column(client, `SELECT state FROM pg_stat_activity WHERE pid = ${pid}`))[0];
