import fs from 'node:fs';
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { scratchFolder } from '../support/process.mjs';
import { column, failure } from '../support/queries.mjs';
import { EXTENSION_DIRECTORY, startDuckgres } from '../support/server.mjs';
import { EXTENSIONS } from '../support/services.mjs';

const folder = scratchFolder();
const at = (name) => path.join(folder, name);
const TEXTS = {
  'Trips 2024.csv': 'city,km\nOslo,3\n"Rio, RJ",4\n',
  "it's [1].tsv": 'code\tnote\n007\ta,b\n',
  'logs/day=1/a.json': '{"path": "/"}\n',
  'logs/day=2/b.json': '{"path": "/cart", "status": 500}\n',
  'mixed/cats.csv': 'cat\nTom\n',
  'mixed/dogs.csv': 'dog,age\nRex,3\n',
  'secret.csv': 'word\nhidden\n',
  'titled.csv': 'Report\ncity,km\nOslo,3\n',
  'notes.txt': 'not data',
};

async function inDuckdb(sql) {
  const instance = await DuckDBInstance.create(':memory:', {
    extension_directory: EXTENSION_DIRECTORY,
    autoinstall_known_extensions: 'false',
  });
  const connection = await instance.connect();
  await connection.run(sql);
  connection.closeSync();
  instance.closeSync();
}

let server;
let client;
beforeAll(async () => {
  for (const [name, text] of Object.entries(TEXTS)) {
    fs.mkdirSync(path.dirname(at(name)), { recursive: true });
    fs.writeFileSync(at(name), text);
  }
  await inDuckdb(`COPY (SELECT 1.50 AS amount) TO '${at('sales.parquet')}'; ATTACH '${at('shop.duckdb')}';
    CREATE TABLE shop.sales AS SELECT 7 AS n; CREATE SCHEMA shop.old; CREATE TABLE shop.old.sales AS SELECT 8 AS n`);
  const args = ['sales.parquet', 'Trips 2024.csv', "it's [1].tsv", 'logs/', 'mixed', 'shop.duckdb'];
  server = await startDuckgres({}, { folder, args });
  client = await server.connect();
});
afterAll(async () => {
  await server.stop();
  fs.rmSync(folder, { recursive: true });
});

test('each file, folder and table is a view, which is printed and listed', async () => {
  const names = ['cats', 'dogs', 'it_s_1', 'logs', 'sales', 'sales_2', 'trips_2024'];
  const listed = "SELECT table_name FROM information_schema.tables WHERE table_schema = 'public' ORDER BY 1";
  expect(await column(client, listed)).toEqual(names);
  for (const name of [...names, 'old.sales']) expect(server.output()).toContain(`\n  ${name} `);
  expect(await column(client, 'SELECT city FROM trips_2024 ORDER BY km')).toEqual(['Oslo', 'Rio, RJ']);
  expect(await column(client, 'SELECT code || note FROM it_s_1')).toEqual(['007a,b']);
  expect(await column(client, 'SELECT concat(day, path, status) FROM logs ORDER BY 1')).toEqual(['1/', '2/cart500']);
  expect(await column(client, 'SELECT amount + a.n + b.n FROM sales, sales_2 a, old.sales b')).toEqual(['16.50']);
});

test('nothing else can be read, and nothing can be changed', async () => {
  expect(await failure(client.query(`SELECT * FROM read_csv('${at('secret.csv')}')`))).toBe('42501');
  for (const write of [
    `COPY (SELECT 1) TO '${at('Trips 2024.csv')}'`,
    `COPY (FROM logs) TO '${at('sales.parquet')}'`,
    'DELETE FROM shop.sales',
    'DROP VIEW logs',
  ])
    expect(await failure(client.query(write))).toMatch(/^(25006|42501)$/);
  expect(fs.readFileSync(at('Trips 2024.csv'), 'utf8')).toBe(TEXTS['Trips 2024.csv']);
});

test.each([
  ['notes.txt', /notes\.txt is not a CSV/],
  ['titled.csv', /titled\.csv: its lines do not all have the same fields/],
  ['absent.csv', /"absent\.csv" is not a file, a folder or a command/],
])('%s stops the start', async (name, message) => {
  await expect(startDuckgres({}, { folder, args: [name] })).rejects.toThrow(message);
});

describeNeeding(EXTENSIONS, 'a SQLite file', () => {
  test('gives its tables', async () => {
    await inDuckdb(
      `LOAD sqlite_scanner; ATTACH '${at('app.db')}' (TYPE sqlite); CREATE TABLE app.users AS SELECT 'ann' AS name`,
    );
    const other = await startDuckgres({}, { folder, args: ['app.db'] });
    expect(await column(await other.connect(), 'SELECT name FROM users').finally(() => other.stop())).toEqual(['ann']);
  });
});
