import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { fuzzRuns } from '../support/fuzz.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { startDuckgres } from '../support/server.mjs';
import { EXTENSIONS } from '../support/services.mjs';
import { CREATE, life, UPKEEP } from './lake-generator.mjs';

const RUNS = fuzzRuns(2);
const AS_TEXT = { getTypeParser: () => String };
const TOTALS = 'SELECT count(*), count(n), sum(id), sum(n) FROM facts';

/** DuckDB would answer, prune or compress these by the table's statistics. */
const PROBES = [
  'SELECT * FROM facts ORDER BY id, n, f, s, at, x, ok, tags, facts::text',
  'SELECT min(id), max(id), min(n), max(n), min(f), max(f), min(at), max(at), min(x), max(x) FROM facts',
  `SELECT ${['n IS NULL', 'id < 3', 'f = 0.1::real', "at > '2030-01-01'"].map((test) => `(SELECT count(*) FROM facts WHERE ${test})`)}`,
];

const series = (from, to) => `INSERT INTO facts (id, n, f) SELECT k, k, 0.1 FROM generate_series(${from}, ${to}) k`;

const KNOWN_TRAPS = {
  'a wider integer, with rows in its transaction': [
    series(1, 1),
    'BEGIN',
    'ALTER TABLE facts ALTER id TYPE bigint',
    series(2, 2),
    'COMMIT',
    series(3, 3),
  ],
  'a wider integer that was added with a default': [
    series(1, 1),
    'ALTER TABLE facts ADD extra int DEFAULT 4, ADD spare int DEFAULT 5',
    'ALTER TABLE facts ALTER extra DROP DEFAULT',
    'ALTER TABLE facts ALTER extra TYPE bigint',
    'ALTER TABLE facts ADD third int DEFAULT 6, ALTER third TYPE bigint',
    'BEGIN',
    'ALTER TABLE facts ADD fourth int DEFAULT 7',
    'ALTER TABLE facts ALTER fourth TYPE bigint',
  ],
  'small updates of rows that are new in their transaction': [
    'BEGIN',
    series(1, 13),
    'UPDATE facts SET n = 0 FROM generate_series(2, 13, 3) k WHERE id = k',
    'UPDATE facts SET n = 1 WHERE id = 1',
    'DELETE FROM facts WHERE id = 1',
  ],
  'a wider float': [series(1, 12), 'ALTER TABLE facts ALTER f TYPE float8'],
  'a file of NULLs before a file of values': [
    'BEGIN',
    series(1, 12),
    "INSERT INTO facts (id, at, x) SELECT 1, 'infinity', 1.25 FROM generate_series(1, 12)",
    'COMMIT',
    "INSERT INTO facts (id, at, x) SELECT 1, '0044-03-15 BC', 5.25 FROM generate_series(1, 12)",
  ],
  'history from before the files were rewritten': [
    series(1, 12),
    'INSERT INTO facts (id) SELECT 0 FROM generate_series(1, 12)',
    'DELETE FROM facts WHERE id < 9',
    ...UPKEEP,
  ],
  'rows that share a row id': [
    'BEGIN',
    series(1, 12),
    'UPDATE facts SET n = 0',
    'COMMIT',
    'BEGIN',
    series(21, 32),
    'DELETE FROM facts USING generate_series(22, 23) k WHERE id = k',
    'DELETE FROM facts WHERE ctid = (SELECT ctid FROM facts WHERE id = 21)',
    series(41, 43),
    'MERGE INTO facts USING generate_series(1, 50) k ON id = k WHEN MATCHED AND id = 42 THEN DELETE WHEN MATCHED AND id IN (1, 41) THEN UPDATE SET n = 7',
  ],
};

const answer = (client, text) =>
  client.query({ text, rowMode: 'array', types: AS_TEXT }).then(
    ({ command, rowCount, rows }) => ({ command, rowCount, rows }),
    ({ code, message }) => ({ code, message }),
  );

const CATALOGS = {
  SQLite: () => startDuckgres({}, { args: ['--lake'] }),
  PostgreSQL: ({ lakeStore }) => startDuckgres({ ducklake: { metadata_store: lakeStore } }),
};

function compareWithPostgres(startLake) {
  let servers;
  let oracle;
  let lake;
  beforeAll(async () => {
    const postgres = await startPostgres();
    servers = [postgres, await startLake(postgres)];
    [oracle, lake] = await Promise.all(servers.map((server) => server.connect()));
  });
  afterAll(async () => {
    for (const server of servers.toReversed()) await server.stop();
  });

  /** Statements that PostgreSQL refuses are left out, as is upkeep within a block. */
  async function follow(statements) {
    const story = statements.join(';\n');
    const history = [];
    let inBlock = false;
    for (const client of [oracle, lake]) await client.query(`ROLLBACK; DROP TABLE IF EXISTS facts; ${CREATE}`);
    for (const sql of [...statements, 'COMMIT']) {
      if (UPKEEP.includes(sql)) {
        if (!inBlock) await lake.query(sql);
        continue;
      }
      if (inBlock) await oracle.query('SAVEPOINT attempt');
      const want = await answer(oracle, sql);
      if (want.code) {
        if (inBlock) await oracle.query('ROLLBACK TO attempt');
        continue;
      }
      expect(await answer(lake, sql), `${sql} in\n${story}`).toEqual(want);
      inBlock = sql === 'BEGIN' || (inBlock && !/^(COMMIT|ROLLBACK)$/.test(sql));
      if (inBlock) continue;
      const { rows } = await answer(lake, 'SELECT id FROM ducklake.current_snapshot()');
      history.push([`${TOTALS} AT (VERSION => ${rows[0][0]})`, await answer(oracle, TOTALS)]);
    }
    for (const sql of PROBES)
      expect(await answer(lake, sql), `${sql} after\n${story}`).toEqual(await answer(oracle, sql));
    for (const [sql, want] of history) expect(await answer(lake, sql), `${sql} after\n${story}`).toEqual(want);
  }

  test.each(Object.entries(KNOWN_TRAPS))('after %s', (_, statements) => follow(statements));

  test(
    'after generated writes, changes and upkeep',
    async () => {
      for (const statements of fc.sample(life, { ...RUNS, unbiased: true })) await follow(statements);
    },
    60_000 + RUNS.numRuns * 20_000,
  );
}

for (const [name, startLake] of Object.entries(CATALOGS))
  describeNeeding({ ...EXTENSIONS, 'PostgreSQL 15': INITDB }, `a lake table in ${name} holds PostgreSQL's rows`, () =>
    compareWithPostgres(startLake),
  );
