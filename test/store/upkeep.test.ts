import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CATALOGS, newLake } from '../support/lakes.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { eventually, freePort } from '../support/process.mjs';
import { column } from '../support/queries.mjs';

const value = async (client, sql) => (await column(client, sql))[0];
const fileCount = (client, table) =>
  value(client, `SELECT count(*)::int FROM ducklake_list_files('ducklake', '${table}')`);
const version = (client) => value(client, 'SELECT max(snapshot_id) FROM ducklake.snapshots()');

for (const [catalog, needs] of Object.entries(CATALOGS)) {
  describeNeeding(needs, `upkeep, with a ${catalog} catalog`, () => {
    let lake, server, client, other;
    beforeAll(async () => {
      lake = await newLake(catalog);
      server = await lake.start();
      [client, other] = await Promise.all([server.connect(), server.connect({ user: 'bo' })]);
    });
    afterAll(() => lake.stop());

    test('VACUUM leaves one file of one table, and its history', async () => {
      for (const table of ['tidied', 'left_alone'])
        for (const sql of [
          'CREATE TABLE ? AS SELECT generate_series(1, 20) AS n',
          'INSERT INTO ? SELECT generate_series(21, 40)',
        ])
          await client.query(sql.replace('?', table));
      await client.query('INSERT INTO tidied VALUES (41)');
      const before = await version(client);
      await client.query('DELETE FROM tidied WHERE n <= 10');
      expect((await client.query('VACUUM tidied')).command).toBe('VACUUM');
      expect([await fileCount(other, 'tidied'), await fileCount(other, 'left_alone')]).toEqual([1, 2]);
      expect(await value(other, 'SELECT sum(n)::int FROM tidied')).toBe(806);
      expect(await value(other, `SELECT sum(n)::int FROM tidied AT (VERSION => ${before})`)).toBe(861);
    });

    test.each(['VACUUM', 'CHECKPOINT'])(
      'another user still reads a table that was altered before %s',
      async (flush) => {
        const table = `before_${flush}`;
        for (const sql of [
          'CREATE TABLE ? (a int)',
          'INSERT INTO ? VALUES (1)',
          'ALTER TABLE ? ADD b int',
          'INSERT INTO ? VALUES (2, 2)',
        ])
          await client.query(sql.replace('?', table));
        const read = () => column(other, `SELECT a FROM ${table} ORDER BY a`);
        expect(await read()).toEqual([1, 2]);
        await client.query(flush);
        expect(await read()).toEqual([1, 2]);
      },
    );

    test.runIf(catalog === 'SQLite' || process.env.CI === 'true')(
      'the timer works beside a writer, and expires history only when told to',
      async () => {
        await server.stop();
        const metrics_port = await freePort();
        const metric = async (name) => {
          const text = await (await fetch(`http://127.0.0.1:${metrics_port}/metrics`)).text();
          return Number(new RegExp(`^duckgres_upkeep_${name} (.*)`, 'm').exec(text)[1]);
        };
        server = await lake.start({ metrics_port, ducklake: { upkeep_interval: '100ms' } });
        client = await server.connect();
        await client.query('CREATE TABLE log (n int, seen bool)');
        const start = await version(client);
        let written = 0;
        while ((await metric('files_merged_total')) === 0) {
          await client.query(`INSERT INTO log VALUES (${++written}, false)`);
          expect((await client.query(`UPDATE log SET seen = true WHERE n = ${written}`)).rowCount).toBe(1);
        }
        await eventually(async () => (await fileCount(client, 'log')) <= 4);
        const contents = 'SELECT ARRAY[count(*), count(DISTINCT n) FILTER (WHERE seen)]::int[] FROM log';
        expect(await value(client, contents)).toEqual([written, written]);
        expect(await value(client, `SELECT count(*)::int FROM log AT (VERSION => ${start})`)).toBe(0);
        expect([await metric('failures_total'), await metric('snapshots_expired_total')]).toEqual([0, 0]);
        expect(await metric('runs_total')).toBeGreaterThan(0);

        await server.stop();
        server = await lake.start({ ducklake: { upkeep_interval: '100ms', keep_history: '1ms' } });
        client = await server.connect();
        const onDisk = () =>
          fs.readdirSync(`${lake.files}/main/log`).filter((file) => !file.endsWith('-delete.parquet')).length;
        await eventually(async () => onDisk() === (await fileCount(client, 'log')));
        expect(await value(client, 'SELECT count(*)::int FROM ducklake.snapshots()')).toBe(1);
        expect(await value(client, contents)).toEqual([written, written]);
      },
      180_000,
    );
  });
}
