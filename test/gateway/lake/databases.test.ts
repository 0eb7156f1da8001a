import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CATALOGS, newLake } from '../../support/lakes.mjs';
import { describeNeeding } from '../../support/needs.mjs';
import { eventually } from '../../support/process.mjs';
import { outcome, rows } from '../../support/sql.mjs';

const ODD = `../Żółw?a='b'; "x`;
const quoted = (name) => `"${name.replaceAll('"', '""')}"`;
const codeOf = (work) =>
  work.then(
    () => 'ok',
    ({ code }) => code,
  );
const parquetUnder = (folder) =>
  fs.readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.parquet'));

for (const [catalog, needs] of Object.entries(CATALOGS)) {
  describeNeeding(needs, `created databases, in a lake on ${catalog}`, () => {
    let lake, first, other, admin, created;
    const start = async (ducklake = {}) => {
      const config = {
        users: { postgres: { password: 'postgres', superuser: true }, bo: 'postgres' },
        allowed_paths: [lake.folder],
        ducklake,
      };
      [first, other = first] = await Promise.all((catalog === 'SQLite' ? [1] : [1, 2]).map(() => lake.start(config)));
      admin = await first.connect();
    };
    const restart = async (ducklake, signal = 'SIGTERM') => {
      await Promise.all([...new Set([first, other])].map((server) => server.stop(signal)));
      await start(ducklake);
    };
    const catalogs = async () => {
      if (catalog === 'SQLite') return fs.readdirSync(`${lake.folder}/lake.sqlite-databases`);
      const { stdout } = await lake.postgres.psql([
        '-Atc',
        "SELECT nspname FROM pg_namespace WHERE nspname ~ '^duckgres'",
      ]);
      return stdout.split('\n').filter(Boolean);
    };
    beforeAll(async () => {
      lake = await newLake(catalog);
      created = `${lake.files}-databases`;
      await start();
    });
    afterAll(() => lake?.stop());

    test('one is a lake of its own, with its own sequences, locks and notifications', async () => {
      await admin.query('CREATE TABLE t (id serial, n int); INSERT INTO t (n) SELECT generate_series(1, 500)');
      await admin.query(`CREATE DATABASE ${quoted(ODD)}`);
      const [here, there] = [await first.connect({ database: ODD }), await other.connect({ database: ODD })];
      expect(await outcome(there, `CREATE DATABASE ${quoted(ODD)}`)).toBe('42P04');
      expect(await outcome(there, 'TABLE t')).toBe('42P01');
      await there.query('CREATE TABLE t (id serial, n int); INSERT INTO t (n) SELECT generate_series(1, 200)');
      expect(await rows(here, 'SELECT max(id), current_database() FROM t')).toEqual([[200, ODD]]);
      expect(await rows(await other.connect({ database: 'never' }), 'SELECT max(id) FROM t')).toEqual([[500]]);

      await here.query('SELECT pg_advisory_lock(1)');
      expect(await rows(there, 'SELECT pg_try_advisory_lock(1)')).toEqual([[false]]);
      expect(await rows(admin, "SELECT count(*)::int FROM pg_locks WHERE locktype = 'advisory'")).toEqual([[0]]);
      expect(await rows(here, "SELECT objid FROM pg_locks WHERE locktype = 'advisory'")).toEqual([[1]]);
      expect(await rows(admin, 'SELECT pg_try_advisory_lock(1)')).toEqual([[true]]);

      const heard = [];
      await there.on('notification', ({ payload }) => heard.push(payload)).query('LISTEN news');
      await admin.query("NOTIFY news, 'elsewhere'");
      await here.query("NOTIFY news, 'here'");
      await eventually(() => heard.length > 0);
      expect(heard).toEqual(['here']);
    });

    test("no lake's SQL or clean-up reaches another's files", async () => {
      const inside = await other.connect({ database: ODD });
      const [ours, theirs] = [lake.files, created].map((folder) => path.join(folder, parquetUnder(folder)[0]));
      for (const client of [admin, inside]) {
        for (const file of [ours, theirs, `${lake.folder}/**/*.parquet`])
          expect(await outcome(client, `FROM read_parquet('${file}')`)).toBe('42501');
        expect(await outcome(client, `COPY t TO '${created}/x.csv'`)).toBe('42501');
        const foreign = client === admin ? theirs : ours;
        expect(await outcome(client, `CALL ducklake_add_data_files('ducklake', 't', '${foreign}')`)).toBe('42501');
        if (catalog === 'SQLite')
          for (const suffix of ['-cluster', '-logins', '-databases/*/*'])
            expect(await outcome(client, `FROM read_blob('${lake.folder}/lake.sqlite${suffix}')`)).toBe('42501');
        await client.query("CALL ducklake_delete_orphaned_files('ducklake', cleanup_all => true)");
      }
      expect(await rows(admin, 'SELECT sum(n)::int FROM t')).toEqual([[125250]]);
      expect(await rows(inside, 'SELECT sum(n)::int FROM t')).toEqual([[20100]]);
    });

    test('roles are common to all, and each has an owner and privileges', async () => {
      await admin.query("CREATE USER app PASSWORD 'postgres'; CREATE USER guest PASSWORD 'postgres'");
      await admin.query('CREATE DATABASE app OWNER app');
      const app = await other.connect({ user: 'app', database: 'app' });
      const logIn = () => other.connect({ user: 'guest', database: 'app' });
      const guest = await logIn();
      await app.query('CREATE TABLE pay AS SELECT 1 AS n');
      for (const sql of [
        'TABLE pay',
        'CREATE TABLE mine ()',
        'CREATE SCHEMA mine',
        'CREATE DATABASE mine',
        'DROP DATABASE app',
      ])
        expect([sql, await outcome(guest, sql)]).toEqual([sql, '42501']);
      expect(await outcome(guest, 'ALTER DATABASE app OWNER TO guest')).toBe('42501');

      await admin.query('GRANT app TO guest');
      expect(await outcome(guest, 'TABLE pay')).toBe('ok');
      await admin.query('REVOKE app FROM guest');
      expect(await outcome(guest, 'TABLE pay')).toBe('42501');
      await admin.query('REVOKE CONNECT ON DATABASE app FROM PUBLIC');
      expect(await codeOf(logIn())).toBe('42501');
      await admin.query("GRANT ALL ON DATABASE app TO guest; ALTER DATABASE app SET timezone = 'Asia/Tokyo'");
      expect(await rows(await logIn(), 'SHOW timezone')).toEqual([['Asia/Tokyo']]);
      expect(await outcome(guest, 'CREATE SCHEMA mine')).toBe('ok');
      const listing = "SELECT datname, pg_get_userbyid(datdba), datacl::text FROM pg_database WHERE datname = 'app'";
      for (const client of [admin, guest])
        expect(await rows(client, listing)).toEqual([['app', 'app', '{=T/app,app=CTc/app,guest=CTc/app}']]);

      await admin.query('REVOKE ALL ON DATABASE app FROM guest');
      await expect(admin.query('DROP ROLE guest')).rejects.toMatchObject({
        code: '2BP01',
        detail: 'objects in database app',
      });
      const inside = await first.connect({ database: 'app' });
      await inside.query('DROP OWNED BY guest; DROP ROLE guest');
      expect(await codeOf(other.connect({ user: 'guest' }))).toBe('28P01');

      await inside.query('ALTER ROLE app CREATEDB');
      await app.query('CREATE DATABASE second');
      expect(await outcome(app, 'CREATE DATABASE third OWNER bo')).toBe('42501');
      expect(await outcome(app, 'CREATE DATABASE bo')).toBe('42501');
      await admin.query('ALTER DATABASE second OWNER TO bo');
      expect(await outcome(app, 'DROP DATABASE second')).toBe('42501');
      await (await other.connect({ user: 'bo' })).query('DROP DATABASE second');
    });

    test('a copy of a template has its rows, sequences and grants, and outlives it', async () => {
      await admin.query('CREATE DATABASE model');
      const model = await other.connect({ database: 'model' });
      await model.query('CREATE TABLE t (id serial, n int); INSERT INTO t (n) SELECT generate_series(1, 200)');
      for (const sql of [
        'DELETE FROM t WHERE n > 100',
        'VACUUM FULL t',
        'INSERT INTO t (n) VALUES (0)',
        'GRANT SELECT ON t TO bo',
      ])
        await model.query(sql);
      await model.end();
      await admin.query('CREATE DATABASE draft TEMPLATE model');
      await admin.query('DROP DATABASE model');
      await admin.query('ALTER DATABASE draft RENAME TO copy');
      const copy = await other.connect({ database: 'copy' });
      expect(await rows(copy, 'INSERT INTO t (n) VALUES (0) RETURNING id')).toEqual([[202]]);
      expect(
        await rows(copy, "SELECT count(*)::int, sum(n)::int, has_table_privilege('bo', 't', 'SELECT') FROM t"),
      ).toEqual([[102, 5050, true]]);
      await admin.query('DROP DATABASE copy WITH (FORCE)');
    });

    test('a drop waits for the sessions of every server, and takes only its own data', async () => {
      const user = await other.connect({ database: 'app' });
      expect(await outcome(user, 'DROP DATABASE app')).toBe('55006');
      expect(await outcome(admin, 'DROP DATABASE app')).toBe('55006');
      expect(await outcome(user, 'TABLE pay')).toBe('ok');
      await admin.query('DROP DATABASE app WITH (FORCE)');
      await expect(user.query('SELECT 1')).rejects.toThrow();
      expect(fs.readdirSync(created)).toHaveLength(1);
      expect(await catalogs()).toHaveLength(1);
      await admin.query('CREATE DATABASE app');
      const again = await other.connect({ database: 'app' });
      expect(await outcome(again, 'TABLE pay')).toBe('42P01');
      await again.end();
      await admin.query('DROP DATABASE app');
    });

    test('a crash leaves no half of one, and a restart keeps the whole ones', async () => {
      const creating = codeOf(admin.query('CREATE DATABASE half'));
      await eventually(() => fs.readdirSync(created).length === 2);
      await restart({}, 'SIGKILL');
      // The kill may have come just too late.
      await admin.query((await creating) === 'ok' ? 'DROP DATABASE half' : 'DROP DATABASE IF EXISTS half');
      await restart({ upkeep_interval: '1s' });
      await eventually(async () => fs.readdirSync(created).length === 1 && (await catalogs()).length === 1);
      expect(await rows(admin, 'SELECT datname FROM pg_database ORDER BY 1')).toEqual([[ODD], ['postgres']]);

      const inside = await other.connect({ database: ODD });
      expect(await rows(inside, 'INSERT INTO t (n) VALUES (0) RETURNING id')).toEqual([[201]]);
      await inside.query('CREATE TABLE small (n int); INSERT INTO small VALUES (1)');
      await eventually(() => parquetUnder(created).some((file) => file.includes('small')), 90_000);
    }, 240_000);

    test.runIf(catalog === 'PostgreSQL')('one stays in use when the catalog has been away', async () => {
      const inside = await other.connect({ database: ODD });
      await lake.postgres.halt();
      expect([await codeOf(first.connect()), await codeOf(first.connect({ database: ODD }))]).toEqual(['ok', '08006']);
      await lake.postgres.start();
      const held = "SELECT count(DISTINCT server) FROM duckgres_locks WHERE resource LIKE '%sessions of%'";
      await eventually(
        async () =>
          (await lake.postgres.psql(['-Atc', `${held} AND NOT pg_try_advisory_xact_lock_shared(server)`])).stdout ===
          '1\n',
      );
      expect(await outcome(await first.connect(), `DROP DATABASE ${quoted(ODD)}`)).toBe('55006');
      expect(await outcome(inside, 'TABLE t')).toBe('ok');
    });

    test('they follow a lake that is moved', async () => {
      await Promise.all([...new Set([first, other])].map((server) => server.stop()));
      const moved = path.join(lake.folder, 'moved');
      fs.renameSync(lake.files, moved);
      await start({ object_store: moved });
      expect(await codeOf(other.connect({ database: ODD }))).toBe('F0000');
      fs.rmSync(`${moved}-databases`, { recursive: true });
      fs.renameSync(created, `${moved}-databases`);
      expect(await rows(await other.connect({ database: ODD }), 'SELECT sum(n)::int FROM t')).toEqual([[20100]]);
    });
  });
}
