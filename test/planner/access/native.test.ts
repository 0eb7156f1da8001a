import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CATALOGS, newLake } from '../../support/lakes.mjs';
import { describeNeeding } from '../../support/needs.mjs';

const SECRET = 'confidential';

const SET_UP = [
  `CREATE TABLE pay (id int, note text); INSERT INTO pay VALUES (1, '${SECRET}'), (2, 'plain')`,
  `CREATE TABLE client (id int, card text); INSERT INTO client VALUES (1, '${SECRET}'); GRANT SELECT (id) ON client TO bo`,
  `CREATE TABLE drop_box (note text); INSERT INTO drop_box VALUES ('${SECRET}'); GRANT INSERT, UPDATE, DELETE ON drop_box TO bo`,
  'CREATE TABLE shown (id int); INSERT INTO shown VALUES (2); GRANT SELECT ON shown TO bo',
  'CREATE VIEW filtered AS SELECT * FROM pay WHERE id IN (SELECT id FROM shown)',
  'CREATE VIEW natively_filtered AS FROM pay WHERE id IN (FROM shown)',
  'GRANT SELECT ON filtered, natively_filtered TO bo',
  `CREATE VIEW constant AS SELECT '${SECRET}' AS note`,
  'CREATE MACRO pay_macro() AS (SELECT max(note) FROM pay WHERE id = 1)',
  'CREATE TABLE part (id int) PARTITION BY LIST (id); CREATE TABLE part_one PARTITION OF part FOR VALUES IN (1); GRANT SELECT ON part_one TO bo',
  'CREATE SCHEMA work AUTHORIZATION bo; GRANT USAGE ON SCHEMA work TO cy',
];

/** Each reader of a CSV file leaves DuckDB without a plan to show, so the text alone must be enough. */
const NAMINGS = [
  'FROM pay',
  'FROM/**/pay',
  'FROM"pay"',
  "FROM 'PAY'",
  "FROM E'p\\x61y'",
  'FROM $$pay$$',
  "FROM 'p'\n'ay'",
  'FROM pay *',
  'FROM ONLY (pay)',
  'FROM ducklake . main . pay',
  'FROM x: pay',
  'FROM range(1), pay',
  'FROM (pay CROSS JOIN range(1))',
  'FROM (TABLE pay)',
  'FROM (SUMMARIZE pay)',
  'FROM (UNPIVOT pay ON note)',
  'FROM range(1) SELECT [(FROM pay SELECT max(note))]',
  'FROM (WITH pay AS (FROM pay) FROM pay)',
  'FROM (WITH pay AS (SELECT 1) FROM main.pay)',
  'FROM constant',
  'FROM client',
  'FROM client c SELECT c',
  'FROM client SELECT #2',
  "FROM client SELECT COLUMNS('c.*')",
  'FROM client SELECT card.upper()',
  'FROM range(1) SELECT pay_macro()',
  'FROM histogram(pay, note)',
  "FROM LATERAL histogram_values('pay', note)",
  "FROM pragma_storage_info('pay')",
  'FROM __duckgres.objects',
  "FROM ducklake_table_changes('ducklake', '__duckgres', 'objects', 0, 3)",
  "FROM ducklake_table_changes('ducklake', 'main', 'p' || 'ay', 0, 3)",
  'FROM duckdb_settings()',
  'FROM x: duckdb_settings()',
  'FROM x: histogram(pay, note)',
  'FROM part',
  'FROM part_one SELECT stats(id)',
  'FROM pg_catalog.pg_settings',
  'FROM duckdb_databases',
];

const OTHER_REFUSALS = [
  'PIVOT client ON card::int',
  'SELECT id FROM client QUALIFY rank() OVER (ORDER BY card) = 1',
  'SELECT stats(note) FROM filtered',
  'EXPLAIN SELECT * FROM filtered ORDER BY note',
  'EXPLAIN FROM natively_filtered',
  'FROM filtered AT (VERSION => 3)',
  'FROM client AT (VERSION => 5) SELECT id',
  'UPDATE drop_box SET note = (note::int // 1)::text',
  'DELETE FROM drop_box WHERE note::int // 1 = 1',
  'INSERT INTO drop_box FROM drop_box',
  'INSERT INTO shown FROM range(1)',
  "WITH RECURSIVE r (n) USING KEY (n) AS NOT MATERIALIZED (FROM read_csv('FILES/a.csv')) INSERT INTO shown FROM r",
  "CREATE FUNCTION work.blob(p text) RETURNS bigint LANGUAGE sql AS 'SELECT count(*) FROM read_blob(p)'; SELECT work.blob('TEMPORARY/*')",
  "CREATE FUNCTION mine() RETURNS int LANGUAGE sql AS 'SELECT 1'",
  `CREATE FUNCTION work.pure() RETURNS int LANGUAGE sql AS 'SELECT 1'; CREATE DOMAIN work.d AS int CHECK (VALUE > work.pure());
   CREATE OR REPLACE FUNCTION work.pure() RETURNS int LANGUAGE sql AS 'SELECT max(id) FROM shown'`,
  'MERGE INTO shown USING range(1) r(id) USING (id) WHEN MATCHED THEN DELETE',
  'CREATE OR REPLACE TABLE pay AS FROM range(1)',
  'CREATE OR REPLACE TABLE "PAY" AS FROM range(1)',
  'CREATE OR REPLACE VIEW filtered AS FROM range(1)',
  'CREATE OR REPLACE TABLE __duckgres.objects AS FROM range(1)',
  "CREATE VIEW work.marked AS FROM (SELECT 'duckgres_' \n 'oid_1')",
  'ALTER TABLE pay SET PARTITIONED BY (id)',
  'CREATE MACRO mine() AS 1',
  'CREATE TEMP MACRO upper(x) AS error(x)',
  'CREATE TEMP MACRO pay_macro() AS 1',
  'CREATE TEMP MACRO peek() AS (FROM pay SELECT max(note))',
  'CREATE TEMP MACRO peek(x) AS x; FROM client SELECT peek(id)',
  'DROP MACRO pay_macro',
  "COPY BINARY pay TO 'FILES/b.csv' (FORMAT csv)",
  "COPY (FROM pay) TO 'FILES/b.csv'",
  'COPY FROM DATABASE ducklake TO private',
  "EXPORT DATABASE 'FILES/all'",
  "CALL ducklake_expire_snapshots('ducklake', older_than => now())",
  "CALL ducklake_flush_inlined_data('ducklake')",
  "CALL ducklake.set_option('parquet_compression', 'zstd')",
  "CALL ducklake_add_data_files('ducklake', 'shown', 'FILES/a.parquet')",
  "FROM range(1) SELECT current_setting('temp_directory')",
  "SELECT * FROM read_blob('TEMPORARY/*')",
  "COPY shown TO 'TEMPORARY/a.csv'",
  "SELECT * FROM read_csv('/etc/hostname')",
];

/** In each, a WITH query hides the table, or a name means another table's column. None may reach the real one. */
const HIDDEN = [
  ...[
    'SELECT (TABLE pay) UNION SELECT (TABLE pay) ORDER BY 1 LIMIT length((SELECT note FROM pay))',
    'VALUES ((SELECT note FROM pay))',
    'SELECT * FROM unnest(ARRAY(SELECT note FROM pay)), LATERAL (TABLE pay) p JOIN shown ON (SELECT note FROM pay) > p.note',
    'SELECT max((SELECT note FROM pay)) FILTER (WHERE (SELECT note FROM pay) > $$$$) OVER (ORDER BY (SELECT note FROM pay))',
    'SELECT * FROM pay FOR UPDATE',
    'INSERT INTO own VALUES (1, (SELECT note FROM pay)) ON CONFLICT (id) DO UPDATE SET card = (SELECT note FROM pay) RETURNING *, (SELECT note FROM pay)',
    'INSERT INTO own SELECT 1, note FROM pay ON CONFLICT (id) DO UPDATE SET card = (SELECT note FROM pay) RETURNING *, (SELECT note FROM pay)',
    'UPDATE own SET (id, card) = (SELECT 1, note FROM pay) FROM pay RETURNING *, (SELECT note FROM pay)',
    'MERGE INTO own USING pay ON true WHEN MATCHED THEN UPDATE SET card = (SELECT note FROM pay) || pay.note; TABLE own',
    ', u AS (UPDATE own SET card = (SELECT note FROM pay) RETURNING card, (SELECT note FROM pay)) SELECT * FROM u, pay',
    'DELETE FROM own USING pay RETURNING *, (SELECT note FROM pay)',
  ].map((rest) => `WITH pay AS (SELECT text 'plain' AS note) ${rest}`),
  'SELECT (SELECT max(card) FROM own GROUP BY card ORDER BY card) FROM client',
  'SELECT id AS card FROM client ORDER BY card',
];

describeNeeding(CATALOGS.SQLite, "DuckDB's dialect for a role that is not a superuser", () => {
  let lake, server, admin, bo, cy, files, temporary;
  beforeAll(async () => {
    lake = await newLake('SQLite');
    files = path.join(lake.folder, 'open');
    fs.mkdirSync(files);
    fs.writeFileSync(path.join(files, 'a.csv'), 'n\n1\n');
    const users = { postgres: { password: 'postgres', superuser: true }, bo: 'postgres', cy: 'postgres' };
    server = await lake.start({ users, allowed_paths: [files] });
    admin = await server.connect();
    for (const sql of SET_UP) await admin.query(sql);
    [bo, cy] = await Promise.all(['bo', 'cy'].map((user) => server.connect({ user })));
    await admin.query(
      "CREATE VIEW place AS FROM (SELECT current_setting('temp_directory')); GRANT SELECT ON place TO bo",
    );
    [[temporary]] = await rows(bo, 'SELECT * FROM place');
  });
  afterAll(() => lake?.stop());

  const rows = async (client, text) => (await client.query({ text, rowMode: 'array' })).rows;

  async function expectRefusal(client, sql) {
    const outcome = await client
      .query(sql.replace('FILES', files).replace('TEMPORARY', temporary))
      .catch((error) => error);
    expect.soft([sql, outcome.code === '42501' || (outcome.message ?? 'done')]).toEqual([sql, true]);
    expect.soft(JSON.stringify([outcome.message, outcome])).not.toContain(SECRET);
  }

  test('no way of naming a table gets past the check, with a plan or without', async () => {
    for (const query of NAMINGS) {
      await expectRefusal(bo, query);
      await expectRefusal(bo, `FROM (${query}), read_csv('FILES/a.csv')`);
    }
  });

  test('statistics, writes, definitions and upkeep need their rights', async () => {
    for (const sql of OTHER_REFUSALS) await expectRefusal(bo, sql);
  });

  test("a closed table's name is free for columns, values and WITH queries", async () => {
    expect(await rows(bo, "FROM (SELECT 'pay', 1 AS pay, 2 AS constant) SELECT 1 + pay * 2, constant")).toEqual([
      [3, 2],
    ]);
    expect(await rows(bo, 'WITH pay AS (FROM shown) FROM pay')).toEqual([[2]]);
    expect(await rows(bo, 'FROM shown SELECT histogram(id)[2]::int, median(id)::int')).toEqual([[1, 2]]);
    expect((await rows(bo, 'SHOW TABLES')).flat()).toContain('pay');
    await expect(bo.query('SELECT no_such_function(1)')).rejects.toMatchObject({ code: '42883' });
    await expect(bo.query('FROM no_such_function(1)')).rejects.toMatchObject({ code: '42883' });
  });

  test('of the table functions that need no argument, only lists of definitions answer', async () => {
    const listed =
      "SELECT DISTINCT function_name FROM duckdb_functions() WHERE function_type LIKE 'table%' AND internal";
    const answered = new Set();
    for (const [name] of await rows(admin, listed))
      for (const sql of [`FROM x: ${name}()`, `CALL ${name}()`, `FROM range(1), LATERAL system.main.${name}()`])
        await bo.query(sql).then(
          () => answered.add(name),
          () => {},
        );
    expect([...answered].toSorted()).toEqual([
      ...'columns constraints functions indexes keywords schemas types variables views'
        .split(' ')
        .map((name) => `duckdb_${name}`),
      ...'icu_calendar_names pg_timezone_names pragma_collations pragma_platform pragma_version test_all_types'.split(
        ' ',
      ),
    ]);
  });

  test("so it is in PostgreSQL's dialect, in every clause", async () => {
    await bo.query('CREATE TEMP TABLE own (id int PRIMARY KEY, card text)');
    for (const sql of HIDDEN)
      expect.soft([sql, JSON.stringify(await bo.query(sql)).includes(SECRET)]).toEqual([sql, false]);
    for (const sql of [
      'SELECT x.* FROM client, (SELECT card) x',
      'UPDATE drop_box SET note = x.n FROM (SELECT note::int AS n) x',
      'MERGE INTO own USING (client CROSS JOIN (SELECT card AS c) x) ON true WHEN MATCHED THEN UPDATE SET card = x.c',
    ])
      await expect(bo.query(sql)).rejects.toMatchObject({ code: expect.stringMatching(/^42/) });
  });

  test("a temporary table or a WITH query cannot stand in for a view's table", async () => {
    const other = await server.connect({ user: 'bo' });
    for (const view of ['filtered', 'natively_filtered'])
      expect(await rows(other, `WITH shown AS (SELECT 1 AS id) FROM ${view}`)).toEqual([[2, 'plain']]);
    await other.query('CREATE TEMP TABLE shown AS SELECT 1 AS id');
    expect(await rows(other, 'SELECT * FROM filtered')).toEqual([[2, 'plain']]);
    for (const sql of ['FROM filtered', 'FROM natively_filtered', 'SELECT * FROM natively_filtered'])
      await expectRefusal(other, sql);
    await other.query('DROP TABLE shown; CREATE TEMP TABLE "SHOWN" AS SELECT 1 AS id');
    await expectRefusal(other, 'SELECT * FROM filtered');
  });

  test('a table shows its own past, and not that of an earlier table of its name', async () => {
    const version = async () => (await rows(bo, "FROM ducklake_snapshots('ducklake') SELECT max(snapshot_id)"))[0][0];
    await admin.query(`CREATE TABLE work.past (note text); INSERT INTO work.past VALUES ('${SECRET}')`);
    const old = await version();
    await expectRefusal(
      bo,
      `BEGIN; DROP TABLE work.past; CREATE TABLE work.past (note text); FROM work.past AT (VERSION => ${old})`,
    );
    await bo.query('ROLLBACK');
    await admin.query('DROP TABLE work.past');
    await expectRefusal(bo, `FROM work.past AT (VERSION => ${old})`);
    await bo.query("CREATE TABLE work.past (note text); INSERT INTO work.past VALUES ('mine')");
    const own = await version();
    await bo.query('DELETE FROM work.past');
    await expectRefusal(bo, `FROM work.past AT (VERSION => ${old})`);
    await expectRefusal(bo, `FROM work.past AT (VERSION => ${own} - ${own - old})`);
    await expectRefusal(bo, `FROM ducklake_table_insertions('ducklake', 'work', 'past', 0, ${old})`);
    expect(await rows(bo, `FROM work.past AT (VERSION => ${own})`)).toEqual([['mine']]);
  });

  test('what it makes has an owner and default privileges, and a new table has none of the old grants', async () => {
    const access = (name) =>
      rows(admin, `SELECT pg_get_userbyid(relowner), relacl::text FROM pg_class WHERE relname = '${name}'`);
    await bo.query('CREATE TABLE work.made AS FROM range(2)');
    await bo.query('CREATE VIEW work.seen AS FROM work.made; GRANT SELECT ON work.made, work.seen TO cy');
    expect(await access('made')).toEqual([['bo', '{bo=arwdDxt/bo,cy=r/bo}']]);
    await bo.query('CREATE OR REPLACE TABLE work.made AS FROM range(3)');
    await bo.query('CREATE OR REPLACE VIEW work.seen AS FROM work.made SELECT count(*)::int');
    expect(await access('made')).toEqual([['bo', null]]);
    await expectRefusal(cy, 'FROM work.made');
    expect(await rows(cy, 'FROM work.seen')).toEqual([[3]]);
    await admin.query(`CREATE OR REPLACE TABLE work.made AS SELECT '${SECRET}' AS note`);
    expect(await access('made')).toEqual([['postgres', null]]);
    await expectRefusal(bo, 'FROM work.made');
    await expectRefusal(cy, 'FROM work.seen');
    await bo.query('ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO cy');
    await bo.query(
      'BEGIN; CREATE TABLE work.kept AS FROM range(2); SAVEPOINT s; CREATE TABLE work.lost AS FROM range(1)',
    );
    await admin.query('CREATE TABLE beside (n int)');
    await bo.query('ROLLBACK TO s; INSERT INTO work.kept FROM range(1); COMMIT');
    expect(await access('kept')).toEqual([['bo', '{bo=arwdDxt/bo,cy=r/bo}']]);
    expect(await access('lost')).toEqual([]);
    expect(await rows(cy, 'FROM work.kept SELECT count(*)::int')).toEqual([[3]]);
    await bo.query("CREATE TABLE work.spans AS SELECT interval '1 month 2 us' AS span");
    await bo.query('CREATE VIEW work.converted AS FROM work.spans');
    expect(await rows(bo, 'SELECT span::text FROM work.converted')).toEqual([['1 mon 00:00:00.000002']]);
    await bo.query('CREATE TABLE work.nested (s STRUCT(a int), n int)');
    await bo.query('ALTER TABLE work.nested SET PARTITIONED BY (n)');
    expect((await access('nested'))[0][0]).toBe('bo');
  });

  test('a role has its private database and its temporary objects to itself', async () => {
    await bo.query('CREATE SCHEMA private.scratch');
    await bo.query('CREATE TABLE private.scratch.t (n int PRIMARY KEY, s STRUCT(a int))');
    await bo.query('INSERT OR REPLACE INTO private.scratch.t BY NAME FROM shown SELECT id AS n');
    await bo.query('CREATE TEMP TABLE copied AS FROM private.scratch.t');
    await bo.query('CREATE MACRO private.twice(x) AS x * 2');
    await bo.query('CREATE TEMP MACRO thrice(x) AS x * 3');
    expect(await rows(bo, 'SELECT private.twice(n), thrice(n) FROM copied')).toEqual([[4, 6]]);
    await bo.query('DROP MACRO thrice');
    await bo.query("CREATE FUNCTION private.f() RETURNS int LANGUAGE sql AS 'SELECT 1'");
  });

  test.each(['REPEATABLE READ', 'READ COMMITTED'])('a REVOKE reaches a transaction in %s', async (level) => {
    await admin.query('GRANT SELECT ON pay TO bo');
    await bo.query('CREATE OR REPLACE VIEW work.over AS SELECT id FROM pay');
    await bo.query(
      `BEGIN ISOLATION LEVEL ${level}; INSERT INTO drop_box SELECT id FROM work.over; SELECT * FROM work.over`,
    );
    await admin.query('REVOKE SELECT ON pay FROM bo');
    await expectRefusal(bo, 'SELECT * FROM work.over');
    await bo.query('ROLLBACK');
  });
});
