import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { outcome, rows } from '../support/sql.mjs';

const folder = scratchFolder();
let server, client;
beforeAll(async () => {
  server = await startDuckgres({ allowed_paths: [folder] });
  client = await server.connect();
  await client.query('CREATE TABLE parent (id int PRIMARY KEY); CREATE TABLE child (id int REFERENCES parent)');
  await client.query('INSERT INTO parent VALUES (1); INSERT INTO child VALUES (1)');
  fs.writeFileSync(`${folder}/orphan.csv`, 'id\n9\n');
});
afterAll(async () => {
  await server.stop();
  fs.rmSync(folder, { recursive: true });
});

async function whenReadOnly(sql) {
  await client.query('BEGIN READ ONLY');
  return outcome(client, sql).finally(() => client.query('ROLLBACK'));
}

test.each([
  'INSERT INTO "CHILD" BY NAME SELECT 9 AS id',
  "INSERT INTO 'child' VALUES (9)",
  "TRUNCATE TABLE 'parent'",
  "INSERT INTO 'child' FROM 'FOLDER/orphan.csv'",
  "COPY 'child' FROM 'FOLDER/orphan.csv'",
])('a foreign key holds however the table is spelled: %s', async (sql) => {
  expect(await outcome(client, sql.replace('FOLDER', folder))).toBe('23503');
  expect(await rows(client, 'SELECT * FROM parent FULL JOIN child USING (id)')).toEqual([[1]]);
});

test('a table that is referred to cannot be replaced', async () => {
  expect(await outcome(client, 'CREATE OR REPLACE TABLE "PARENT" AS SELECT 2 AS id')).toBe('2BP01');
  expect(await outcome(client, `CREATE OR REPLACE TABLE parent AS FROM '${folder}/orphan.csv'`)).toBe('2BP01');
});

test('a name does not make a statement a write', async () => {
  expect(await whenReadOnly('FROM range(1) SELECT 1 AS nextval')).toBe('ok');
  expect(await whenReadOnly('EXPLAIN ANALYZE FROM range(1) SELECT 1 AS update')).toBe('ok');
  expect(await outcome(client, 'EXPLAIN ANALYZE INSERT INTO child BY NAME SELECT 1 AS id')).toBe('0A000');
});

test('a view that moves a sequence makes it one', async () => {
  await client.query("CREATE SEQUENCE counter; CREATE VIEW counting AS SELECT nextval('counter')");
  expect(await whenReadOnly('FROM counting')).toBe('25006');
  expect(await rows(client, 'FROM counting')).toEqual([['1']]);
});

test('only a RETURNING clause makes a write give rows', async () => {
  await client.query('CREATE TABLE log (a int)');
  const plain = await client.query('INSERT INTO log FROM (SELECT 5 AS returning)');
  expect([plain.rowCount, plain.rows]).toEqual([1, []]);
  expect(await rows(client, `INSERT INTO log FROM '${folder}/orphan.csv' RETURNING a AS "Count"`)).toEqual([[9]]);
  expect((await client.query('INSERT INTO log BY NAME SELECT $1::int AS a RETURNING a', [7])).rows).toEqual([{ a: 7 }]);
});
