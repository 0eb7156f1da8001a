import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeNeeding } from '../../support/needs.mjs';
import { INITDB, startPostgres } from '../../support/postgres.mjs';
import { startDuckgres } from '../../support/server.mjs';

const ROUNDS = process.env.CI === 'true' ? 1500 : 100;
const ROLES = ['ann', 'bob', 'cy'];

const SET_UP = `
  CREATE ROLE ann; CREATE ROLE bob; CREATE ROLE cy NOINHERIT; CREATE SCHEMA s; GRANT USAGE ON SCHEMA s TO PUBLIC;
  CREATE TABLE s.t (a int, b int); CREATE TABLE s.u (c int PRIMARY KEY, d int); CREATE SEQUENCE s.q;
  CREATE VIEW s.v AS SELECT a, b FROM s.t; CREATE FUNCTION s.f() RETURNS int LANGUAGE sql AS 'SELECT max(d) FROM s.u';
  CREATE VIEW s.i WITH (security_invoker) AS SELECT a FROM s.t; CREATE VIEW s.n AS SELECT s.f() AS f, a FROM s.v; CREATE TABLE s.x (e int);
  CREATE FUNCTION s.p(k int) RETURNS bigint LANGUAGE plpgsql
    AS $$BEGIN IF k > 0 THEN RETURN (SELECT count(b) FROM s.t); END IF; RETURN 0; END$$;
  CREATE FUNCTION s.d(k int) RETURNS bigint LANGUAGE sql SECURITY DEFINER AS 'SELECT s.p(k) + count(c) FROM s.u';
  CREATE PROCEDURE s.c() LANGUAGE plpgsql AS $$BEGIN DELETE FROM s.u WHERE c = 1; END$$;
  CREATE FUNCTION s.g() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN INSERT INTO s.t (a) VALUES (NEW.e); RETURN NULL; END$$;
  CREATE TRIGGER g AFTER INSERT ON s.x FOR EACH ROW EXECUTE FUNCTION s.g(); INSERT INTO s.t VALUES (1, 1)`;

const STATEMENTS = [
  'SELECT * FROM s.t',
  'SELECT a FROM s.t',
  'SELECT count(*) FROM s.t',
  'SELECT c FROM s.u JOIN s.t ON b = c',
  'SELECT * FROM s.v',
  'SELECT s.f()',
  'INSERT INTO s.t VALUES (1, 2)',
  'INSERT INTO s.t (a) VALUES (1) RETURNING b',
  'INSERT INTO s.v (a) SELECT c FROM s.u',
  'INSERT INTO s.u VALUES (1, 1) ON CONFLICT (c) DO UPDATE SET d = 2',
  'UPDATE s.t SET a = 1',
  'UPDATE s.t SET a = b',
  'DELETE FROM s.t',
  'DELETE FROM s.u WHERE d = 1',
  'DELETE FROM s.v',
  'TRUNCATE s.t',
  'SELECT a FROM s.t FOR UPDATE',
  "SELECT nextval('s.q')",
  "SELECT setval('s.q', 5)",
  'LOCK s.u',
  'MERGE INTO s.t USING s.u ON a = c WHEN MATCHED THEN DELETE',
  'CREATE TABLE s.w AS SELECT a FROM s.t',
  'ALTER TABLE s.u ADD e int',
  'CREATE INDEX ON s.t (a)',
  'SELECT * FROM s.i',
  'SELECT * FROM s.n',
  'SELECT s.p(0)',
  'SELECT s.p(1)',
  'SELECT sum(s.p(k)) FROM generate_series(0, 1) k',
  'SELECT s.d(1)',
  'SELECT sum(s.d(k)) FROM generate_series(0, 1) k',
  'CALL s.c()',
  'INSERT INTO s.x VALUES (1), (2)',
  'DO $$BEGIN PERFORM a FROM s.v; END$$',
  'DECLARE c CURSOR FOR SELECT b FROM s.t',
  'SELECT c FROM s.u WHERE c IN (SELECT a AS d FROM s.t ORDER BY d)',
  'SET LOCAL search_path = s; WITH t AS (SELECT c FROM u) SELECT * FROM t',
  "CREATE FUNCTION s.h() RETURNS int LANGUAGE sql AS 'SELECT 1'",
  'CREATE DOMAIN s.m AS int',
  'CREATE TRIGGER h AFTER INSERT ON s.u FOR EACH ROW EXECUTE FUNCTION s.g()',
  'ALTER FUNCTION s.d STRICT',
  'DROP VIEW s.i',
];

/** Each is in DuckDB's dialect, or has one of its functions, and needs the rights of the PostgreSQL statement beside it. */
const IN_DUCKDB = {
  'FROM s.t': 'SELECT * FROM s.t',
  'FROM s.t SELECT a': 'SELECT a FROM s.t',
  'SELECT * EXCLUDE (a) FROM s.t': 'SELECT b FROM s.t',
  'FROM s.t SELECT count(*)': 'SELECT count(*) FROM s.t',
  'SELECT median(d) FROM s.u': 'SELECT max(d) FROM s.u',
  'FROM s.u ANTI JOIN s.t ON b = c SELECT c': 'SELECT c FROM s.u JOIN s.t ON b = c',
  'FROM s.v': 'SELECT * FROM s.v',
  'FROM s.i': 'SELECT * FROM s.i',
  'FROM s.n': 'SELECT * FROM s.n',
  'SUMMARIZE s.u': 'SELECT * FROM s.u',
  'INSERT INTO s.t FROM s.u': 'INSERT INTO s.t SELECT * FROM s.u',
  'DELETE FROM s.u WHERE c // d = 1': 'DELETE FROM s.u WHERE c / d = 1',
  'CREATE TABLE s.w AS FROM s.t SELECT a': 'CREATE TABLE s.w AS SELECT a FROM s.t',
};

const QUESTIONS = `SELECT r, has_table_privilege(r, 's.t', 'SELECT') AS t, has_column_privilege(r, 's.t', 'a', 'UPDATE') AS a,
  has_sequence_privilege(r, 's.q', 'USAGE') AS q, has_schema_privilege(r, 's', 'CREATE') AS s, has_function_privilege(r, 's.f()', 'EXECUTE') AS f,
  pg_has_role(r, 'ann', 'USAGE') AS ann,
  (SELECT string_agg(item, ' ' ORDER BY item) FROM (
    SELECT concat_ws(':', relname, grantee::regrole, privilege_type, is_grantable) AS item
    FROM pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner))) WHERE relname IN ('t', 'u', 'v') AND relnamespace = 's'::regnamespace) items) AS acl
  FROM unnest(ARRAY['ann', 'bob', 'cy']) r`;

function picker(seed) {
  let state = seed;
  return (choices) => {
    state = (state * 48271) % 2147483647;
    return choices[state % choices.length];
  };
}

/** PostgreSQL refuses an upsert to a role that has one of its two privileges by a grant, and the other by pg_write_all_data. */
function attempt(role, statement) {
  const first = statement.includes('ON CONFLICT') ? 'REVOKE pg_write_all_data FROM ann, bob, cy;' : '';
  return `BEGIN; ${first} SET LOCAL ROLE ${role}; ${statement}`;
}

function change(pick) {
  const what = pick([
    `${pick(['SELECT', 'INSERT', 'UPDATE', 'DELETE', 'TRUNCATE', 'ALL'])} ON ${pick(['s.t', 's.u', 's.v', 'ALL TABLES IN SCHEMA s', 'ALL TABLES IN SCHEMA s'])}`,
    `${pick(['SELECT', 'INSERT', 'UPDATE'])} ${pick(['(a) ON s.t', '(b) ON s.t', '(c) ON s.u', '(d) ON s.u'])}`,
    pick([
      'USAGE ON SEQUENCE s.q',
      'UPDATE ON SEQUENCE s.q',
      'EXECUTE ON FUNCTION s.f()',
      'CREATE ON SCHEMA s',
      'EXECUTE ON ALL ROUTINES IN SCHEMA s',
    ]),
  ]);
  const [who, group] = [pick([...ROLES, 'PUBLIC']), pick([...ROLES, 'pg_read_all_data', 'pg_write_all_data'])];
  return pick([
    `GRANT ${what} TO ${who}`,
    `GRANT ${what} TO ${who}`,
    `GRANT ${what} TO ${who} WITH GRANT OPTION`,
    `REVOKE ${what} FROM ${who} CASCADE`,
    `REVOKE ${what} FROM ${who}`,
    `REVOKE ALL ON ALL TABLES IN SCHEMA s FROM ${who}`,
    `GRANT ${group} TO ${pick(ROLES)}`,
    `REVOKE ${group} FROM ann, bob, cy`,
    `ALTER FUNCTION ${pick(['s.d', 's.g'])} ${pick([`OWNER TO ${pick([...ROLES, 'postgres'])}`, 'SECURITY DEFINER', 'SECURITY INVOKER'])}`,
    `ALTER TABLE ${pick(['s.t', 's.u', 's.v', 's.n'])} OWNER TO ${pick([...ROLES, 'postgres', 'postgres'])}`,
  ]);
}

describeNeeding({ 'PostgreSQL 15': INITDB }, 'privileges granted at random', () => {
  let servers, clients;
  beforeAll(async () => {
    servers = await Promise.all([
      startDuckgres({ users: { postgres: { password: 'postgres', superuser: true } } }),
      startPostgres(),
    ]);
    clients = await Promise.all(servers.map((server) => server.connect()));
    for (const client of clients) await client.query(SET_UP);
  });
  afterAll(() => Promise.all(servers?.map((server) => server.stop()) ?? []));

  const outcomes = (...texts) =>
    Promise.all(
      clients.map((client, at) =>
        client.query(texts.at(at) ?? texts[0]).then(
          () => 'done',
          ({ code }) => code,
        ),
      ),
    );

  test('allow and refuse what PostgreSQL does', { timeout: 600_000 }, async () => {
    const pick = picker(20);
    const seen = new Set();
    for (let round = 0; round < ROUNDS; round++) {
      const tries = Array.from({ length: 4 }, () => {
        const [role, sql] = [pick(ROLES), pick([...STATEMENTS, ...Object.keys(IN_DUCKDB)])];
        return [attempt(role, sql), attempt(role, IN_DUCKDB[sql] ?? sql)];
      });
      for (const texts of [[change(pick)], ...tries]) {
        const [ours, theirs] = await outcomes(...texts);
        expect([round, texts[0], ours]).toEqual([round, texts[0], theirs]);
        if (tries.includes(texts)) seen.add(theirs);
        await outcomes('ROLLBACK');
      }
      if (round % 10 !== 0) continue;
      const [ours, theirs] = await Promise.all(clients.map((client) => client.query(QUESTIONS)));
      expect(ours.rows).toEqual(theirs.rows);
    }
    expect(seen).toEqual(new Set(['done', '42501']));
  });
});
