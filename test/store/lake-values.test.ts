import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CATALOGS, newLake } from '../support/lakes.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { plainDuckdb } from '../support/services.mjs';
import { outcome, rows } from '../support/sql.mjs';

const EXTREMES = {
  bool: ['t', 'f'],
  int2: ['-32768', '32767'],
  int4: ['-2147483648', '2147483647'],
  int8: ['-9223372036854775808', '9223372036854775807'],
  oid: ['0', '4294967295'],
  float4: ['NaN', '-Infinity', '-0', '1e-45', '3.4028235e38', '0.1'],
  float8: ['NaN', 'Infinity', '-0', '5e-324', '1.7976931348623157e308', '0.30000000000000004'],
  'numeric(38,9)': ['99999999999999999999999999999.999999999', '-0.000000001'],
  numeric: ['12345678901234567890.123456789', '-1.5'],
  text: ['', 'NULL', ` a'b"c\\ ,[]{}:= `, '007', 'é☃😀\n', '☃'.repeat(300)],
  'char(3)': ['', 'a'],
  bytea: ['\\x', '\\x00ff275c222c5d5b'],
  uuid: ['00000000-0000-0000-0000-000000000000', 'ffffffff-ffff-ffff-ffff-ffffffffffff'],
  date: ['infinity', '-infinity', '4713-01-01 BC', '5874897-12-31'],
  time: ['00:00', '24:00', '23:59:59.999999'],
  timetz: ['24:00-15:59:59', '00:00:00.000001+15:59:59', '09:00+05:30', '09:00-00:30', '09:00+01:00:30'],
  timestamp: ['infinity', '-infinity', '4713-01-01 BC', '294246-12-31 23:59:59.999999'],
  timestamptz: ['infinity', '-infinity', '4713-01-01 00:00+00 BC', '294246-12-31 23:59:59.999999+00'],
  interval: [
    '8760 hours',
    '-0.000001 s',
    '-13 months 2 days -3 s',
    '178956970 years 7 months -2147483648 days',
    '9223372036854775807 microseconds',
    '-9223372036854775807 microseconds',
  ],
  varbit: ['0', '0101010101'],
  inet: ['::1', '10.0.0.0/8'],
  mood: ['sad', "it's ok", 'NULL'],
  json: [`{"a": "it's",  "b":[1]}`, '"x"', 'null', '1.10'],
  jsonb: [`{"a": "it's", "b": [1, "\\""]}`, '"x"', 'null', '1.10'],
};
const ROWS = 7;

const literal = (type, text) => (text === undefined ? `NULL::${type}` : `'${text.replaceAll("'", "''")}'::${type}`);
const types = Object.keys(EXTREMES);
const isJson = (type) => type.startsWith('json');
const scalar = (type) => [type, (row) => literal(type, EXTREMES[type][row])];
const array = (type) => [
  `${type}[]`,
  (row) => (row === ROWS - 1 ? `'{}'` : `ARRAY[${literal(type, EXTREMES[type][row])}, NULL]`),
];

/** Small inserts into the first two stay in the lake's catalog. */
const TABLES = {
  scalars: types.map(scalar),
  arrays: types.filter((type) => !isJson(type)).map(array),
  documents: types.filter(isJson).map(array),
};

async function texts(client, text) {
  return (await client.query({ text, rowMode: 'array', types: { getTypeParser: () => String } })).rows;
}

for (const [catalog, needs] of Object.entries(CATALOGS).slice(0, process.env.CI === 'true' ? undefined : 1)) {
  describeNeeding({ ...needs, 'PostgreSQL 15': INITDB }, `values in a lake on ${catalog}`, () => {
    let lake, postgres, server, ours, theirs;

    async function start() {
      server = await lake.start({ allowed_paths: [path.join(lake.folder, 'out')] });
      ours = await server.connect();
    }

    const plain = (...statements) =>
      plainDuckdb(`ATTACH 'ducklake:${lake.metadataStore}' AS lake; USE lake`, ...statements);
    const both = (sql) => Promise.all([ours, theirs].map((client) => client.query(sql)));

    async function expectSame(sql) {
      expect(await texts(ours, sql), sql).toEqual(await texts(theirs, sql));
    }

    beforeAll(async () => {
      [lake, postgres] = await Promise.all([newLake(catalog), startPostgres()]);
      fs.mkdirSync(path.join(lake.folder, 'out'));
      [theirs] = await Promise.all([postgres.connect(), start()]);
      await both("CREATE TYPE mood AS ENUM ('sad', 'it''s ok', 'NULL')");
    });
    afterAll(() => Promise.all([lake?.stop(), postgres?.stop()]));

    test("every type's extremes last through small and large inserts, upkeep, UPDATE and a restart", async () => {
      const each = async (work) => {
        for (const [table, columns] of Object.entries(TABLES)) await work(table, columns);
      };
      const expectAllSame = () => each((table) => expectSame(`SELECT * FROM ${table} ORDER BY id`));
      await each(async (table, columns) => {
        const values = Array.from({ length: ROWS }, (_, row) => `(${row}, ${columns.map(([, value]) => value(row))})`);
        await both(`CREATE TABLE ${table} (id int, ${columns.map(([type], place) => `c${place} ${type}`)})`);
        await both(`INSERT INTO ${table} VALUES ${values}`);
      });
      await expectAllSame();
      await each((table, columns) =>
        both(`
          INSERT INTO ${table} SELECT id + 10 * copy, ${columns.map((_, place) => `c${place}`)}
          FROM ${table}, generate_series(1, 2) AS copy`),
      );
      await expectAllSame();
      await ours.query("CALL ducklake_flush_inlined_data('ducklake')");
      await ours.query("CALL ducklake_merge_adjacent_files('ducklake')");
      await each((table) => both(`UPDATE ${table} SET id = -id WHERE id < 20`));
      await each((table) => both(`UPDATE ${table} SET id = id + 100 WHERE id >= 20 RETURNING id`));
      await ours.query('CHECKPOINT');
      await server.stop();
      await start();
      await expectAllSame();
    }, 120_000);

    test('a filter finds NaN, and the smallest reals', async () => {
      await both(`
        CREATE TABLE probes AS
        SELECT n, CASE WHEN n = 7 THEN 'NaN'::float8 ELSE 0 END AS drift, '1e-5'::float4 AS tiny FROM generate_series(1, 20) n`);
      for (const test of [
        'drift <> 0',
        'NOT drift = 0',
        'drift NOT IN (0)',
        'drift NOT IN (0, 1)',
        'drift IS DISTINCT FROM 0',
        'drift > 0',
        "drift IN ('NaN', 5)",
        "tiny = '1e-5'",
        "tiny >= '1e-5' AND tiny <= '1e-5'",
        "tiny IN (SELECT '1e-5'::float4)",
      ])
        expect
          .soft(await texts(ours, `SELECT count(*) FROM probes WHERE ${test}`), test)
          .toEqual(await texts(theirs, `SELECT count(*) FROM probes WHERE ${test}`));
      expect(await rows(ours, 'FROM probes SELECT n WHERE drift <> 0')).toEqual([[7]]);
    });

    test("DuckDB's dialect sees an interval and an enum as what they are, and plain DuckDB their text", async () => {
      await ours.query(`
        CREATE TABLE laps (n int, took interval, felt mood);
        INSERT INTO laps VALUES (1, '100 hours', 'sad'), (2, '-2 s', 'NULL'), (3, '20 hours', 'it''s ok')`);
      const [[version]] = await rows(ours, 'FROM ducklake.current_snapshot()');
      await ours.query(
        "ALTER TABLE laps ADD rest interval; INSERT INTO laps BY NAME SELECT 4 AS n, '30 hours' AS took",
      );
      const firsts = async (sql) => (await rows(ours, sql)).map(([first]) => first);
      expect(await firsts('FROM laps ORDER BY took')).toEqual([2, 3, 4, 1]);
      expect(await firsts('FROM (SELECT 1), main.laps l SELECT l.n ORDER BY felt')).toEqual([1, 3, 2, 4]);
      expect(
        await firsts(`SELECT n FROM laps AS l AT (VERSION => ${version}) WHERE took > '3 hours' ORDER BY 1`),
      ).toEqual([1, 3]);
      for (const [sql, answer] of [
        ['FROM range(1) JOIN ducklake.LAPS ON true SELECT epoch(max(laps.took))::int', 360000],
        ['FROM l: laps SELECT epoch(min(l.took))::int', -2],
        ['FROM (laps a CROSS JOIN laps AS b(x, y)) SELECT count(*)::int WHERE a.took < y AND x = 1', 3],
        ["FROM laps SELECT count(*)::int AS laps WHERE n IN (FROM laps SELECT n WHERE took > '3 hours')", 3],
        ["SELECT column_type FROM (SUMMARIZE laps) WHERE column_name = 'took'", 'INTERVAL'],
        ['SELECT epoch("1")::int FROM (PIVOT laps ON n IN (1) USING max(took) GROUP BY rest)', 360000],
        [
          "FROM (SELECT DATE '2024-01-01' AS laps) SELECT extract(year FROM laps)::int WHERE laps IS DISTINCT FROM NULL",
          2024,
        ],
      ])
        expect(await firsts(sql), sql).toEqual([answer]);
      await ours.query('INSERT INTO laps (rest, n) (FROM laps SELECT took * 2, 5 WHERE n = 1)');
      expect(await texts(ours, 'SELECT rest FROM laps WHERE n = 5')).toEqual([['200:00:00']]);
      expect(await firsts('WITH laps AS (SELECT 9 AS n) FROM laps')).toEqual([9]);
      expect(await outcome(ours, "INSERT INTO laps BY NAME SELECT 'glad' AS felt")).toBe('22P02');
      expect(await outcome(ours, "DELETE FROM laps WHERE took > '3 hours' AND n IN (FROM range(9))")).toBe('0A000');
      expect(await plain('SELECT took, felt FROM laps WHERE n = 2')).toEqual([['-00:00:02', 'NULL']]);
    });

    test("a column of DuckDB's own type refuses what it would lose, until it is altered", async () => {
      await plain(
        'CREATE TABLE old (n int, span INTERVAL, starts TIMETZ, spans INTERVAL[])',
        "INSERT INTO old SELECT n, INTERVAL 1 DAY, '09:00:00+00', [] FROM range(20) AS t(n)",
      );
      for (const [sql, code] of [
        ["INSERT INTO old VALUES (20, '1 mon 1193 hours 0.001 s', '10:00+00', '{1 day}')", 'ok'],
        ["INSERT INTO old (span) VALUES ('1194 hours')", '0A000'],
        ["INSERT INTO old (span) VALUES ('-1 day')", '0A000'],
        ["INSERT INTO old (starts) VALUES ('09:00+01')", '0A000'],
        ["INSERT INTO old (spans) VALUES ('{0.0001 s}')", '0A000'],
        ["UPDATE old SET span = '8760 hours'", '0A000'],
        ["INSERT INTO old BY NAME SELECT '8760 hours' AS span FROM range(20)", '0A000'],
        ['CREATE OR REPLACE TABLE lossy AS SELECT to_hours(8760) AS span FROM range(20)', '0A000'],
        ['CREATE OR REPLACE TABLE lossy AS SELECT to_hours(1) AS span, sum(range) FROM range(20)', 'ok'],
        ['ALTER TABLE old ALTER span TYPE interval', 'ok'],
        ["UPDATE old SET span = '8760 hours' WHERE n < 19", 'ok'],
      ])
        expect(await outcome(ours, sql), sql).toBe(code);
      expect(await texts(ours, 'SELECT span, count(*) FROM old GROUP BY 1 ORDER BY 1')).toEqual([
        ['1 day', '1'],
        ['1 mon 1193:00:00.001', '1'],
        ['8760:00:00', '19'],
      ]);
    });

    test('a small insert of a struct comes back', async () => {
      const struct = `{'at': TIMESTAMP '2024-01-01 00:00:00', 'note': 'it''s'}`;
      await ours.query(`CREATE OR REPLACE TABLE events AS SELECT ${struct} AS event`);
      await ours.query(`INSERT INTO events SELECT ${struct}`);
      expect(await rows(ours, 'TABLE events')).toEqual(Array(2).fill([{ at: '2024-01-01 00:00:00', note: "it's" }]));
    });

    test('text that DuckLake would rewrite is refused', async () => {
      await ours.query("CREATE TABLE letters (body text); INSERT INTO letters VALUES ('{author} {NAME}')");
      expect(await outcome(ours, "INSERT INTO letters VALUES ('by {AUTHOR}')")).toBe('0A000');
      expect(await outcome(ours, "UPDATE letters SET body = '{SNAPSHOT_ID}'")).toBe('0A000');
      expect(await rows(ours, 'TABLE letters')).toEqual([['{author} {NAME}']]);
    });

    test('a Parquet export is exact, or an error', async () => {
      const file = path.join(lake.folder, 'out', 'export.parquet');
      for (const value of ["interval '8760 hours'", "ARRAY[interval '0.0001 s']", "timetz '09:00:00+05:30'"]) {
        expect(await outcome(ours, `COPY (SELECT ${value} AS v) TO '${file}' (FORMAT parquet)`), value).toBe('0A000');
        expect(await outcome(ours, `COPY (FROM range(1) SELECT ${value}) TO '${file}'`), value).toBe('0A000');
      }
      await ours.query(`
        COPY (SELECT sum(n), interval '2 days' FROM (VALUES (9223372036854775807), (2)) AS t(n)) TO '${file}' (FORMAT parquet)`);
      expect(await plainDuckdb(`SELECT COLUMNS(*)::VARCHAR FROM '${file}'`)).toEqual([
        ['9223372036854775809', '2 days'],
      ]);
    });
  });
}
