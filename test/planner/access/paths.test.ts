import { afterAll, beforeAll, expect, test } from 'vitest';
import { CATALOGS, newLake } from '../../support/lakes.mjs';
import { describeNeeding } from '../../support/needs.mjs';

const USERS = { postgres: { password: 'postgres', superuser: true }, bo: 'postgres' };
const SECRET = 'confidential';

const SET_UP = [
  `CREATE TABLE pay (id int, note text NOT NULL); INSERT INTO pay VALUES (1, '${SECRET}')`,
  `CREATE TABLE client (id int NOT NULL, card text); INSERT INTO client VALUES (1, '${SECRET}')`,
  'GRANT SELECT (id), UPDATE (id) ON client TO bo',
  `CREATE TABLE made_natively AS FROM (SELECT '${SECRET}' AS note)`,
  'CREATE VIEW pay_view AS SELECT * FROM pay',
  'CREATE MACRO pay_macro() AS (SELECT max(note) FROM pay)',
  "CREATE FUNCTION pay_sql() RETURNS text LANGUAGE sql AS 'SELECT max(note) FROM pay'",
  'CREATE FUNCTION pay_pl(n int) RETURNS text LANGUAGE plpgsql AS $$BEGIN RETURN (SELECT max(note) FROM pay); END$$',
  'CREATE SEQUENCE counter',
  'CREATE TABLE inbox (note text); GRANT INSERT, SELECT ON inbox TO bo',
  "CREATE FUNCTION tell() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RAISE NOTICE '%', (SELECT max(note) FROM pay); RETURN NEW; END$$",
  'CREATE TABLE watched (note text); GRANT INSERT ON watched TO bo',
  'CREATE TRIGGER tell AFTER INSERT ON watched FOR EACH ROW EXECUTE FUNCTION tell()',
  'CREATE SCHEMA shut; CREATE TABLE shut.open_table (n int); GRANT SELECT ON shut.open_table TO bo',
];

const PATHS = {
  'a query': [
    'SELECT * FROM pay',
    'TABLE pay',
    'SELECT (SELECT note FROM pay)',
    'SELECT 1 UNION SELECT id FROM pay',
    'WITH p AS (SELECT * FROM pay) SELECT * FROM p',
    'SELECT * FROM main.pay',
    'VALUES ((SELECT note FROM pay))',
    'SELECT * FROM shut.open_table',
  ],
  'a column': [
    'SELECT * FROM client',
    'SELECT c FROM client c',
    'SELECT to_json(c.*) FROM client c',
    'SELECT b FROM client c (a, b)',
    'SELECT id FROM client ORDER BY card',
    'SELECT (SELECT card) FROM client',
    "SELECT id FROM client NATURAL JOIN (SELECT 'x' AS card) x",
    "SELECT id FROM client JOIN (SELECT 'x' AS card) x USING (card)",
    'SELECT j.card FROM (client CROSS JOIN inbox) j',
    'SELECT public.client.card FROM client',
    'UPDATE client SET id = 1 RETURNING card',
    'UPDATE client SET id = 1 RETURNING *',
    'UPDATE client SET id = length(card)',
    'COPY client TO STDOUT',
    "SELECT columns('.*') FROM client",
    "SELECT id FROM client WHERE client.card > ''",
  ],
  'a write': [
    "INSERT INTO pay VALUES (2, 'x')",
    'UPDATE pay SET id = 2',
    'DELETE FROM pay',
    'TRUNCATE pay',
    'INSERT INTO inbox SELECT note FROM pay',
    'WITH d AS (DELETE FROM pay RETURNING *) SELECT * FROM d',
    'MERGE INTO inbox USING pay ON false WHEN NOT MATCHED THEN INSERT VALUES (pay.note)',
    'SELECT * FROM inbox FOR UPDATE',
    'BEGIN; LOCK pay',
  ],
  'a definition': [
    'DROP TABLE pay',
    'CREATE OR REPLACE VIEW "PAY_VIEW" AS SELECT 1',
    'ALTER TABLE pay RENAME TO mine',
    'ALTER TABLE pay OWNER TO bo',
    'CREATE INDEX ON pay (note)',
    "COMMENT ON TABLE pay IS 'x'",
    'CREATE TABLE mine AS SELECT * FROM pay',
    'SELECT * INTO TEMP mine FROM pay',
    'CREATE MATERIALIZED VIEW mine AS SELECT * FROM pay',
    'CREATE TABLE mine (note text DEFAULT pay_sql())',
    'CREATE TABLE shut.mine (n int)',
    'CREATE SCHEMA mine',
    'DROP SCHEMA public CASCADE',
    'GRANT SELECT ON pay TO bo',
    "CREATE OR REPLACE VIEW pay_view AS SELECT 1 AS id, text 'x' AS note",
  ],
  "DuckDB's dialect": [
    'FROM pay',
    'SELECT * EXCLUDE (id) FROM pay',
    'SUMMARIZE pay',
    'SELECT length(card) // 1 FROM client',
    'SELECT * FROM made_natively',
  ],
  'a view': [
    'SELECT * FROM pay_view',
    'CREATE VIEW mine AS SELECT * FROM pay',
    'CREATE VIEW private.mine AS SELECT * FROM pay',
  ],
  'a macro': ['SELECT pay_macro()', 'CREATE MACRO mine() AS 1'],
  'a function': [
    'SELECT pay_sql()',
    'SELECT * FROM pay_sql()',
    'SELECT pay_pl(id) FROM client',
    "CREATE FUNCTION mine() RETURNS int LANGUAGE sql AS 'SELECT 1'",
  ],
  'a DO block': [
    "DO $$BEGIN RAISE NOTICE '%', (SELECT note FROM pay); END$$",
    "DO $$DECLARE n text := pay_macro(); BEGIN RAISE NOTICE '%', n; END$$",
    "DO $$BEGIN EXECUTE 'DELETE FROM pay'; END$$",
  ],
  'a trigger': [
    "INSERT INTO watched VALUES ('x')",
    'CREATE TRIGGER mine AFTER INSERT ON inbox FOR EACH ROW EXECUTE FUNCTION tell()',
    'SET session_replication_role = replica',
  ],
  'a sequence': [
    "SELECT nextval('counter')",
    "SELECT setval('counter'::regclass, 5)",
    "SELECT nextval('coun' || 'ter')",
    'SELECT * FROM counter',
    "SELECT duckgres_nextval('counter'::regclass::oid)",
  ],
  COPY: ['COPY pay TO STDOUT', 'COPY (SELECT * FROM pay) TO STDOUT', 'COPY pay FROM STDIN', "COPY inbox TO 'out.csv'"],
  'a cursor': ['BEGIN; DECLARE c CURSOR FOR SELECT * FROM pay; FETCH c'],
  'an argument of EXECUTE': [
    'PREPARE echo (text) AS SELECT $1; EXECUTE echo (pay_sql())',
    'EXECUTE echo (pay_macro())',
  ],
  'time travel': ['SELECT * FROM pay AT (VERSION => 4)'],
  'a change feed': [
    "SELECT * FROM ducklake_table_changes('ducklake', 'main', 'pay', 0, 5)",
    "SELECT * FROM ducklake.table_changes('pay', 0, 5)",
  ],
  "the lake's upkeep and files": [
    "CALL ducklake_merge_adjacent_files('ducklake')",
    "SELECT * FROM ducklake_list_files('ducklake', 'pay')",
    'CHECKPOINT',
    'VACUUM pay',
    'VACUUM',
  ],
  "DuckDB's listings and statistics": [
    'SELECT * FROM duckdb_tables()',
    'SELECT * FROM duckdb_tables',
    'SELECT stats(id) FROM client',
    "FROM pragma_storage_info('client')",
    'DESCRIBE pay',
    'EXPLAIN SELECT id FROM client',
  ],
  'another role': [
    'SET ROLE postgres',
    "SELECT set_config('role', 'postgres', false)",
    'CREATE ROLE mine',
    'GRANT pg_read_all_data TO bo',
    'REASSIGN OWNED BY postgres TO bo',
    'DROP OWNED BY postgres',
    'ALTER DEFAULT PRIVILEGES FOR ROLE postgres GRANT SELECT ON TABLES TO bo',
  ],
};

const failure = (client, query) =>
  client.query(query).then(
    () => undefined,
    (error) => error,
  );
const rows = async (client, text) => (await client.query({ text, rowMode: 'array' })).rows;

describeNeeding(CATALOGS.SQLite, 'privileges in a lake', () => {
  let lake, server, admin, bo;
  const notices = [];
  beforeAll(async () => {
    lake = await newLake('SQLite');
    const before = await lake.start();
    // DuckDB's dialect records no owner, so this is as an earlier release leaves a table.
    await (await before.connect()).query('CREATE TABLE old AS FROM (SELECT 1 AS n)');
    await before.stop();
    server = await lake.start({ users: { ...USERS, reader: { password: 'postgres', read_only: true } } });
    admin = await server.connect();
    for (const sql of SET_UP) await admin.query(sql);
    bo = await server.connect({ user: 'bo' });
    bo.on('notice', ({ message }) => notices.push(message));
  });
  afterAll(() => lake?.stop());

  test.each(Object.entries(PATHS))('hold through %s', async (_, statements) => {
    for (const sql of statements) {
      const error = await failure(bo, sql);
      await bo.query('ROLLBACK');
      expect.soft([sql, error?.code]).toEqual([sql, '42501']);
      expect(JSON.stringify([error?.message, error, notices])).not.toContain(SECRET);
    }
  });

  test('a broken constraint shows no value', async () => {
    await admin.query('ALTER TABLE client ADD CHECK (id > 0)');
    const error = await failure(bo, 'UPDATE client SET id = -1');
    expect(error.code).toBe('23514');
    expect(JSON.stringify([error.message, error])).not.toContain(SECRET);
  });

  test('a role asked for at login is checked', async () => {
    const client = await server.connect({ user: 'bo', options: '-c role=postgres' });
    expect((await failure(client, 'SELECT * FROM pay')).code).toBe('42501');
  });

  test('a REVOKE binds a statement prepared before it, and a view made before it', async () => {
    const prepared = { name: 'early', text: 'SELECT id FROM pay' };
    await admin.query('GRANT SELECT ON pay TO bo');
    await bo.query('PREPARE by_sql AS SELECT id FROM pay');
    await bo.query('CREATE VIEW early AS SELECT * FROM pay; CREATE MATERIALIZED VIEW kept AS SELECT id FROM pay');
    expect((await bo.query(prepared)).rows).toEqual([{ id: 1 }]);
    expect(await rows(bo, 'SELECT id FROM early')).toEqual([[1]]);
    await admin.query('REVOKE SELECT ON pay FROM bo');
    for (const query of [prepared, 'EXECUTE by_sql', 'SELECT id FROM early', 'REFRESH MATERIALIZED VIEW kept'])
      expect((await failure(bo, query))?.code).toBe('42501');
    expect((await failure(admin, 'REFRESH MATERIALIZED VIEW kept'))?.code).toBe('42501');
  });

  test('a REVOKE binds a transaction that has written', async () => {
    await admin.query('CREATE VIEW lent AS SELECT id FROM pay; GRANT SELECT ON lent TO bo');
    await bo.query('BEGIN; CREATE TEMP TABLE scratch AS SELECT * FROM lent');
    await admin.query('REVOKE SELECT ON lent FROM bo');
    const error = await failure(bo, 'SELECT * FROM lent');
    await bo.query('ROLLBACK');
    expect(error?.code).toBe('42501');
  });

  test('an old table is open until it has an owner, and read_only still binds', async () => {
    const reader = await server.connect({ user: 'reader' });
    await bo.query('INSERT INTO old VALUES (2)');
    expect(await rows(reader, 'SELECT count(*)::int FROM old')).toEqual([[2]]);
    expect((await failure(reader, 'DELETE FROM old')).code).toBe('25006');
    await admin.query('ALTER TABLE old OWNER TO postgres');
    expect((await failure(bo, 'SELECT * FROM old')).code).toBe('42501');
  });

  test('a role builds, replaces and shares its own tables', async () => {
    await admin.query('GRANT CREATE ON DATABASE postgres TO bo');
    await bo.query(
      'CREATE SCHEMA work; CREATE TABLE work.a (id serial PRIMARY KEY, n numeric); INSERT INTO work.a (n) VALUES (1.23456789012)',
    );
    await bo.query(
      "ALTER TABLE work.a ADD b text DEFAULT 'x'; CREATE VIEW work.v AS SELECT n FROM work.a; GRANT SELECT ON work.v TO reader",
    );
    await bo.query(
      'ALTER TABLE work.a RENAME TO b; ALTER SCHEMA work RENAME TO mart; GRANT USAGE ON SCHEMA mart TO reader',
    );
    await bo.query('CREATE TABLE private.own (n int)');
    await bo.query('INSERT INTO private.own VALUES (1)');
    expect(await rows(await server.connect({ user: 'reader' }), 'SELECT * FROM mart.v')).toEqual([['1.23456789012']]);
    expect(
      await rows(admin, "SELECT relacl::text, pg_get_userbyid(relowner) FROM pg_class WHERE relname = 'v'"),
    ).toEqual([['{bo=arwdDxt/bo,reader=r/bo}', 'bo']]);
    await bo.query('DROP SCHEMA mart CASCADE');
  });
});

describeNeeding(CATALOGS.PostgreSQL, 'privileges on two servers', () => {
  test('a REVOKE on one holds on the other at its next statement', async () => {
    const lake = await newLake('PostgreSQL');
    try {
      const admin = await (await lake.start({ users: USERS })).connect();
      const bo = await (await lake.start({ users: USERS })).connect({ user: 'bo' });
      await admin.query('CREATE TABLE pay (n int); CREATE ROLE team; GRANT SELECT ON pay TO team; GRANT team TO bo');
      expect(await rows(bo, 'SELECT * FROM pay')).toEqual([]);
      await admin.query('REVOKE team FROM bo');
      expect((await failure(bo, 'SELECT * FROM pay'))?.code).toBe('42501');
    } finally {
      await lake.stop();
    }
  });
});
