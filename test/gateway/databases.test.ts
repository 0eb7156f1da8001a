import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { outcome } from '../support/sql.mjs';

const CONFIG = { file_persistence: true, data_dir: 'data', users: { postgres: 'postgres', other: 'postgres' } };
const ODD = '../Żółw?a=b';

test("a created database is separate, its user's alone, and kept until it is dropped", async () => {
  const folder = scratchFolder();
  let server = await startDuckgres(CONFIG, { folder });
  onTestFinished(() => server.stop().then(() => fs.rmSync(folder, { recursive: true })));
  const listed = async (client) =>
    (await client.query('SELECT datname FROM pg_database ORDER BY 1')).rows.map((row) => row.datname);
  const first = await server.connect();
  await first.query('CREATE TABLE usual (n int)');
  await first.query(`CREATE DATABASE "${ODD}" TEMPLATE template0 ENCODING 'UTF8'`);
  expect(await outcome(first, `CREATE DATABASE "${ODD}"`)).toBe('42P04');
  expect(await outcome(first, 'CREATE DATABASE copy TEMPLATE never')).toBe('3D000');
  expect(await outcome(first, 'DROP DATABASE never')).toBe('3D000');
  expect(await outcome(first, 'BEGIN; CREATE DATABASE inside')).toBe('25001');
  const inside = await server.connect({ database: ODD });
  expect(await outcome(inside, 'TABLE usual')).toBe('42P01');
  await inside.query('CREATE TABLE apart AS SELECT 7 AS n');
  expect(await outcome(inside, `DROP DATABASE "${ODD}"`)).toBe('55006');
  expect(await outcome(await server.connect({ user: 'other', database: ODD }), 'TABLE apart')).toBe('42P01');

  await server.stop();
  // An earlier release left only the folders.
  fs.rmSync(path.join(folder, 'data/cluster.json'));
  server = await startDuckgres(CONFIG, { folder });
  const [outside, again] = [await server.connect({ database: 'never' }), await server.connect({ database: ODD })];
  expect(await listed(outside)).toEqual([ODD, 'never']);
  expect(await outcome(outside, 'TABLE usual')).toBe('ok');
  expect((await again.query('TABLE apart')).rows).toEqual([{ n: 7 }]);
  await again.end();
  await outside.query(`CREATE DATABASE copy TEMPLATE "${ODD}"`);
  await outside.query(`DROP DATABASE "${ODD}"`);
  const copy = await server.connect({ database: 'copy' });
  expect((await copy.query('TABLE apart')).rows).toEqual([{ n: 7 }]);
  await outside.query('DROP DATABASE copy WITH (FORCE)');
  await expect(copy.query('SELECT 1')).rejects.toThrow();
  expect(await listed(outside)).toEqual(['never']);
  expect(fs.readdirSync(path.join(folder, 'data/postgres.duckdb-databases'))).toEqual([]);
});

test('a test runner makes, uses and drops a database in memory, twice', async () => {
  const server = await startDuckgres();
  onTestFinished(() => server.stop());
  const admin = await server.connect();
  for (const _ of [1, 2]) {
    await admin.query('DROP DATABASE IF EXISTS test_app');
    await admin.query('CREATE DATABASE test_app');
    const client = await server.connect({ database: 'test_app' });
    expect(await outcome(client, 'CREATE TABLE migrations (id int)')).toBe('ok');
    await client.end();
  }
  expect(await outcome(admin, 'TABLE migrations')).toBe('42P01');
});
