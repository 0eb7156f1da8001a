import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { EXTENSIONS, plainDuckdb } from '../support/services.mjs';
import { outcome, rows } from '../support/sql.mjs';

const sample = (name) => new URL(`samples/${name}`, import.meta.url);

/** Queries, each with what PostgreSQL 15 answers after the sample's SQL. */
const ANSWERS = fs
  .readFileSync(sample('lake-format-1.rows'), 'utf8')
  .trim()
  .split('\n\n')
  .map((block) => block.split('\n'));

async function printed(client, text) {
  const result = await client.query({ text, rowMode: 'array', types: { getTypeParser: () => String } });
  const lines = [result.fields.map(({ name }) => name), ...result.rows];
  return lines.map((line) => line.map((value) => value ?? 'NULL').join('|'));
}

/** The kept catalog names no real folder, so it is told where its files are now. */
async function unpack(data) {
  const catalog = path.join(data, 'lake.sqlite');
  fs.cpSync(sample('lake-format-1/lake'), path.join(data, 'lake'), { recursive: true });
  fs.writeFileSync(catalog, gunzipSync(fs.readFileSync(sample('lake-format-1/lake.sqlite.gz'))));
  await plainDuckdb(
    `ATTACH '${catalog}' AS catalog (TYPE sqlite)`,
    `UPDATE catalog.ducklake_metadata SET value = '${data}/lake/' WHERE key = 'data_path'`,
  );
}

describeNeeding(EXTENSIONS, 'a lake of format 1', () => {
  const folder = scratchFolder();
  let server, client;

  async function start() {
    server = await startDuckgres({}, { folder, args: ['--lake'] });
    client = await server.connect();
  }

  beforeAll(async () => {
    await unpack(path.join(folder, 'data'));
    await start();
  });
  afterAll(async () => {
    await server.stop();
    fs.rmSync(folder, { recursive: true });
  });

  test.each(ANSWERS)('%s', async (query, ...lines) => {
    expect(await printed(client, query)).toEqual(lines);
  });

  test('rows that break its recorded keys are all there', async () => {
    expect(await rows(client, 'SELECT id, name, customer FROM tags ORDER BY 1, 2')).toEqual([
      [1, 'again', 1],
      [1, 'new', 1],
      [2, 'new', 99],
    ]);
  });

  test('it keeps its declarations', async () => {
    const constraints = `
      SELECT string_agg(conname, ' ' ORDER BY conname) FROM pg_constraint
      WHERE conrelid IN ('customers'::regclass, 'shop.orders'::regclass)`;
    expect(await rows(client, constraints)).toEqual([
      ['customers_email_check customers_email_key customers_pkey orders_id_fkey orders_pkey positive'],
    ]);
    expect(await rows(client, "SELECT pg_get_indexdef('shop.orders_by_customer'::regclass)")).toEqual([
      ['CREATE INDEX orders_by_customer ON shop.orders USING btree (id, net DESC)'],
    ]);
    const comments = `
      SELECT obj_description('customers'::regclass), col_description('customers'::regclass, 2),
        obj_description('spending'::regclass)`;
    expect(await rows(client, comments)).toEqual([['who buys', 'where to write', 'by customer']]);
    expect(await outcome(client, "INSERT INTO customers (id, email) VALUES (9, 'far-too-long@x')")).toBe('22001');
    expect(await outcome(client, 'DROP TABLE shop.orders')).toBe('2BP01');
    expect(await outcome(client, 'DROP VIEW spending')).toBe('2BP01');
  });

  test('its recorded constraints are not enforced, until they are validated', async () => {
    const validated = "SELECT conname FROM pg_constraint WHERE conrelid = 'tags'::regclass AND convalidated";
    expect(await rows(client, validated)).toEqual([]);
    expect(await outcome(client, "INSERT INTO tags VALUES (1, 'again', 98, 1)")).toBe('ok');
    expect(await outcome(client, 'ALTER TABLE tags VALIDATE CONSTRAINT tags_pkey')).toBe('23505');
    expect(await outcome(client, 'ALTER TABLE tags VALIDATE CONSTRAINT tags_customer_fkey')).toBe('23503');
    await client.query('ALTER TABLE tags VALIDATE CONSTRAINT tags_weight_check');
    expect(await rows(client, validated)).toEqual([['tags_weight_check']]);
    expect(await outcome(client, "INSERT INTO tags VALUES (3, 'light', 1, 0)")).toBe('23514');
  });

  test('its interval column refuses what it would lose', async () => {
    expect(await outcome(client, "UPDATE kinds SET span = '8760 hours'")).toBe('0A000');
  });

  test('it takes writes and DDL, which last through upkeep and a restart', async () => {
    const upsert = `
      INSERT INTO customers (id, email) VALUES (2, 'b@x'), (4, 'd@x')
      ON CONFLICT (id) DO UPDATE SET visits = customers.visits + 1
      RETURNING id, city, profile, code, visits, since IS NOT NULL`;
    expect(await rows(client, upsert)).toEqual([
      [2, 'Rome', {}, '007', 2, true],
      [4, 'Oslo', {}, '007', 0, true],
    ]);
    for (const sql of [
      "INSERT INTO shop.orders (number, id, net, remark) VALUES (30, 4, 1.5, 'n1 new')",
      'UPDATE shop.orders SET net = 20 WHERE number = 10',
      'DELETE FROM shop.orders WHERE number IN (11, 12, 21)',
      "DELETE FROM tags WHERE name = 'again'",
      'UPDATE kinds SET small = 0 WHERE id IN (1, 13)',
      'ALTER TABLE shop.orders RENAME remark TO memo',
      'ALTER TABLE customers RENAME email TO address',
      'REFRESH MATERIALIZED VIEW totals',
      'CHECKPOINT',
    ])
      await client.query(sql);
    await client.end();
    await server.stop();
    await start();
    expect(await printed(client, 'TABLE shop.notes ORDER BY 1')).toEqual([
      'number|note|gross',
      '1|n1|200.00',
      '10|n10|40.00',
      '30|n1 new|3.00',
    ]);
    expect(await rows(client, 'SELECT gross FROM shop.orders WHERE number = 10')).toEqual([['40.00']]);
    expect(await rows(client, 'SELECT id, email, number FROM joined ORDER BY number')).toEqual([
      [2, 'b@x', '1'],
      [1, 'a@x', '2'],
    ]);
    expect(await rows(client, 'TABLE big_spenders')).toEqual([['b@x']]);
    expect(await rows(client, 'TABLE totals')).toEqual([['11', '165.50']]);
    expect(await rows(client, 'SELECT count(*)::int FROM tags')).toEqual([[2]]);
    expect(await rows(client, 'SELECT id FROM kinds WHERE small = 0 ORDER BY 1')).toEqual([[1], [13]]);
  });
});
