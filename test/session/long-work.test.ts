import { afterAll, beforeAll, expect, test } from 'vitest';
import { startDuckgres } from '../support/server.mjs';

let server;
let client;
beforeAll(async () => {
  server = await startDuckgres();
  client = await server.connect();
});
afterAll(async () => {
  await client.end();
  await server.stop();
});

const ROWS = 8000;
const label = (n) => (n % 7 === 0 ? null : `it's "${n}" \\ é`);
const quoted = (text) => (text === null ? 'NULL' : `'${text.replaceAll("'", "''")}'`);
const row = (n) => `(DEFAULT, ${n}, ${quoted(label(n))}, ${n}.25, '{${n},NULL}', '\\x00ff')`;
const longInsert = (last) => `INSERT INTO long VALUES ${Array.from({ length: ROWS }, (_, n) => row(n))}${last}`;

test('a long INSERT stores each value in order, and reports an error at its place', async () => {
  await client.query('CREATE TABLE long (id serial, n int, label text, price numeric(9,2), list int[], bytes bytea)');
  await client.query(longInsert(''));
  const { rows } = await client.query({
    text: 'SELECT id, n, label, price, list, bytes::text FROM long ORDER BY id',
    rowMode: 'array',
  });
  expect(rows).toEqual(Array.from({ length: ROWS }, (_, n) => [n + 1, n, label(n), `${n}.25`, [n, null], '\\x00ff']));

  const bad = longInsert(", (DEFAULT, 'seven', NULL, NULL, NULL, NULL)");
  await expect(client.query(bad)).rejects.toMatchObject({
    code: '22P02',
    position: String(bad.indexOf("'seven'") + 1),
  });
});

test('a long jsonb value is normalized, as a parameter and as a literal', async () => {
  const text = `[${'{"b": 1e1, "a": "padding, padding and more padding"},'.repeat(50_000)} 0]`;
  const { rows } = await client.query(`SELECT left($1::jsonb::text, 60) AS a, left('${text}'::jsonb::text, 60) AS b`, [
    text,
  ]);
  const start = '[{"a": "padding, padding and more padding", "b": 10}, {"a": ';
  expect(rows).toEqual([{ a: start, b: start }]);
  await expect(client.query('SELECT $1::jsonb', [text.slice(0, -1)])).rejects.toMatchObject({ code: '22P02' });
});

test('a timeout ends the parsing of a long statement', async () => {
  await client.query("SET statement_timeout = '20ms'");
  await expect(client.query(`SELECT 0 IN (${'1, '.repeat(2_000_000)}2)`)).rejects.toMatchObject({ code: '57014' });
  await client.query('RESET statement_timeout');
});

test('functions that expand without bound are refused', async () => {
  await client.query("CREATE FUNCTION level0(x int) RETURNS int LANGUAGE sql AS 'SELECT x'");
  await client.query('SET check_function_bodies = off');
  for (let n = 1; n <= 12; n++) {
    const body = `SELECT ${Array(6)
      .fill(`level${n - 1}(x)`)
      .join(' + ')}`;
    await client.query(`CREATE FUNCTION level${n}(x int) RETURNS int LANGUAGE sql AS '${body}'`);
  }
  await expect(client.query('SELECT level12(1)')).rejects.toMatchObject({ code: '54000' });
});
