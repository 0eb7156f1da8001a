// What the checks of privileges cost: the same statements as a superuser, and as a role that was granted them. It takes --lake.
import { newLake } from '../test/support/lakes.mjs';
import { startDuckgres } from '../test/support/server.mjs';

const SECONDS_EACH = 4;

const SET_UP = `
  CREATE TABLE sales AS SELECT n AS id, n % 100 AS shop, n * 2 AS amount FROM generate_series(1, 10000) n;
  CREATE VIEW totals AS SELECT shop, sum(amount) AS amount FROM sales GROUP BY shop;
  CREATE FUNCTION doubled(n int) RETURNS int LANGUAGE plpgsql AS $$BEGIN RETURN n * 2; END$$;
  GRANT SELECT ON sales, totals TO bo`;

/** A new text is planned and checked each time, and a prepared statement only once. */
const STATEMENTS = {
  prepared: (n) => ({ name: 'one', text: 'SELECT amount FROM sales WHERE id = $1', values: [n] }),
  'new text': (n) => `SELECT amount FROM sales WHERE id = ${n}`,
  'new text, no table': (n) => `SELECT abs(${n})`,
  'through a view': (n) => `SELECT * FROM totals WHERE amount > ${n} LIMIT 1`,
  'with a function': (n) => `SELECT sum(doubled(id)) FROM sales WHERE id < ${n}`,
  "DuckDB's function": (n) => `SELECT median(amount) FROM sales WHERE id < ${n}`,
  "DuckDB's dialect": (n) => `FROM totals SELECT max(amount) + ${n}`,
};

const median = (times) => times.toSorted((a, b) => a - b)[times.length >> 1];

async function measure(server) {
  const admin = await server.connect();
  await admin.query(SET_UP);
  // Both sessions are of one user, so that they share a process and its caches.
  const sessions = [await server.connect(), await server.connect()];
  await sessions[1].query('SET ROLE bo');
  for (const [name, statement] of Object.entries(STATEMENTS)) {
    const times = [[], []];
    for (let n = 1, end = performance.now() + SECONDS_EACH * 1000; performance.now() < end; n++)
      for (const side of n % 2 ? [0, 1] : [1, 0]) {
        const start = performance.now();
        await sessions[side].query(statement(2 * n + side));
        times[side].push(performance.now() - start);
      }
    const [plain, checked] = times.map(median);
    const more = (100 * (checked / plain - 1)).toFixed(1);
    console.log(`${name.padEnd(20)} ${plain.toFixed(2)} ms, checked ${checked.toFixed(2)} ms: ${more}% more`);
  }
}

const users = { postgres: { password: 'postgres', superuser: true }, bo: 'postgres' };
const lake = process.argv.includes('--lake') ? await newLake('SQLite') : undefined;
const server = await (lake?.start({ users }) ?? startDuckgres({ users }));
await measure(server).finally(() => (lake ?? server).stop());
