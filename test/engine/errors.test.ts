import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ERROR_LIKE, identifier, literal } from '../support/misleading-text.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { EXTENSIONS } from '../support/services.mjs';
import { outcome, rows } from '../support/sql.mjs';

const failure = (client, sql) =>
  client.query(sql).then(
    () => expect.unreachable(sql),
    (error) => error,
  );

describe('text that reads like an error', () => {
  const files = scratchFolder();
  let server, client;
  beforeAll(async () => {
    server = await startDuckgres({ allowed_paths: [files] });
    client = await server.connect();
    await client.query("SET lock_timeout = '1s'; CREATE TABLE lines (line text PRIMARY KEY)");
    await client.query('INSERT INTO lines SELECT unnest($1::text[])', [ERROR_LIKE]);
  });
  afterAll(async () => {
    await server.stop();
    fs.rmSync(files, { recursive: true });
  });

  // A statement that starts with FROM is in DuckDB's dialect, so DuckDB itself finds the fault.
  test.each([
    ['a duplicate key', '23505', (text) => `INSERT INTO lines VALUES (${literal(text)})`],
    [
      'a key given twice',
      '23505',
      (text) => `INSERT INTO lines VALUES (${literal(`${text}.`)}), (${literal(`${text}.`)})`,
    ],
    ['a failed cast', '22P02', (text) => `FROM lines SELECT line::int WHERE line = ${literal(text)}`],
    ['a missing column', '42703', (text) => `FROM lines SELECT ${identifier(text)}`],
    ['a missing table', '42P01', (text) => `FROM ${identifier(text.replaceAll('.', ''))} SELECT 1`],
    ['a missing function', '42883', (text) => `FROM lines SELECT ${identifier(text)}(1)`],
    ['a missing file', '58P01', (text) => `FROM read_csv(${literal(path.join(files, text))})`],
    ['a forbidden file', '42501', (text) => `FROM read_csv(${literal(path.join(`${files}-other`, text))})`],
  ])('does not change the SQLSTATE of %s', async (_, code, statement) => {
    for (const text of ERROR_LIKE) expect(await outcome(client, statement(text)), text).toBe(code);
  });

  test("given to DuckDB's error() is a fault of the data, which is not retried and ends nothing", async () => {
    for (const text of ERROR_LIKE)
      expect(await outcome(client, `FROM lines SELECT error(line) WHERE line = ${literal(text)}`), text).toMatch(/^22/);
    expect(await rows(client, 'SELECT count(*)::int FROM lines')).toEqual([[ERROR_LIKE.length]]);
  });
});

test("a failed init_sql statement is logged without its constants, and with DuckDB's other words", async () => {
  const server = await startDuckgres({ init_sql: ["SELECT /* it's */ 'o', $$pw\n1$$::int"] });
  await expect(server.connect()).rejects.toThrow('init_sql statement 1 failed');
  await server.stop();
  expect(server.output()).toContain("Conversion Error: Could not convert string '***' to INT32");
});

describeNeeding({ ...EXTENSIONS, 'PostgreSQL 15': INITDB }, "a lake's catalog password that is a common word", () => {
  test('garbles no message, and does not show where a password stands', async () => {
    const postgres = await startPostgres();
    await postgres.psql(['-c', "CREATE USER lake SUPERUSER PASSWORD 'duckgres'"]);
    const metadata_store = postgres.lakeStore.replace('user=postgres password=postgres', 'user=lake password=duckgres');
    const ducklake = { metadata_store, object_store: 'files' };
    const server = await startDuckgres({ ducklake });
    try {
      const client = await server.connect();
      await client.query('CREATE TEMP TABLE duckgres (n int CHECK (n > 0))');
      expect(await failure(client, 'INSERT INTO duckgres VALUES (0)')).toMatchObject({
        code: '23514',
        message: 'new row for relation "duckgres" violates check constraint "duckgres_n_check"',
      });
      expect((await failure(client, "FROM range(1) SELECT 'duckgres'::int")).message).toContain("'duckgres'");

      await client.query('CREATE TABLE kept (n int)');
      await postgres.halt();
      const lost = await failure(client, 'TABLE kept');
      expect(lost.code).toBe('08006');
      const refused = await startDuckgres({ ducklake }).catch((error) => error);
      expect(refused.message).toContain('could not connect to PostgreSQL: Connection refused');
      expect(lost.message + refused.message + server.output()).not.toMatch(/password\W+duckgres/);
    } finally {
      await Promise.all([server.stop(), postgres.stop()]);
    }
  });
});
