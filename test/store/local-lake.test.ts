import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { findProgram, scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { EXTENSIONS, plainDuckdb } from '../support/services.mjs';
import { dbtBuild, printed, TOOLS } from '../tools/pair.mjs';

const rows = async (client, text) => (await client.query({ text, rowMode: 'array' })).rows;
const codeOf = (client, sql) =>
  client.query(sql).then(
    () => 'it ran',
    ({ code }) => code,
  );

describeNeeding(EXTENSIONS, 'a lake with a file catalog', () => {
  const folder = scratchFolder();
  const [files, catalog] = [path.join(folder, 'data/lake'), path.join(folder, 'data/lake.sqlite')];
  const users = { postgres: 'postgres', bo: 'b', cy: 'c', reader: { password: 'r', read_only: true } };
  const login = (user) => server.connect({ user, password: users[user].password ?? users[user] });
  let server, client;

  beforeAll(async () => {
    server = await startDuckgres({ users, allowed_paths: [folder] }, { folder, args: ['--lake'] });
    client = await login('postgres');
    await client.query('CREATE TABLE numbers AS SELECT g AS n FROM generate_series(1, 100) g');
  });
  afterAll(async () => {
    await server.stop();
    fs.rmSync(folder, { recursive: true });
  });

  test('every spelling of a name reaches it, and one query joins it with private', async () => {
    await client.query('CREATE TABLE private.wanted AS SELECT 7 AS n');
    for (const name of ['numbers', 'public.numbers', 'ducklake.numbers', 'ducklake.main.numbers']) {
      expect(await rows(client, `SELECT n / 2 FROM ${name} JOIN private.wanted USING (n)`)).toEqual([[3]]);
    }
    await client.query('CREATE TABLE private.hidden ()');
    await expect(client.query('TABLE hidden')).rejects.toMatchObject({
      hint: expect.stringContaining('private.hidden'),
    });
    expect(await codeOf(await login('bo'), 'TABLE private.wanted')).toBe('42P01');
  });

  test("users' concurrent commits all land", async () => {
    await client.query('CREATE TABLE log (writer int, n int)');
    const writers = await Promise.all(['postgres', 'postgres', 'bo', 'bo', 'cy', 'cy'].map(login));
    await Promise.all(
      writers.map(async (writer, id) => {
        for (let n = 0; n < 10; n++) await writer.query('INSERT INTO log VALUES ($1, $2)', [id, n]);
      }),
    );
    expect(await rows(client, 'SELECT count(*), count(DISTINCT (writer, n)) FROM log')).toEqual([['60', '60']]);
  });

  test('time travel, snapshots and maintenance work', async () => {
    await client.query('CREATE TABLE prices AS SELECT 1 AS price');
    const [[version]] = await rows(client, 'SELECT max(snapshot_id) FROM ducklake.snapshots()');
    await client.query('UPDATE prices SET price = 2');
    await client.query("CALL ducklake_merge_adjacent_files('ducklake')");
    expect(
      await rows(client, `SELECT price FROM prices AT (VERSION => ${version}) UNION ALL SELECT price FROM prices`),
    ).toEqual([[1], [2]]);
  });

  test('plain DuckDB reads its tables, and it reads those of plain DuckDB', async () => {
    const attach = `ATTACH 'ducklake:sqlite:${catalog}' AS other`;
    expect(
      await plainDuckdb(
        attach,
        "CREATE TABLE other.theirs AS SELECT 'duck' AS word",
        'SELECT sum(n) FROM other.numbers',
      ),
    ).toEqual([['5050']]);
    expect(
      await rows(client, "SELECT word, data_type FROM theirs, information_schema.columns WHERE table_name = 'theirs'"),
    ).toEqual([['duck', 'text']]);
  });

  test('a transaction keeps its rows while another user deletes and flushes', async () => {
    const [reader, writer] = await Promise.all([login('postgres'), login('bo')]);
    await writer.query('CREATE TABLE steady AS SELECT generate_series(1, 20) AS id');
    await writer.query('DELETE FROM steady WHERE id = 1; INSERT INTO steady VALUES (100)');
    const total = async () => (await reader.query('SELECT sum(id)::int FROM steady')).rows;
    await reader.query('BEGIN ISOLATION LEVEL REPEATABLE READ');
    expect(await total()).toEqual([{ sum: 309 }]);
    for (const sql of [
      "CALL ducklake_flush_inlined_data('ducklake')",
      'DELETE FROM steady WHERE id < 15',
      'CHECKPOINT',
    ]) {
      await writer.query(sql);
      expect(await total(), sql).toEqual([{ sum: 309 }]);
    }
    await Promise.all([reader.end(), writer.end()]);
  });

  test.each([
    ['alone', 'ALTER TABLE alone ALTER id TYPE bigint', 0],
    ['filled', 'ALTER TABLE filled ALTER id TYPE bigint; INSERT INTO filled VALUES (NULL)', 1],
  ])('plain DuckDB reads a column that was widened %s', async (table, change, copies) => {
    const writer = await login('postgres');
    const notices = [];
    writer.on('notice', ({ message }) => notices.push(message));
    for (const sql of [`CREATE TABLE ${table} AS SELECT 1 AS id`, change, `INSERT INTO ${table} VALUES (2)`])
      await writer.query(sql);
    await writer.end();
    expect(notices).toEqual(Array(copies).fill(expect.stringContaining('was copied')));
    const attach = `ATTACH 'ducklake:sqlite:${catalog}' AS other`;
    expect(await plainDuckdb(attach, `FROM other.${table} WHERE id > 0 ORDER BY id`)).toEqual([['1'], ['2']]);
  });

  test.each([
    'FROM __ducklake_metadata_ducklake.ducklake_snapshot',
    "FROM query_table('__ducklake' || '_metadata_ducklake.ducklake_snapshot')",
    "SET search_path = concat('__ducklake', '_metadata_ducklake')",
    `FROM sqlite_scan('${catalog}', 'ducklake_snapshot')`,
    `ATTACH '${catalog}' (TYPE sqlite)`,
    `COPY (SELECT 1) TO '${files}/main/numbers/extra.parquet'`,
    `COPY (FROM range(1)) TO ('${files}' || '/extra.parquet')`,
    `EXPORT DATABASE '${files}/export'`,
    `SELECT * FROM read_parquet('${files}/main/numbers/*.parquet')`,
    `FROM read_blob('${folder}/' || 'data/lake/**')`,
    `COPY (SELECT 1) TO '${catalog}'`,
    `COPY (FROM range(1)) TO '${folder}/data' (FORMAT parquet, PER_THREAD_OUTPUT, OVERWRITE)`,
    `COPY numbers FROM ('${files}' || '/main/numbers/*') (FORMAT parquet)`,
    `COPY numbers FROM '${files}/main/numbers/*' (FORMAT parquet)`,
    `FROM read_blob('${catalog}')`,
    `FROM read_blob('${folder}/data\\lake/**')`,
    `FROM system.main."READ_BLOB" /* a gap */ (['${folder}/a', '${files}/**'])`,
    `FROM histogram_values('${files}/main/numbers/*.par' || 'quet', n)`,
    "FROM histogram('__ducklake' || '_metadata_ducklake.ducklake_snapshot', snapshot_id)",
    "FROM histogram('__duck'\n'lake_metadata_ducklake.ducklake_snapshot', snapshot_id)",
    'FROM histogram(current_schema, n)',
    "FROM pragma_table_info('__ducklake' || '_metadata_ducklake.ducklake_schema')",
    `PRAGMA table_info('"__duck"lake_metadata_ducklake.ducklake_schema')`,
    'CREATE MACRO private.main.peek(source) AS TABLE FROM histogram_values(source, n)',
  ])('its catalog and files are closed: %s', async (sql) => {
    expect(await codeOf(client, sql)).toBe('42501');
  });

  test('a path cannot hide behind a space that DuckDB may take for a letter', async () => {
    expect(await codeOf(client, `FROM /* ' */ range(1) AS \u00a0E, '${files}/main/numbers/*.parquet'`)).toBe('42601');
    expect(await rows(client, 'FROM\u00a0numbers SELECT max(n) // 2')).toEqual([[50]]);
  });

  const spellings = (stem) => [
    `'${stem}.parquet'`,
    `"${stem}.PARQUET"`,
    `$$${stem}.parquet$$`,
    `$path$${stem}.parquet$path$`,
    `E'${stem.replaceAll('/', '\\x2f')}\\56parque\\564'`,
    `'${stem}.par' -- a gap\n'quet'`,
    `"${stem}" /* a /* nested ' */ gap */ . parquet`,
  ];
  const places = [
    'FROM numbers, ? AS other',
    'SELECT (FROM ? SELECT 1 LIMIT 1)',
    'DESCRIBE ?',
    'SUMMARIZE ?',
    'CREATE OR REPLACE TABLE private.taken AS FROM ?',
    'CREATE OR REPLACE MACRO private.main.later() AS TABLE FROM ?',
  ];

  test.each(places)("a path in a table's place is judged however it is spelt: %s", async (place) => {
    await client.query(`COPY numbers TO '${folder}/open.parquet' (FORMAT parquet)`);
    fs.copyFileSync(`${folder}/open.parquet`, `${folder}/open.PARQUET`);
    const outcomes = async (stem) => {
      const found = [];
      for (const name of spellings(stem))
        found.push(
          await codeOf(
            client,
            place.replace('?', () => name),
          ),
        );
      return found;
    };
    expect(await outcomes(`${files}/main/numbers/*`)).toEqual(spellings('').map(() => '42501'));
    expect(await outcomes(`${folder}/open`)).toEqual(spellings('').map(() => 'it ran'));
  });

  test("the lake's paths and the guarded words are still free as data and as names", async () => {
    const file = `${files}/main/numbers/a.parquet`;
    await client.query(`
      CREATE TABLE histogram (copy text DEFAULT '${file}', n int); CREATE TABLE parquet_files (n int);
      COMMENT ON TABLE histogram IS 'from ${file}';
      INSERT INTO histogram (n) VALUES (1)`);
    expect(await rows(client, `FROM histogram SELECT copy AS "a/b.csv" WHERE copy = '${file}'`)).toEqual([[file]]);
    expect(await rows(client, 'FROM numbers SELECT cardinality(histogram(n % 3))::int')).toEqual([[3]]);
    expect(await rows(client, "PRAGMA table_info('histogram')")).toHaveLength(2);
    expect(await rows(client, 'FROM histogram(numbers, n) SELECT sum(count)::int')).toEqual([[100]]);
  });

  test('other files within allowed_paths stay open', async () => {
    await client.query(`COPY numbers TO '${folder}/copy.parquet' (FORMAT parquet)`);
    expect(await rows(client, `SELECT count(*) FROM read_parquet('${folder}/copy.parquet')`)).toEqual([['100']]);
  });

  test('a read-only user reads it and cannot change it', async () => {
    const reader = await login('reader');
    expect(await rows(reader, 'SELECT count(*) FROM numbers')).toEqual([['100']]);
    for (const sql of [
      'DELETE FROM numbers',
      'INSERT INTO numbers FROM range(1)',
      "FROM ducklake_cleanup_old_files('ducklake', cleanup_all => true)",
    ]) {
      expect(await codeOf(reader, sql), sql).toMatch(/^(25006|42501)$/);
    }
  });

  describeNeeding({ ...TOOLS, pg_dump: findProgram('pg_dump') }, 'tools', () => {
    test('psql and pg_dump see its tables', async () => {
      expect(await printed(server, 'psql', ['-XAt', '-c', '\\dt numbers', '-c', '\\d numbers'])).toBe(
        'public|numbers|table|postgres\nn|integer|||\n',
      );
      expect(await printed(server, 'pg_dump', ['-t', 'numbers'])).toContain(
        'COPY public.numbers (n) FROM stdin;\n1\n2\n',
      );
    });
    test(
      'dbt builds a project twice',
      async () => expect(await dbtBuild(server)).toMatch(/Ada +\| 17.75 \| +1/),
      120_000,
    );
  });
});

describeNeeding(EXTENSIONS, 'extensions', () => {
  test('one that is missing is named, with the way to get it', async () => {
    const server = await startDuckgres({ extensions: ['spatial'] });
    await expect(server.connect()).rejects.toThrow(/"spatial" is not installed.*duckgres extensions install/);
    await server.stop();
  });

  test('an older lake is migrated only when that is asked for', async () => {
    const folder = scratchFolder();
    const catalog = path.join(folder, 'old.sqlite');
    const ducklake = { metadata_store: `sqlite:${catalog}`, object_store: path.join(folder, 'files') };
    await plainDuckdb(`ATTACH 'ducklake:sqlite:${catalog}' (DATA_PATH '${ducklake.object_store}/')`);
    await plainDuckdb(
      `ATTACH '${catalog}' AS old (TYPE sqlite)`,
      "UPDATE old.ducklake_metadata SET value = '0.4' WHERE key = 'version'",
    );
    await expect(startDuckgres({ ducklake }, { folder })).rejects.toThrow(/ducklake\.migrate.*locks out/);
    await (await startDuckgres({ ducklake: { ...ducklake, migrate: true } }, { folder })).stop();
    fs.rmSync(folder, { recursive: true });
  });
});
