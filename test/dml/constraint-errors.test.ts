import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { startDuckgres } from '../support/server.mjs';

/** What follows `CREATE TABLE`, and an INSERT that then fails. */
const VIOLATIONS = [
  [`t (a text, b text, UNIQUE (a, b)); INSERT INTO t VALUES ('b: ', 'a: x, y')`, 'INSERT INTO t TABLE t'],
  [`t (a text UNIQUE, b text UNIQUE); INSERT INTO t VALUES ('x', 'a: x, b: y')`, `INSERT INTO t SELECT 'z', b FROM t`],
  [
    `t (a text UNIQUE, b text, PRIMARY KEY (a, b)); INSERT INTO t VALUES ('x, b: y', 'y')`,
    `INSERT INTO t SELECT a, 'z' FROM t`,
  ],
  [
    `t (a text UNIQUE, b text, UNIQUE (a, b)); INSERT INTO t VALUES ('x, b: y', 'y')`,
    `INSERT INTO t SELECT a, 'z' FROM t`,
  ],
  [`t (a int, b text, UNIQUE (a, b), UNIQUE (a)); INSERT INTO t VALUES (1, 'y')`, 'INSERT INTO t TABLE t'],
  [`t (a int UNIQUE, "a: b" int UNIQUE); INSERT INTO t VALUES (1, 2)`, 'INSERT INTO t VALUES (3, 2)'],
  ['t (id int PRIMARY KEY, a text UNIQUE)', `INSERT INTO t VALUES (1, 'x, y'), (2, 'x, y')`],
  ['t (a text UNIQUE, b int, c int, UNIQUE (b, c))', `INSERT INTO t VALUES ('x, y', 1, 1), ('x, y', 2, 2)`],
  [
    `t (a text, b text); CREATE UNIQUE INDEX ON t (a) WHERE a <> 'b: '; CREATE UNIQUE INDEX ON t (lower(b));
     INSERT INTO t VALUES ('x: y', 'z')`,
    `INSERT INTO t VALUES ('x: y', 'w')`,
  ],
  [`t (id int PRIMARY KEY, a int[] UNIQUE); INSERT INTO t VALUES (1, '{}')`, `INSERT INTO t VALUES (2, '{}')`],
  ['"t.u" ("v.w" int NOT NULL)', 'INSERT INTO "t.u" SELECT nullif(g, g) FROM generate_series(1, 2) g'],
];

describeNeeding(
  { 'PostgreSQL 15': INITDB },
  'a violated constraint, among values and names that hold separators',
  () => {
    let servers, clients;
    beforeAll(async () => {
      servers = await Promise.all([startDuckgres(), startPostgres()]);
      clients = await Promise.all(servers.map((server) => server.connect()));
    });
    afterAll(() => Promise.all(servers.map((server) => server.stop())));

    test.each(VIOLATIONS)('is named as PostgreSQL names it: %s', async (table, insert) => {
      const [ours, theirs] = await Promise.all(
        clients.map(async (client) => {
          await client.query('DROP TABLE IF EXISTS t');
          await client.query(`CREATE TABLE ${table}`);
          const { code, message, column, constraint } = await client.query(insert).catch((error) => error);
          return { code, message, column, constraint };
        }),
      );
      expect(theirs.code).toMatch(/^23/);
      expect(ours).toEqual(theirs);
    });
  },
);
