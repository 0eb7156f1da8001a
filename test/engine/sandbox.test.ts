import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';

const folder = scratchFolder();
const open = path.join(folder, 'open');
const [config, key, otherDatabase] = ['duckgres.yaml', 'certs/server.key', 'data/bo.duckdb'].map((name) =>
  path.join(folder, name),
);

let server, ada, reader;
const failure = (client, sql) =>
  client.query(sql).then(
    () => 'it ran',
    (error) => error,
  );
const value = async (client, sql) => (await client.query({ text: sql, rowMode: 'array' })).rows[0][0];

beforeAll(async () => {
  fs.mkdirSync(open);
  const users = {
    ada: 'a',
    bo: 'b',
    reader: { password: 'r', read_only: true },
    small: { password: 's', memory_limit: '40MB' },
  };
  server = await startDuckgres({ users, file_persistence: true, allowed_paths: [open] }, { folder });
  await (await server.connect({ user: 'bo', password: 'b' })).query('CREATE TABLE diary AS SELECT 1 AS entry');
  [ada, reader] = await Promise.all([
    server.connect({ user: 'ada', password: 'a' }),
    server.connect({ user: 'reader', password: 'r' }),
  ]);
});
afterAll(async () => {
  await server.stop();
  fs.rmSync(folder, { recursive: true });
});

describe('files', () => {
  test.each([
    `SELECT * FROM read_text('${config}')`,
    `FROM read_blob('${key}')`,
    `FROM read_csv('${open}/../duckgres.yaml')`,
    `FROM read_duckdb('${otherDatabase}')`,
    `FROM glob('${folder}/*')`,
    `COPY (SELECT 1) TO '${folder}/written.csv'`,
    `EXPORT DATABASE '${folder}/export'`,
  ])('outside allowed_paths are refused, by that name: %s', async (sql) => {
    const { code, message, hint } = await failure(ada, sql);
    expect([code, message + hint]).toEqual(['42501', expect.stringContaining('allowed_paths')]);
  });

  test('within allowed_paths can be written and read', async () => {
    await ada.query(`COPY (SELECT 7 / 2 AS n) TO '${open}/n.parquet' (FORMAT parquet)`);
    expect(await value(ada, `SELECT n / 2 FROM read_parquet('${open}/n.parquet')`)).toBe(1);
  });

  test("are their owner's alone", () => {
    expect(fs.statSync(otherDatabase).mode & 0o777).toBe(0o600);
  });
});

test.each([
  `ATTACH '${open}/new.duckdb'`,
  'DETACH private',
  'INSTALL httpfs',
  'LOAD parquet',
  `IMPORT DATABASE '${open}'`,
  "CREATE SECRET (TYPE http, BEARER_TOKEN 'x')",
  "SET memory_limit = '1TB'",
  'SET GLOBAL threads = 64',
  "SET GLOBAL TimeZone = 'Asia/Tokyo'",
  'SET enable_external_access = true',
  'RESET lock_configuration',
  'PRAGMA enable_profiling',
  "PRAGMA memory_limit = '1TB'",
  `CALL enable_logging(storage = 'file', storage_path = '${open}')`,
  'SELECT * FROM enable_profiling()',
  'FROM "ENABLE_LOGGING" /* a gap */ ()',
  "FROM query('FROM enable_' || 'logging()')",
  'CREATE MACRO hidden() AS TABLE FROM enable_logging()',
  'CREATE VIEW hidden AS SELECT * FROM enable_logging()',
  "COPY (SELECT 1) TO PROGRAM 'true'",
  "EXPLAIN ANALYZE SET search_path = 'temp'",
  "EXPLAIN (ANALYZE 'update') SET search_path = 'temp'",
  'EXPLAIN ANALYZE /* a gap */ RESET search_path',
])('is refused: %s', async (sql) => {
  expect((await failure(ada, sql)).code).toMatch(/^(42501|55P02|42704)$/);
  expect(await value(ada, 'SELECT 1')).toBe(1);
});

test.each([
  [
    "a SET behind a string that PostgreSQL's scanner reads on",
    `SET VARIABLE a = \u00a0E'\\''; SET search_path = temp; FROM range(1) --'`,
  ],
  ['an ALTER that opens a transaction', 'ALTER TABLE parts ADD COLUMN b STRUCT(a int) DEFAULT {a: random()}'],
])('of one statement that DuckDB makes into several, none runs: %s', async (_, sql) => {
  await ada.query('CREATE TABLE IF NOT EXISTS parts AS SELECT 1 AS a');
  expect((await failure(ada, sql)).code).toBe('0A000');
  expect((await ada.query('FROM parts')).rows).toEqual([{ a: 1 }]);
});

test('the guarded words are still free as names and in strings', async () => {
  await ada.query('CREATE TABLE query (secret text, load int); CREATE UNIQUE INDEX ON query (lower(secret))');
  await ada.query("INSERT INTO query (secret) VALUES ('ATTACH enable_logging()')");
  expect(await value(ada, 'FROM query SELECT secret WHERE load IS NULL')).toBe('ATTACH enable_logging()');
});

test('a variable can be set, however the statement is spaced', async () => {
  await ada.query('SET /* a gap */ VARIABLE"v" = 7');
  expect(await value(ada, "SELECT getvariable('v')")).toBe(7);
});

test('a SET that no EXPLAIN runs is free', async () => {
  await ada.query('CREATE TABLE explain AS SELECT 1 AS a');
  expect((await ada.query('UPDATE explain /* a gap */ SET a = [2][1]')).rowCount).toBe(1);
});

test("a user does not see another's tables", async () => {
  expect((await failure(ada, 'SELECT * FROM diary')).code).toBe('42P01');
});

test.each([
  'CREATE TABLE t (a int)',
  'CREATE OR REPLACE TABLE t AS FROM range(1)',
  'SET default_transaction_read_only = off; CREATE TABLE t (a int)',
  'BEGIN READ WRITE; CREATE TABLE t (a int)',
  `COPY (SELECT 1) TO '${open}/by-reader.csv'`,
  `COPY (FROM range(1)) TO '${open}/by-reader.csv'`,
  'CHECKPOINT',
])('a read-only user cannot write: %s', async (sql) => {
  expect((await failure(reader, sql)).code).toMatch(/^(25006|42501)$/);
  await reader.query('ROLLBACK');
});

test('a query that runs out of memory fails alone', async () => {
  const small = await server.connect({ user: 'small', password: 's' });
  expect(
    (await failure(small, 'SELECT cardinality(array_agg(g::text)) FROM generate_series(1, 50000000) g')).code,
  ).toBe('53200');
  expect([await value(small, 'SELECT 1'), await value(ada, 'SELECT 1')]).toEqual([1, 1]);
});

test.each([
  ['operators', `SELECT 1${' + 1'.repeat(20_000)}`],
  ['parentheses', `SELECT ${'('.repeat(20_000)}1${')'.repeat(20_000)}`],
  ['subqueries', `${'SELECT ('.repeat(2000)}SELECT 1${')'.repeat(2000)}`],
])('deeply nested %s are refused', async (_, sql) => {
  expect((await failure(ada, sql)).code).toBe('54001');
  expect(await value(ada, 'SELECT 1')).toBe(1);
});
