import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CATALOGS, newLake } from '../support/lakes.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { startDuckgres } from '../support/server.mjs';

const PAGE = 8192;
/** 100,000 rows of 32 random hexadecimal digits, and as many of one repeated word. */
const TABLES = `
  CREATE TABLE noise AS SELECT md5(n::text) AS word FROM generate_series(1, 100000) AS n;
  CREATE TABLE same AS SELECT repeat('ab', 16) AS word FROM generate_series(1, 100000);
  CREATE TABLE tiny (n int); INSERT INTO tiny VALUES (1), (2); CREATE TABLE empty (n int)`;

const numberOf = async (client, sql) => Number(Object.values((await client.query(sql)).rows[0])[0]);
const sizeOf = (client, table) => numberOf(client, `SELECT pg_relation_size('${table}')`);

describe('sizes in a database file', () => {
  let server, client;
  beforeAll(async () => {
    server = await startDuckgres({ file_persistence: true });
    client = await server.connect();
    await client.query(TABLES);
  });
  afterAll(() => server?.stop());

  test('rows count as they are until a checkpoint, and then as they were compressed', async () => {
    expect(await sizeOf(client, 'same')).toBeGreaterThan(3_200_000);
    await client.query('CHECKPOINT');
    const file = fs.statSync(path.join(server.folder, 'data/postgres.duckdb')).size;
    const noise = await sizeOf(client, 'noise');
    expect(noise).toBeGreaterThan(1_600_000);
    expect(noise).toBeLessThan(file);
    expect(await sizeOf(client, 'same')).toBeLessThan(noise / 5);
    expect([await sizeOf(client, 'tiny'), await sizeOf(client, 'empty')]).toEqual([PAGE, 0]);
    expect((await numberOf(client, 'SELECT pg_database_size(current_database())')) / file).toBeCloseTo(1, 1);
  });

  test('each way of asking measures anew', async () => {
    await client.query(`
      CREATE TABLE grows (word text);
      CREATE VIEW sizes AS SELECT relname, pg_table_size(oid) AS bytes FROM pg_class;
      CREATE VIEW outer_sizes AS SELECT bytes FROM sizes WHERE relname = 'grows';
      CREATE FUNCTION inlined(name text) RETURNS bigint LANGUAGE sql AS 'SELECT pg_total_relation_size(name)';
      CREATE FUNCTION looped() RETURNS bigint LANGUAGE plpgsql AS $$ BEGIN LOOP RETURN pg_relation_size('grows'); END LOOP; END $$;
      PREPARE asked AS SELECT pg_relation_size('grows')`);
    const ways = [
      'TABLE outer_sizes',
      'FROM outer_sizes',
      "SELECT inlined('grows')",
      'SELECT looped()',
      'EXECUTE asked',
    ];
    let pages = 0;
    await client.query('BEGIN');
    for (const sql of [...ways, ...ways]) {
      await client.query(`INSERT INTO grows VALUES (repeat('x', ${PAGE - 10}))`);
      expect(await numberOf(client, sql), sql).toBe(++pages * PAGE);
    }
    await client.query('ROLLBACK');
    const copied = await server.psql([
      '-c',
      'INSERT INTO grows VALUES (1)',
      '-c',
      'COPY (TABLE outer_sizes) TO STDOUT',
      '-q',
    ]);
    expect(copied.stdout).toBe(`${PAGE}\n`);
  });
});

describeNeeding(CATALOGS.SQLite, 'sizes in a lake', () => {
  test('are those of the files, or of the rows that the catalog holds', async ({ onTestFinished }) => {
    const lake = await newLake('SQLite');
    onTestFinished(() => lake.stop());
    const client = await (await lake.start()).connect();
    await client.query(TABLES);
    await client.query("DELETE FROM noise WHERE word < '1'");
    const folder = path.join(lake.files, 'main/noise');
    const bytes = fs.readdirSync(folder).reduce((sum, file) => sum + fs.statSync(path.join(folder, file)).size, 0);
    expect(await sizeOf(client, 'noise')).toBe(Math.ceil(bytes / PAGE) * PAGE);
    expect([await sizeOf(client, 'tiny'), await sizeOf(client, 'empty')]).toEqual([PAGE, 0]);
    expect(await numberOf(client, 'SELECT pg_database_size(current_database())')).toBeGreaterThan(bytes);
  });
});
