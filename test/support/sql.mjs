/** The rows of a query, as arrays. */
export async function rows(client, text) {
  return (await client.query({ text, rowMode: 'array' })).rows;
}

/** The SQLSTATE that a statement fails with, or `ok`. */
export function outcome(client, text) {
  return client.query(text).then(
    () => 'ok',
    (error) => error.code,
  );
}
