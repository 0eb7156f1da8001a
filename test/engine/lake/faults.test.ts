import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CATALOGS, newLake } from '../../support/lakes.mjs';
import { describeNeeding } from '../../support/needs.mjs';
import { eventually } from '../../support/process.mjs';
import { column, failure } from '../../support/queries.mjs';
import { MOTO, startKeyCheck, startS3 } from '../../support/services.mjs';

const FILLED = 'CREATE TABLE numbers AS SELECT generate_series(1, 100) AS n';
const total = async (client) => (await column(client, 'SELECT sum(n)::int FROM numbers'))[0];

describeNeeding(CATALOGS.PostgreSQL, "a lake's PostgreSQL catalog", () => {
  let lake, server, catalog;
  beforeAll(async () => {
    lake = await newLake('PostgreSQL');
    server = await lake.start();
    catalog = await lake.postgres.connect();
    await (await server.connect()).query(FILLED);
  });
  afterAll(() => lake.stop());

  // The server itself reads the first before each statement. Only DuckDB reads the second.
  test.each(['ducklake_snapshot', 'ducklake_data_file'])(
    'does not outlast a timeout while %s is locked',
    async (table) => {
      const [alone, inBlock] = await Promise.all([server.connect(), server.connect()]);
      await inBlock.query('BEGIN; INSERT INTO numbers VALUES (1000)');
      await catalog.query('BEGIN');
      const locking = catalog.query(`LOCK TABLE ${table}`);
      const observer = await lake.postgres.connect();
      await eventually(
        async () => (await column(observer, `SELECT 1 FROM pg_locks WHERE mode = 'AccessExclusiveLock'`)).length > 0,
      );
      await observer.end();
      for (const client of [alone, inBlock]) {
        await client.query("SET statement_timeout = '100ms'");
        expect(await failure(total(client))).toBe('57014');
      }
      await inBlock.query('ROLLBACK');
      await locking;
      await catalog.query('ROLLBACK');
      await alone.query('RESET statement_timeout');
      expect([await total(alone), await total(inBlock)]).toEqual([5050, 5050]);
    },
  );

  test('that is frozen does not outlast a timeout, and SELECT 1 does not need it', async () => {
    const [alone, inBlock] = await Promise.all([server.connect(), server.connect()]);
    await alone.query('SELECT 1');
    await inBlock.query('BEGIN; INSERT INTO numbers VALUES (1000)');
    const pids = await column(catalog, "SELECT pid FROM pg_stat_activity WHERE backend_type = 'client backend'");
    for (const pid of pids) process.kill(pid, 'SIGSTOP');
    try {
      expect(await column(alone, 'SELECT 1')).toEqual([1]);
      for (const client of [alone, inBlock]) {
        await client.query("SET statement_timeout = '100ms'");
        expect(await failure(client.query('INSERT INTO numbers VALUES (2000)'))).toBe('57014');
      }
      await inBlock.query('ROLLBACK');
    } finally {
      for (const pid of pids) process.kill(pid, 'SIGCONT');
    }
    await alone.query('RESET statement_timeout');
    expect([await total(alone), await total(inBlock)]).toEqual([5050, 5050]);
  });

  test.runIf(process.env.CI === 'true')('gets at most 64 connections from a user', async () => {
    const clients = [];
    const outcomes = [];
    while (clients.length < 66) clients.push(await server.connect());
    const open = (client) =>
      failure(client.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 FROM numbers LIMIT 0'));
    for (const client of clients.slice(0, 55)) outcomes.push(await open(client));
    outcomes.push(...(await Promise.all(clients.slice(55).map(open))));
    expect(new Set(outcomes)).toEqual(new Set(['no error', '53300']));
    const others = "SELECT count(*)::int - 1 FROM pg_stat_activity WHERE backend_type = 'client backend'";
    expect((await column(catalog, others))[0]).toBeLessThanOrEqual(64);
    await Promise.all(clients.map((client) => client.end()));
    expect(await total(await server.connect())).toBe(5050);
  });
});

for (const [catalog, needs] of Object.entries(CATALOGS)) {
  describeNeeding(needs, `a lake with a ${catalog} catalog`, () => {
    test('opens where its files were moved to, and nowhere else', async () => {
      const lake = await newLake(catalog);
      try {
        const first = await lake.start();
        await (await first.connect()).query(FILLED);
        await first.stop();
        fs.renameSync(lake.files, `${lake.folder}/moved`);
        await expect(lake.start({ ducklake: { object_store: `${lake.folder}/mistyped` } })).rejects.toThrow(
          /mistyped\/ lacks main\/numbers/,
        );
        const client = await (await lake.start({ ducklake: { object_store: `${lake.folder}/moved` } })).connect();
        await client.query('INSERT INTO numbers TABLE numbers');
        expect(await total(client)).toBe(10100);
        expect(fs.existsSync(lake.files)).toBe(false);
      } finally {
        await lake.stop();
      }
    });
  });
}

describeNeeding({ ...CATALOGS.SQLite, 'scripts/setup/tools.sh': fs.existsSync(MOTO) }, 'other object stores', () => {
  let s3, check;
  beforeAll(async () => {
    s3 = await startS3();
    check = await startKeyCheck(s3.endpoint, 'LOOPBACKONLY');
  });
  afterAll(() => [check?.stop(), s3?.stop()]);

  test.each(['gs', 'r2'])('%s:// gets its keys, and is refused without them', async (scheme) => {
    const lake = await newLake('SQLite');
    const place = { object_store: `${scheme}://ducklake/${scheme}/`, s3_endpoint: `http://${check.endpoint}` };
    try {
      await expect(lake.start({ ducklake: place })).rejects.toThrow(/lake needs .*s3_access_key/);
      const server = await lake.start({
        ducklake: { ...place, s3_access_key: 'LOOPBACKONLY', s3_secret_key: 'secret' },
      });
      const client = await server.connect();
      await client.query(FILLED);
      expect(await total(client)).toBe(5050);
    } finally {
      await lake.stop();
    }
  });
});
