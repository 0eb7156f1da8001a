import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { startDuckgres } from '../support/server.mjs';
import { outcome, rows } from '../support/sql.mjs';

let server;
let a;
let b;
beforeAll(async () => {
  server = await startDuckgres();
});
afterAll(() => server.stop());
beforeEach(async () => {
  [a, b] = await Promise.all([server.connect(), server.connect()]);
});
afterEach(() => Promise.all([a.end(), b.end()]));

test('uncommitted and temporary objects belong to their session', async () => {
  await a.query('CREATE TEMP TABLE mine (id serial)');
  await a.query('BEGIN; CREATE TABLE pending (v varchar(1))');
  expect(await outcome(b, 'TABLE pending')).toBe('42P01');
  await a.query('COMMIT');
  expect(await outcome(b, "INSERT INTO pending VALUES ('ab')")).toBe('22001');
  expect(await outcome(b, 'TABLE mine')).toBe('42P01');
});

test('transactions that change different objects both commit', async () => {
  await a.query('CREATE TABLE left_one (id int PRIMARY KEY); CREATE TABLE right_one (id int PRIMARY KEY)');
  await a.query('BEGIN; ALTER TABLE left_one ADD x int UNIQUE; CREATE TABLE left_two (id serial)');
  await b.query('BEGIN; ALTER TABLE right_one ADD y int UNIQUE; CREATE TABLE right_two (id serial)');
  await a.query('COMMIT');
  await b.query('COMMIT');
  expect(await rows(a, 'SELECT count(x + y)::int FROM left_one, right_one, left_two, right_two')).toEqual([[0]]);
});

test('of two transactions that take a name, the second waits and is refused', async () => {
  await a.query('BEGIN; CREATE SEQUENCE contested');
  const second = outcome(b, 'CREATE SEQUENCE contested START 5');
  await a.query('COMMIT');
  expect(await second).toBe('42P07');
  expect(await rows(b, "SELECT nextval('contested')::int")).toEqual([[1]]);
});

test.each([
  ['rebuilt', 'ALTER TABLE rebuilt ADD PRIMARY KEY (id)'],
  ['locked', 'LOCK TABLE locked'],
])('a writer waits while a table is %s', async (table, sql) => {
  await a.query(`CREATE TABLE ${table} (id int)`);
  await a.query(`BEGIN; ${sql}`);
  const insert = `INSERT INTO ${table} VALUES (1)`;
  await b.query("SET lock_timeout = '50ms'");
  expect(await outcome(b, insert)).toBe('55P03');
  await b.query('RESET lock_timeout');
  await Promise.all([b.query(insert), a.query('COMMIT')]);
  expect(await rows(a, `TABLE ${table}`)).toEqual([[1]]);
});

test('every acknowledged row survives a series of rebuilds', async () => {
  await a.query('CREATE TABLE busy (id int)');
  let altering = true;
  const writer = (async () => {
    const kept = [];
    for (let id = 0; altering; id++) {
      if ((await outcome(b, `INSERT INTO busy (id) VALUES (${id})`)) === 'ok') kept.push([id]);
    }
    return kept;
  })();
  const results = [];
  for (let round = 0; round < 10; round++) results.push(await outcome(a, `ALTER TABLE busy ADD c${round} int UNIQUE`));
  altering = false;
  const kept = await writer;
  expect(await rows(a, 'SELECT id FROM busy ORDER BY id')).toEqual(kept);
  expect(results).toEqual(Array(10).fill('ok'));
});

test("a query beside a commit is not planned for the table's old range of values", async () => {
  const answers = new Set();
  for (let round = 0; round < 60; round++) {
    await a.query('DROP TABLE IF EXISTS ranged; CREATE TABLE ranged (k int); INSERT INTO ranged VALUES (1), (2)');
    await b.query('SELECT 1 FROM ranged');
    const inserted = a.query('INSERT INTO ranged VALUES (1000000)');
    // The query comes a little later in each round.
    for (const end = performance.now() + round / 20; performance.now() < end; );
    answers.add(String(await rows(b, `SELECT k FROM ranged GROUP BY k ORDER BY k ${round % 2 ? 'LIMIT 5' : ''}`)));
    await inserted;
  }
  expect(['1,2', '1,2,1000000']).toEqual(expect.arrayContaining([...answers]));
});

test('sessions never draw the same value from a sequence', async () => {
  await a.query('CREATE SEQUENCE drawn');
  const draws = [a, b].map((client) => rows(client, "SELECT nextval('drawn') FROM generate_series(1, 5000)"));
  expect(new Set((await Promise.all(draws)).flat(2)).size).toBe(10_000);
});

test('a change is planned against columns that another session has just added', async () => {
  await a.query('CREATE TABLE grown (id int); INSERT INTO grown VALUES (1)');
  await a.query('BEGIN; CREATE TEMP TABLE scratch (id int)');
  await b.query('ALTER TABLE grown ADD v int DEFAULT 7');
  await outcome(a, 'ALTER TABLE grown ADD PRIMARY KEY (id)');
  await outcome(a, 'COMMIT');
  expect(await rows(b, 'TABLE grown')).toEqual([[1, 7]]);
});

test.each([
  ['upserts', 'INSERT INTO %s AS t VALUES (1, 1) ON CONFLICT (id) DO UPDATE SET n = t.n + 1'],
  ['updates', 'UPDATE %s SET n = n + 1'],
])('concurrent %s of one row all count', async (table, sql) => {
  await a.query(`CREATE TABLE ${table} (id int PRIMARY KEY, n int); INSERT INTO ${table} VALUES (1, 0)`);
  const repeat = async (client) => {
    for (let round = 0; round < 25; round++) await client.query(sql.replaceAll('%s', table));
  };
  await Promise.all([a, b].map(repeat));
  expect(await rows(a, `TABLE ${table}`)).toEqual([[1, 50]]);
});

test('a row can be updated again and again while an old snapshot is open', async () => {
  await a.query("CREATE TABLE hot (id int PRIMARY KEY, u text UNIQUE, n int); INSERT INTO hot VALUES (1, 'a', 0)");
  await b.query('BEGIN ISOLATION LEVEL REPEATABLE READ; TABLE hot');
  await a.query("SET lock_timeout = '1s'");
  for (let round = 0; round < 3; round++) await a.query('UPDATE hot SET n = n + 1');
  await a.query('DELETE FROM hot');
  await a.query("INSERT INTO hot VALUES (1, 'a', 9)");
  expect([await rows(a, 'SELECT n FROM hot'), await rows(b, 'SELECT n FROM hot')]).toEqual([[[9]], [[0]]]);
});
