import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { eventually, scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { outcome, rows } from '../support/sql.mjs';

const SAMPLE = fs.readFileSync(new URL('samples/format-1.sql', import.meta.url), 'utf8');

let folder;
let file;
beforeEach(() => {
  folder = scratchFolder();
  file = path.join(folder, 'data/postgres.duckdb');
  fs.mkdirSync(path.dirname(file));
});
afterEach(() => fs.rmSync(folder, { recursive: true, force: true }));

async function withServer(work) {
  const server = await startDuckgres({ file_persistence: true }, { folder });
  try {
    const client = await server.connect();
    const result = await work(client, server);
    await client.end();
    return result;
  } finally {
    await server.stop();
  }
}

async function inPlainDuckdb(sql) {
  const instance = await DuckDBInstance.create(file);
  const connection = await instance.connect();
  const result = (await connection.runAndReadAll(sql)).getRowsJson();
  connection.closeSync();
  instance.closeSync();
  return result;
}

function isRunning(pid) {
  try {
    return !/^\d+ \(.*\) Z/.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** Kills the server's tenants, which hold the file, with no chance to checkpoint. */
async function crash({ process: { pid } }) {
  const tenants = fs.readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ').map(Number);
  for (const tenant of tenants) process.kill(tenant, 'SIGKILL');
  await eventually(() => !tenants.some(isRunning));
}

async function expectSample(client) {
  expect(await rows(client, 'SELECT id::int, email FROM open_orders ORDER BY id')).toEqual([
    [1, 'a@x'],
    [2, 'b@x'],
  ]);
  expect(await outcome(client, "INSERT INTO customers (email) VALUES ('far-too-long@x')")).toBe('22001');
  expect(await outcome(client, "INSERT INTO customers (email) VALUES ('nobody')")).toBe('23514');
  expect(await outcome(client, "INSERT INTO customers (email) VALUES ('A@X')")).toBe('23505');
  expect(await outcome(client, 'INSERT INTO shop.orders (customer) VALUES (99)')).toBe('23503');
  expect(await outcome(client, 'DROP TABLE shop.orders')).toBe('2BP01');
  expect(
    await rows(
      client,
      'INSERT INTO shop.orders (customer, net) VALUES (1, 1.5) RETURNING id > 2, state, gross, remark',
    ),
  ).toEqual([[true, 'open', '3.00', null]]);
  await client.query('DELETE FROM customers WHERE id = 2; REFRESH MATERIALIZED VIEW totals');
  expect(
    await rows(client, "SELECT net, nextval('shop.tickets'), obj_description('customers'::regclass) FROM totals"),
  ).toEqual([['6.50', '100', 'who buys']]);
}

test('a restart keeps declarations, OIDs and the exact place of a sequence', async () => {
  const oids = "SELECT relname, oid FROM pg_class WHERE relname ~ 'customers|orders' ORDER BY 1";
  const before = await withServer(async (client) => {
    await client.query(SAMPLE);
    return rows(client, oids);
  });
  expect(await inPlainDuckdb('SELECT email FROM customers ORDER BY id')).toEqual([['a@x'], ['b@x']]);
  await withServer(async (client) => {
    expect(await rows(client, oids)).toEqual(before);
    expect(await rows(client, "SELECT nextval('customers_id_seq')")).toEqual([['3']]);
    await expectSample(client);
  });
});

test.runIf(process.platform === 'linux')('after kill -9 the log replays, and no id is given twice', async () => {
  await withServer(async (client, server) => {
    await client.query(SAMPLE);
    await client.query('CREATE TABLE many (id serial, at timestamptz DEFAULT now(), u uuid DEFAULT gen_random_uuid())');
    await client.query('ALTER TABLE many ADD n int DEFAULT 1');
    await client.query('ALTER TABLE many RENAME n TO m');
    await client.query('INSERT INTO many (m) SELECT generate_series(1, 500)');
    await crash(server);
  });
  expect(fs.existsSync(`${file}.wal`)).toBe(true);
  await withServer(async (client) => {
    expect(await rows(client, "SELECT count(*)::int, nextval('many_id_seq') > max(id) FROM many")).toEqual([
      [500, true],
    ]);
    await expectSample(client);
  });
});

test('a file of format 1 still opens', async () => {
  fs.writeFileSync(file, gunzipSync(fs.readFileSync(new URL('samples/format-1.duckdb.gz', import.meta.url))));
  await withServer(expectSample);
});

test('a newer format is refused', async () => {
  await withServer((client) => client.query('CREATE TABLE kept (id int)'));
  await inPlainDuckdb('UPDATE __duckgres.format SET version = 99');
  await expect(withServer(() => {})).rejects.toThrow(/format 99/);
});

test('what another program did to the file is believed over our records', async () => {
  await withServer((client) =>
    client.query(`
      CREATE TABLE replaced (id serial PRIMARY KEY, v varchar(1));
      CREATE TABLE widened (v varchar(1));
      CREATE TABLE dropped (id serial)`),
  );
  await inPlainDuckdb(`
    CREATE OR REPLACE TABLE replaced (id INTEGER, v VARCHAR);
    ALTER TABLE widened ADD n INTEGER;
    DROP TABLE dropped;
    CREATE TABLE theirs (id INTEGER PRIMARY KEY, n INTEGER CHECK (n > 0), v VARCHAR DEFAULT 'x');
    CREATE UNIQUE INDEX theirs_n ON theirs (n);
    INSERT INTO theirs (id, n) VALUES (1, 1)`);
  await withServer(async (client) => {
    expect(await rows(client, "INSERT INTO replaced (v) VALUES ('long') RETURNING *")).toEqual([[null, 'long']]);
    expect(await outcome(client, "INSERT INTO widened VALUES ('long', 1)")).toBe('22001');
    expect(await outcome(client, 'CREATE TABLE dropped (id int)')).toBe('ok');
    await client.query('ALTER TABLE theirs ALTER id TYPE bigint');
    expect(await outcome(client, 'INSERT INTO theirs VALUES (2, 1)')).toBe('23505');
    expect(await outcome(client, 'INSERT INTO theirs VALUES (2, 0)')).toBe('23514');
    expect(await rows(client, 'TABLE theirs')).toEqual([['1', 1, 'x']]);
  });
});
