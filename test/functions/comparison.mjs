import fc from 'fast-check';
import { afterAll, beforeAll, expect } from 'vitest';
import { fuzzRuns } from '../support/fuzz.mjs';
import { startPostgres } from '../support/postgres.mjs';
import { startDuckgres } from '../support/server.mjs';

/** `count` generated values and the `edges`, once each. */
export const samples = (arbitrary, count, edges = []) => [
  ...new Set([...edges, ...fc.sample(arbitrary, fuzzRuns(count))]),
];

const AS_TEXT = { getTypeParser: () => String };

const answer = (client, text) =>
  client.query({ text, rowMode: 'array', types: AS_TEXT }).then(
    ({ rows }) => rows.map(([value]) => value),
    ({ code }) => `error ${code}`,
  );

/**
 * Where two servers differ on `expressions` of a column `v` with these values and a NULL. `w` has the same values, in another order.
 * A table keeps the values from being folded as constants. If either server fails, each row is asked by itself.
 */
async function differences(clients, type, values, expressions) {
  const rows = [...values, null];
  for (const client of clients) {
    await client.query(`DROP TABLE IF EXISTS sample; CREATE TABLE sample (id int, v ${type}, w ${type})`);
    await client.query(
      `INSERT INTO sample VALUES ${rows.map((_, id) => `(${id}, $${id + 1}, $${((id * 7 + 3) % rows.length) + 1})`)}`,
      rows,
    );
  }
  const found = [];
  for (const expression of expressions) {
    const ask = (rest) =>
      Promise.all(clients.map((client) => answer(client, `SELECT ${expression} FROM sample ${rest}`)));
    const whole = await ask('ORDER BY id');
    for (const [id, value] of rows.entries()) {
      const [want, got] = whole.every(Array.isArray)
        ? whole.map((column) => column[id])
        : (await ask(`WHERE id = ${id}`)).map((one) => (Array.isArray(one) ? one[0] : one));
      if (want !== got) found.push(`${expression} of ${value}: ${got}, not ${want}`);
    }
  }
  return found;
}

/** Gives a suite its `clients`, PostgreSQL's first, and a `compare` that expects no `differences` between them. */
export function besidePostgres() {
  const clients = [];
  let servers;
  beforeAll(async () => {
    servers = await Promise.all([startPostgres(), startDuckgres()]);
    clients.push(...(await Promise.all(servers.map((server) => server.connect()))));
  });
  afterAll(() => Promise.all(servers.map((server) => server.stop())));
  const compare = async (type, values, expressions) =>
    expect.soft((await differences(clients, type, values, expressions)).slice(0, 20)).toEqual([]);
  return { clients, compare };
}
