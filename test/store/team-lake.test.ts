import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { eventually, ROOT, run, scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { EXTENSIONS, MOTO, plainDuckdb, startKeyCheck, startS3 } from '../support/services.mjs';

const [PASSWORD, ACCESS_KEY, SECRET_KEY] = ['catalog-password', 'AKIALOOPBACKONLY', 's3-secret-key'];
const SECRETS = new RegExp([PASSWORD, ACCESS_KEY, SECRET_KEY].join('|'));

const rows = async (client, text) => (await client.query({ text, rowMode: 'array' })).rows;
const codeOf = (client, sql) =>
  client.query(sql).then(
    () => 'it ran',
    ({ code }) => code,
  );
const times = (count, item) => Promise.all(Array.from({ length: count }, (_, index) => item(index)));

describeNeeding(
  { ...EXTENSIONS, 'PostgreSQL 15': INITDB, 'scripts/setup/tools.sh': fs.existsSync(MOTO) },
  'a lake on PostgreSQL and S3',
  () => {
    let postgres, s3, ducklake, servers, clients;
    const start = (changes = {}, config = {}, options = {}) =>
      startDuckgres(
        { users: { postgres: 'postgres', bo: 'b' }, ducklake: { ...ducklake, ...changes }, ...config },
        options,
      );

    beforeAll(async () => {
      [postgres, s3] = await Promise.all([startPostgres({ max_connections: 300 }), startS3()]);
      await postgres.psql([
        '-c',
        `CREATE USER ducklake PASSWORD '${PASSWORD}'`,
        '-c',
        'CREATE DATABASE ducklake OWNER ducklake',
      ]);
      const composed = parse(fs.readFileSync(path.join(ROOT, 'duckgres.compose.yaml'), 'utf8')).ducklake;
      const store = composed.metadata_store
        .replace('5433', postgres.port)
        .replace('password=ducklake', `password=${PASSWORD}`);
      ducklake = {
        ...composed,
        metadata_store: store,
        s3_endpoint: s3.endpoint,
        s3_access_key: ACCESS_KEY,
        s3_secret_key: SECRET_KEY,
      };
      servers = await times(3, () => start());
      clients = await Promise.all(servers.map((server) => server.connect()));
    });
    afterAll(async () => {
      await Promise.all((servers ?? []).map((server) => server.stop()));
      await Promise.all([postgres?.stop(), s3?.stop()]);
    });

    test("the seed script's tables show to a second user on a second server", async () => {
      for (const flags of [[], ['--clean']]) {
        const { code, stderr } = await run(path.join(ROOT, 'scripts/seed_ducklake.sh'), [
          '--host',
          '127.0.0.1',
          '--port',
          String(servers[0].port),
          ...flags,
        ]);
        expect(code, stderr).toBe(0);
      }
      const counts = ['categories', 'products', 'customers', 'orders', 'order_items', 'events', 'page_views'].map(
        (table) => `(SELECT count(*)::int FROM ${table})`,
      );
      expect(await rows(await servers[1].connect({ user: 'bo', password: 'b' }), `SELECT ${counts}`)).toEqual([
        [5, 15, 10, 12, 20, 15, 15],
      ]);
    });

    test('30 writers on three servers each land every write once, in one table and in 30', async () => {
      const tables = Array.from({ length: 30 }, (_, id) => `own_${id}`);
      await clients[0].query(
        ['shared', ...tables].map((table) => `CREATE TABLE ${table} (writer int, n int)`).join(';'),
      );
      await times(30, async (id) => {
        const writer = await servers[id % 3].connect();
        for (const n of [1, 2])
          for (const table of ['shared', tables[id]])
            await writer.query(`INSERT INTO ${table} VALUES ($1, $2)`, [id, n]);
        await writer.end();
      });
      for (const source of ['shared', `(${tables.map((table) => `TABLE ${table}`).join(' UNION ALL ')}) own`]) {
        expect(await rows(clients[2], `SELECT count(*), count(DISTINCT (writer, n)) FROM ${source}`)).toEqual([
          ['60', '60'],
        ]);
      }
    }, 120_000);

    test('upserts from all servers leave one row for a key', async () => {
      await clients[0].query('CREATE TABLE hits (id int PRIMARY KEY, n int)');
      await times(3, async (id) => {
        for (let round = 0; round < 4; round++)
          await clients[id].query('INSERT INTO hits VALUES (1, 1) ON CONFLICT (id) DO UPDATE SET n = hits.n + 1');
      });
      expect(await rows(clients[1], 'TABLE hits')).toEqual([[1, 12]]);
    });

    test('a second writer inside BEGIN waits, and tests its condition again', async () => {
      await clients[0].query('CREATE TABLE balance AS SELECT g AS n FROM generate_series(1, 50) g');
      const update = 'BEGIN; UPDATE balance SET n = n + 100 WHERE n = 1';
      await clients[0].query(update);
      await Promise.all([clients[1].query(`${update}; COMMIT`), clients[0].query('COMMIT')]);
      expect(await rows(clients[1], 'SELECT count(*)::int, max(n) FROM balance')).toEqual([[50, 101]]);
    });

    /** Runs `alter`, and has a program that takes no locks commit `insert` after ours has begun to commit. Gives the warnings. */
    async function overtaken(alter, insert) {
      const catalog = await postgres.connect({ database: 'ducklake' });
      await catalog.query(`
        CREATE OR REPLACE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
          IF NEW.schema_version > (SELECT max(schema_version) FROM ducklake_snapshot) THEN PERFORM pg_advisory_xact_lock(1); END IF;
          RETURN NEW;
        END $$;
        CREATE TRIGGER hold BEFORE INSERT ON ducklake_snapshot FOR EACH ROW EXECUTE FUNCTION hold();
        SELECT pg_advisory_lock(1)`);
      const [client, warnings] = [await servers[0].connect(), []];
      client.on('notice', ({ severity, message }) => severity === 'WARNING' && warnings.push(message));
      const altering = client.query(alter);
      await eventually(async () => (await rows(catalog, 'SELECT 1 FROM pg_locks WHERE NOT granted')).length > 0);
      await plainDuckdb(`ATTACH 'ducklake:${ducklake.metadata_store}' AS lake; USE lake`, insert);
      await catalog.query('SELECT pg_advisory_unlock(1)');
      await altering;
      await catalog.query('DROP TRIGGER hold ON ducklake_snapshot');
      await Promise.all([catalog.end(), client.end()]);
      return warnings;
    }

    test("an empty table's first row survives an ALTER that copies the table at that moment", async () => {
      await clients[0].query('CREATE TABLE late (n int)');
      expect(await overtaken('ALTER TABLE late ALTER n TYPE text USING n * 2', 'INSERT INTO late VALUES (21)')).toEqual(
        [],
      );
      expect(await rows(clients[2], 'TABLE late')).toEqual([['42']]);
    });

    test('if that row does not fit the new table, a warning says where it is', async () => {
      await clients[0].query('CREATE TABLE unfit (n text)');
      const [warning] = await overtaken(
        'ALTER TABLE unfit ALTER n TYPE int USING n::int',
        "INSERT INTO unfit VALUES ('x')",
      );
      expect(await rows(clients[2], /from .*/.exec(warning)[0])).toEqual([['x']]);
    });

    test('a server that is killed while it writes leaves the lake whole', async () => {
      const doomed = await start();
      const writer = await doomed.connect();
      await writer.query('CREATE TABLE batches (batch int)');
      let acknowledged = 0;
      const writing = (async () => {
        for (; ; acknowledged++)
          await writer.query(`INSERT INTO batches SELECT ${acknowledged} FROM generate_series(1, 1000)`);
      })().catch(() => {});
      await eventually(() => acknowledged >= 3);
      await doomed.stop('SIGKILL');
      await writing;
      const sizes = await rows(clients[0], 'SELECT count(*)::int FROM batches GROUP BY batch');
      expect(sizes.length).toBeGreaterThanOrEqual(acknowledged);
      expect(new Set(sizes.flat())).toEqual(new Set([1000]));
    });

    test.each([
      "FROM postgres_query('__ducklake_metadata_ducklake', 'SELECT 1')",
      "CALL postgres_execute(concat('__ducklake', '_metadata_ducklake'), 'SELECT 1')",
      'DROP SECRET lake_files',
      'FROM duckdb_secrets()',
      "COPY (SELECT 1) TO 's3://ducklake/data/extra.csv'",
      "FROM glob('s3://ducklake/data/**')",
      'FROM $$s3://ducklake/data/**/*.parquet$$',
      "FROM histogram('__ducklake' || '_metadata_ducklake.ducklake_snapshot', snapshot_id)",
    ])('is refused: %s', async (sql) => expect(await codeOf(clients[0], sql)).toBe('42501'));

    test('a scanner cannot be pointed at the catalog', async () => {
      expect(
        await codeOf(
          clients[0],
          `FROM postgres_scan('host=127.0.0.1 port=${postgres.port}', 'public', 'ducklake_snapshot')`,
        ),
      ).toBe('42501');
    });

    test('the credential chain works, and no secret shows in a result or a log', async () => {
      const env = { AWS_ACCESS_KEY_ID: ACCESS_KEY, AWS_SECRET_ACCESS_KEY: SECRET_KEY };
      const chained = await start(
        { s3_provider: 'credential_chain', s3_chain: 'env', s3_access_key: undefined, s3_secret_key: undefined },
        {},
        { env },
      );
      const client = await chained.connect();
      await client.query('CREATE TABLE chained AS SELECT g FROM generate_series(1, 100) g');
      for (const source of [
        'duckdb_settings()',
        'duckdb_databases()',
        'pg_settings',
        "ducklake_settings('ducklake')",
        "ducklake_options('ducklake')",
      ]) {
        for (const one of [client, clients[0]])
          expect(JSON.stringify(await rows(one, `SELECT * FROM ${source}`)), source).not.toMatch(SECRETS);
      }
      await chained.stop();
      expect([chained, ...servers].map((server) => server.output()).join()).not.toMatch(SECRETS);
    });

    test('credentials that expire are fetched from the chain again', async () => {
      const folder = scratchFolder();
      const check = await startKeyCheck(s3.endpoint);
      let issued = 0;
      const rotate = () => {
        check.validKey = `AKIAROTATED${issued++}`;
        const keys = `aws_access_key_id=${check.validKey}\naws_secret_access_key=${SECRET_KEY}\naws_session_token=t${issued}`;
        fs.writeFileSync(path.join(folder, 'credentials'), `[default]\n${keys}\n`);
      };
      rotate();
      const chain = { s3_provider: 'credential_chain', s3_chain: 'config', s3_endpoint: check.endpoint };
      const server = await start(
        { ...chain, s3_access_key: undefined, s3_secret_key: undefined },
        {},
        { folder, env: { AWS_SHARED_CREDENTIALS_FILE: path.join(folder, 'credentials') } },
      );
      const client = await server.connect();
      await clients[0].query('CREATE TABLE rotated AS SELECT g FROM generate_series(1, 100) g');
      for (const sql of [
        'INSERT INTO rotated SELECT generate_series(101, 200)',
        'SELECT sum(g) FROM rotated',
        'DELETE FROM rotated WHERE g > 150',
        'INSERT INTO rotated SELECT generate_series(151, 250)',
      ]) {
        rotate();
        expect(await client.query(sql).then(() => 'it ran', String), sql).toBe('it ran');
      }
      expect(await rows(client, 'SELECT count(*), count(DISTINCT g) FROM rotated')).toEqual([['250', '250']]);

      const [inBlock, ...writers] = await times(4, () => server.connect());
      await inBlock.query('BEGIN');
      rotate();
      expect(await codeOf(inBlock, 'INSERT INTO rotated SELECT generate_series(1, 50)')).toBe('it ran');
      await inBlock.query('ROLLBACK');
      rotate();
      await Promise.all(writers.map((writer) => writer.query('INSERT INTO rotated SELECT generate_series(1, 50)')));
      expect(await rows(client, 'SELECT count(*) FROM rotated')).toEqual([['400']]);

      check.validKey = 'AKIANOTINTHECHAIN';
      expect(await codeOf(client, 'INSERT INTO rotated SELECT generate_series(1, 50)')).toBe('58030');
      expect(server.output()).not.toMatch(/AKIAROTATED/);
      await server.stop();
      check.stop();
      fs.rmSync(folder, { recursive: true });
    });

    test.each([
      [
        'a wrong password',
        () => ({ metadata_store: ducklake.metadata_store.replace(PASSWORD, `${PASSWORD}-not`) }),
        /password authentication failed/,
      ],
      [
        'a missing bucket',
        () => ({
          object_store: 's3://absent/data/',
          metadata_store: `sqlite:${path.join(scratchFolder(), 'new.sqlite')}`,
        }),
        /absent/,
      ],
    ])('%s is named at start-up', async (_, changes, named) => {
      const { message } = await start(changes()).catch((error) => error);
      expect(message).toMatch(named);
      expect(message).not.toMatch(SECRETS);
    });

    test("one query joins the lake with an operator's PostgreSQL and SQLite sources", async () => {
      const file = path.join(scratchFolder(), 'source.sqlite');
      await plainDuckdb(
        `ATTACH '${file}' AS s (TYPE sqlite)`,
        "CREATE TABLE s.colours AS SELECT 1 AS id, 'red' AS colour",
      );
      await postgres.psql(['-c', "CREATE TABLE sizes AS SELECT 1 AS id, 'large' AS size"]);
      const init_sql = [
        `CREATE SECRET crm (TYPE postgres, HOST '127.0.0.1', PORT ${postgres.port}, DATABASE 'postgres', USER 'postgres', PASSWORD 'postgres')`,
        "ATTACH '' AS crm (TYPE postgres, SECRET crm, READ_ONLY)",
        `ATTACH '${file}' AS legacy (TYPE sqlite, READ_ONLY)`,
      ];
      const federated = await start({}, { extensions: ['sqlite_scanner'], init_sql });
      const client = await federated.connect();
      await client.query("CREATE TABLE shapes AS SELECT 1 AS id, 'round' AS shape");
      expect(
        await rows(
          client,
          'SELECT size, colour, shape FROM crm.public.sizes JOIN legacy.colours USING (id) JOIN shapes USING (id)',
        ),
      ).toEqual([['large', 'red', 'round']]);
      expect(await codeOf(client, 'DELETE FROM crm.public.sizes')).toBe('25006');
      await federated.stop();
    });

    test('while the catalog is away, clients get an error; then they work again', async () => {
      await clients[0].query('CREATE TABLE lasting AS SELECT 1 AS n');
      await postgres.halt();
      expect(await codeOf(clients[0], 'TABLE lasting')).toBe('08006');
      expect(await codeOf(clients[0], 'CREATE TABLE stray (n int)')).toBe('08006');
      await expect(start()).rejects.toThrow(/cannot open the lake.*(refused|connect)/is);
      await postgres.start();
      expect(await eventually(() => rows(clients[0], 'TABLE lasting').catch(() => {}))).toEqual([[1]]);
    });
  },
);
