import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CATALOGS, newLake } from '../../support/lakes.mjs';
import { describeNeeding } from '../../support/needs.mjs';

const SECRET = 'confidential';

const SET_UP = [
  `CREATE TABLE pay (id int, note text); INSERT INTO pay VALUES (1, '${SECRET}')`,
  'CREATE TABLE log (id int, note text); CREATE TABLE spare (id int); CREATE SEQUENCE counter',
  'CREATE SCHEMA work; GRANT USAGE, CREATE ON SCHEMA work TO bo; CREATE SCHEMA shut; GRANT USAGE ON SCHEMA shut TO bo',
  'CREATE ROLE keeper; GRANT CREATE, USAGE ON SCHEMA work TO keeper',
  'CREATE VIEW pay_view AS SELECT * FROM pay',
  'CREATE VIEW native_view AS FROM pay',
  'CREATE VIEW work.kept AS FROM pay; ALTER VIEW work.kept OWNER TO keeper; GRANT SELECT ON work.kept TO bo',
  'CREATE VIEW invoked WITH (security_invoker) AS SELECT * FROM pay; GRANT SELECT ON invoked TO bo',
  'CREATE MACRO pay_macro() AS (SELECT max(note) FROM pay)',
  'CREATE MACRO pay_rows() AS TABLE FROM pay',
  'CREATE MACRO view_rows() AS TABLE FROM pay_view',
  "CREATE FUNCTION pay_sql() RETURNS text LANGUAGE sql AS 'SELECT max(note) FROM pay'",
  'CREATE FUNCTION pay_pl(n int) RETURNS text LANGUAGE plpgsql AS $$BEGIN RETURN (SELECT max(note) FROM pay); END$$',
  `CREATE FUNCTION pay_dynamic() RETURNS text LANGUAGE plpgsql
     AS $$DECLARE n text; BEGIN EXECUTE 'SELECT note FROM pay' INTO n; RETURN n; END$$`,
  "CREATE FUNCTION pay_definer() RETURNS text LANGUAGE sql SECURITY DEFINER AS 'SELECT max(note) FROM pay'",
  'REVOKE EXECUTE ON FUNCTION pay_definer FROM PUBLIC',
  "CREATE FUNCTION keepers() RETURNS text LANGUAGE sql SECURITY DEFINER AS 'SELECT max(note) FROM pay'; ALTER FUNCTION keepers OWNER TO keeper",
  'CREATE PROCEDURE pay_out(OUT n text) LANGUAGE plpgsql AS $$BEGIN SELECT note INTO n FROM pay; END$$',
  'CREATE VIEW calling AS SELECT pay_pl(n) FROM generate_series(1, 2) n; GRANT SELECT ON calling TO bo',
  'CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN NEW.note := (SELECT max(note) FROM pay); RETURN NEW; END$$',
  'CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN INSERT INTO log VALUES (NEW.id); RETURN NULL; END$$',
  'CREATE TABLE stamped (note text); CREATE TRIGGER stamp BEFORE INSERT ON stamped FOR EACH ROW EXECUTE FUNCTION stamp()',
  'CREATE TABLE audited (id int); CREATE TRIGGER audit AFTER INSERT ON audited FOR EACH ROW EXECUTE FUNCTION audit()',
  'CREATE TABLE filled (id int, note text DEFAULT pay_sql()); GRANT INSERT, SELECT ON stamped, audited, filled TO bo',
];

const READ = 'SELECT ON pay TO bo';
const READ_ALL = 'pg_read_all_data TO bo';

/** Each row: what is granted, and statements that need it. Those in the first list show the secret once they may. */
const PATHS = {
  "PostgreSQL's dialect": [
    [READ, ['SELECT * FROM pay', 'SELECT median(id), arg_max(note, id) FROM pay']],
    ['SELECT (note) ON pay TO bo', ['SELECT mode(note) FROM pay', 'SELECT note AS id FROM pay ORDER BY id']],
  ],
  "DuckDB's dialect": [
    [
      READ,
      [
        'FROM pay',
        "FROM 'pay'",
        'FROM "PAY"',
        'FROM ducklake.pay',
        'FROM p: main.pay',
        'SELECT * EXCLUDE (id) FROM ONLY pay',
      ],
      [
        'PIVOT pay ON note USING count(*)',
        'SET VARIABLE v = (SELECT note FROM pay)',
        "FROM pay, read_csv('FILES/a.csv')",
      ],
    ],
    [
      'SELECT (note) ON pay TO bo',
      ['FROM pay SELECT note', "SELECT COLUMNS('no.*') FROM pay"],
      ['FROM pay SELECT count(*)'],
    ],
    ['INSERT ON log TO bo', [], ['INSERT INTO log BY NAME SELECT 1 AS id']],
    ['UPDATE, SELECT ON log TO bo', [], ['UPDATE log SET id = id // 1']],
    ['DELETE, SELECT ON log TO bo', [], ['DELETE FROM log WHERE id // 1 = 1']],
    [
      'CREATE ON SCHEMA shut TO bo',
      [],
      ['CREATE OR REPLACE TABLE shut.made AS FROM range(2)', 'CREATE OR REPLACE VIEW shut.seen AS FROM range(2)'],
    ],
    ['USAGE ON SEQUENCE counter TO bo', [], ["FROM range(1) SELECT nextval('counter')"]],
  ],
  views: [
    ['SELECT ON pay_view TO bo', ['SELECT * FROM pay_view', 'FROM pay_view', 'FROM view_rows()']],
    ['SELECT ON native_view TO bo', ['SELECT * FROM native_view', 'FROM native_view']],
    ['SELECT ON pay TO keeper', ['SELECT * FROM work.kept', 'FROM work.kept']],
    [READ, ['SELECT * FROM invoked', 'FROM invoked', 'SELECT * FROM calling', 'FROM calling']],
  ],
  macros: [
    [
      READ,
      ['SELECT pay_macro()', 'SELECT * FROM pay_rows()', 'FROM pay_rows()', 'FROM range(1) SELECT main.PAY_MACRO()'],
    ],
  ],
  functions: [
    [
      READ,
      [
        'SELECT pay_sql()',
        'SELECT pay_pl(1)',
        'SELECT max(pay_pl(n)) FROM generate_series(1, 3) n',
        'SELECT pay_dynamic()',
        'CALL pay_out(NULL)',
      ],
    ],
    [READ, ['INSERT INTO filled (id) VALUES (1) RETURNING note'], ['DO $$BEGIN PERFORM FROM pay; END$$']],
    ['EXECUTE ON FUNCTION pay_definer TO bo', ['SELECT pay_definer()']],
    ['SELECT ON pay TO keeper', ['SELECT keepers()']],
  ],
  triggers: [
    [READ, ["INSERT INTO stamped VALUES ('x') RETURNING note"]],
    ['INSERT ON log TO bo', [], ['INSERT INTO audited VALUES (1)']],
    [
      'TRIGGER ON spare TO bo',
      [],
      ['CREATE OR REPLACE TRIGGER mine AFTER INSERT ON spare FOR EACH ROW EXECUTE FUNCTION audit()'],
    ],
  ],
  'COPY and files': [
    [READ, [], ['COPY pay TO STDOUT', "COPY pay TO 'FILES/out.csv'", "COPY (FROM pay) TO 'FILES/out.parquet'"]],
    [
      'INSERT ON log TO bo',
      [],
      ["COPY log FROM 'FILES/a.csv' (FORMAT csv, HEADER)", "INSERT INTO log FROM read_csv('FILES/a.csv')"],
    ],
  ],
  'cursors and prepared statements': [
    [
      READ,
      [
        'BEGIN; DECLARE c CURSOR FOR SELECT * FROM pay; FETCH c',
        'DEALLOCATE ALL; PREPARE p AS SELECT * FROM pay; EXECUTE p',
      ],
    ],
  ],
  'time travel': [[READ, ['SELECT * FROM pay AT (VERSION => NOW)', 'FROM pay p AT (TIMESTAMP => now())']]],
  'change feeds': [
    [
      READ,
      [
        "SELECT * FROM ducklake_table_changes('ducklake', 'main', 'pay', 0, NOW)",
        "FROM ducklake.table_changes('pay', 0, NOW)",
        "FROM ducklake_table_insertions('ducklake', 'main', 'pay', 0, NOW)",
      ],
    ],
  ],
  "the lake's upkeep and files": [
    [
      'keeper TO bo',
      [],
      [
        "CALL ducklake_merge_adjacent_files('ducklake', 'own', schema => 'work')",
        "CALL ducklake_rewrite_data_files('ducklake', 'own', schema => 'work')",
        "CALL ducklake_flush_inlined_data('ducklake', schema_name => 'work', table_name => 'own')",
        "SELECT * FROM ducklake_list_files('ducklake', 'own', schema => 'work')",
        'VACUUM work.own',
      ],
    ],
  ],
  "DuckDB's listings and statistics": [
    [
      READ,
      ['SUMMARIZE pay', 'SUMMARIZE SELECT note FROM pay', 'FROM histogram(pay, note)'],
      [
        'DESCRIBE pay',
        'SELECT stats(id) FROM pay',
        'EXPLAIN SELECT * FROM pay',
        'EXPLAIN ANALYZE FROM pay',
        "FROM pragma_storage_info('pay')",
      ],
    ],
    [READ_ALL, [], ['SELECT * FROM duckdb_tables()', 'FROM duckdb_tables', "FROM ducklake_table_info('ducklake')"]],
  ],
};

describeNeeding(CATALOGS.SQLite, 'each path in a lake', () => {
  let lake, admin, bo, files, version;
  beforeAll(async () => {
    lake = await newLake('SQLite');
    files = path.join(lake.folder, 'open');
    fs.mkdirSync(files);
    fs.writeFileSync(path.join(files, 'a.csv'), 'id,note\n2,plain\n');
    const users = { postgres: { password: 'postgres', superuser: true }, bo: 'postgres' };
    const server = await lake.start({ users, allowed_paths: [files] });
    admin = await server.connect();
    for (const sql of SET_UP) await admin.query(sql);
    await admin.query('CREATE TABLE work.own (n int); ALTER TABLE work.own OWNER TO keeper');
    version = (await admin.query("SELECT max(snapshot_id) AS id FROM ducklake_snapshots('ducklake')")).rows[0].id;
    bo = await server.connect({ user: 'bo' });
  });
  afterAll(() => lake?.stop());

  async function outcome(sql) {
    const text = sql.replaceAll('FILES', files).replaceAll('NOW', version);
    const seen = await bo.query(text).then(
      (results) => ({ code: 'done', shown: [results].flat().map(({ rows }) => rows) }),
      (error) => ({
        code: error.code === '42501' ? error.code : `${error.code} ${error.message}`,
        shown: [error.message, error],
      }),
    );
    await bo.query('ROLLBACK');
    return { sql, code: seen.code, showsSecret: JSON.stringify(seen.shown).includes(SECRET) };
  }

  test.each(Object.entries(PATHS))('%s: refused without the right, and served with it', async (_, rows) => {
    for (const [right, showing, others = []] of rows) {
      const expectRefusals = async () => {
        for (const sql of [...showing, ...others])
          expect.soft(await outcome(sql)).toEqual({ sql, code: '42501', showsSecret: false });
      };
      await expectRefusals();
      await admin.query(`GRANT ${right}`);
      for (const sql of showing) expect.soft(await outcome(sql)).toEqual({ sql, code: 'done', showsSecret: true });
      for (const sql of others) expect.soft(await outcome(sql)).toMatchObject({ sql, code: 'done' });
      await admin.query(`REVOKE ${right.replace(' TO ', ' FROM ')}`);
      await expectRefusals();
    }
  });
});
