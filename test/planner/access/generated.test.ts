import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeNeeding } from '../../support/needs.mjs';
import { INITDB, startPostgres } from '../../support/postgres.mjs';
import { startDuckgres } from '../../support/server.mjs';

const ROUNDS = process.env.CI === 'true' ? 1500 : 100;
const ROLES = ['ann', 'bob', 'cy'];

const SET_UP = `
  CREATE ROLE ann; CREATE ROLE bob; CREATE ROLE cy NOINHERIT; CREATE SCHEMA s; GRANT USAGE ON SCHEMA s TO PUBLIC;
  CREATE TABLE s.t (a int, b int); CREATE TABLE s.u (c int PRIMARY KEY, d int); CREATE SEQUENCE s.q;
  CREATE VIEW s.v AS SELECT a, b FROM s.t; CREATE FUNCTION s.f() RETURNS int LANGUAGE sql AS 'SELECT max(d) FROM s.u'`;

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
];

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
    `${pick(['SELECT', 'INSERT', 'UPDATE', 'DELETE', 'TRUNCATE', 'ALL'])} ON ${pick(['s.t', 's.u', 's.v', 'ALL TABLES IN SCHEMA s'])}`,
    `${pick(['SELECT', 'INSERT', 'UPDATE'])} ${pick(['(a) ON s.t', '(b) ON s.t', '(c) ON s.u', '(d) ON s.u'])}`,
    pick(['USAGE ON SEQUENCE s.q', 'UPDATE ON SEQUENCE s.q', 'EXECUTE ON FUNCTION s.f()', 'CREATE ON SCHEMA s']),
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
    `ALTER TABLE ${pick(['s.t', 's.u', 's.v'])} OWNER TO ${pick([...ROLES, 'postgres', 'postgres'])}`,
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

  const outcomes = (sql) =>
    Promise.all(
      clients.map((client) =>
        client.query(sql).then(
          () => 'done',
          ({ code }) => code,
        ),
      ),
    );

  test('allow and refuse what PostgreSQL does', { timeout: 300_000 }, async () => {
    const pick = picker(20);
    const seen = new Set();
    for (let round = 0; round < ROUNDS; round++) {
      const tries = Array.from({ length: 4 }, () => attempt(pick(ROLES), pick(STATEMENTS)));
      for (const sql of [change(pick), ...tries]) {
        const [ours, theirs] = await outcomes(sql);
        expect([round, sql, ours]).toEqual([round, sql, theirs]);
        if (tries.includes(sql)) seen.add(theirs);
        await outcomes('ROLLBACK');
      }
      if (round % 10 !== 0) continue;
      const [ours, theirs] = await Promise.all(clients.map((client) => client.query(QUESTIONS)));
      expect(ours.rows).toEqual(theirs.rows);
    }
    expect(seen).toEqual(new Set(['done', '42501']));
  });
});
