import { expect, onTestFinished, test } from 'vitest';
import { startDuckgres } from '../support/server.mjs';
import { outcome } from '../support/sql.mjs';

test("pg_stat_statements adds up all of a user's sessions, without constants", async () => {
  const server = await startDuckgres();
  onTestFinished(() => server.stop());
  const [a, b] = await Promise.all([server.connect(), server.connect()]);
  const listed = async () =>
    (await a.query("SELECT query, calls::int, rows::int FROM pg_stat_statements WHERE query LIKE '%range%' ORDER BY 1"))
      .rows;
  expect(await outcome(a, 'TABLE pg_stat_statements')).toBe('42P01');
  await a.query('CREATE EXTENSION pg_stat_statements');
  await a.query("SELECT 'secret', * FROM range(3)");
  await b.query("SELECT 'hidden', * FROM range(4)");
  await b.query("FROM range(2) SELECT 'żółw', 1.5");
  expect(await listed()).toEqual([
    { query: 'FROM range($1) SELECT $2, $3', calls: 1, rows: 2 },
    { query: 'SELECT $1, * FROM range($2)', calls: 2, rows: 7 },
  ]);
  await a.query('SELECT pg_stat_statements_reset()');
  expect(await listed()).toEqual([]);
  await Promise.all([a.end(), b.end()]);
});
