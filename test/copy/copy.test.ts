import fs from 'node:fs';
import path from 'node:path';
import { from } from 'pg-copy-streams';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB } from '../support/postgres.mjs';
import { eventually, findProgram, run, scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { copyIn, copyOut } from './copying.mjs';

const PGBENCH = INITDB && findProgram('pgbench', [path.dirname(INITDB)]);
const CLEAN = 'id,name,price,born\n1,Zoë,1.50,2024-05-07\n2,"Li, Wei",1200.00,1999-12-31\n';
const MEGABYTE = 1 << 20;

let server;
let client;
let folder;
beforeAll(async () => {
  folder = scratchFolder();
  server = await startDuckgres({ allowed_paths: [folder] });
  client = await server.connect();
});
afterAll(async () => {
  await server.stop();
  fs.rmSync(folder, { recursive: true });
});
beforeEach(() =>
  client.query(
    'DROP TABLE IF EXISTS people; CREATE TABLE people (id int PRIMARY KEY, name varchar(20) NOT NULL, price numeric(8,2), born date)',
  ),
);

const rows = async (text) => (await client.query({ text, rowMode: 'array' })).rows;
const people = async () =>
  String(await copyOut(client, 'COPY (SELECT * FROM people ORDER BY id) TO STDOUT CSV HEADER'));
const count = async () => (await rows('SELECT count(*)::int FROM people'))[0][0];
const failure = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

/** More than one of the server's batches. */
function manyRows(total = 300_000) {
  return Array.from(
    { length: total },
    (_, id) => `${id},"person, no. ${id}",${id % 7 ? `${id % 999}.25` : ''},2024-05-07\n`,
  ).join('');
}

describeNeeding({ psql: findProgram('psql') }, "psql's \\copy", () => {
  function load(content, options = '') {
    const file = path.join(folder, 'saved.csv');
    fs.writeFileSync(file, content);
    return server.psql(['-c', `\\copy people from '${file}' (format csv, header ${options})`]);
  }

  test.each([
    ['a clean file', CLEAN],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['CR alone', CLEAN.replaceAll('\n', '\r')],
    ['a byte-order mark', `\ufeff${CLEAN}`, 'match'],
    ['no final newline', CLEAN.trimEnd()],
    ['other spellings of dates', CLEAN.replace('2024-05-07', '5/7/24').replace('1999-12-31', '"Dec 31, 1999"')],
    ['a code page that is named', Buffer.from(CLEAN, 'latin1'), ", encoding 'WIN1252'"],
    ['semicolons that are named', CLEAN.replace(/,(?! )/g, ';'), ", delimiter ';'"],
  ])('loads %s', async (_, content, options) => {
    expect(await load(content, options)).toMatchObject({ stdout: 'COPY 2\n', stderr: '' });
    expect(await people()).toBe(CLEAN);
  });

  test.each([
    ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le'), /UTF-16.*UTF-8/],
    ['a code page', Buffer.from(CLEAN, 'latin1'), /ENCODING 'WIN1252'/],
    ['UTF-8 declared as a code page', `\ufeff${CLEAN}`, /ENCODING 'UTF8'/, ", encoding 'WIN1252'"],
    ['semicolons', CLEAN.replace(/,(?! )/g, ';'), /DELIMITER ';'/],
    ['tabs', CLEAN.replace(/,(?! )/g, '\t'), /DELIMITER E'\\t'/],
    ['quoted decimal commas', CLEAN.replace('1.50', '"1,50"'), /decimal comma/],
    ['bare decimal commas', CLEAN.replace('1.50', '1,50'), /Decimal commas/],
    ['a title row', `Our people\n${CLEAN}`, /title/],
    ['a header that is not declared', CLEAN, /Add HEADER/, 'false'],
    ['an empty line', `${CLEAN}\n`, /line is empty/],
    ['N/A for NULL', CLEAN.replace('1.50', 'N/A'), /NULL 'N\/A'/],
    ['the day before the month', CLEAN.replace('1999-12-31', '31/12/1999'), /datestyle/],
  ])('refuses %s, and says what would mend it', async (_, content, hint, options) => {
    const { stderr } = await load(content, options);
    expect(/^HINT: .*/m.exec(stderr)?.[0] ?? stderr).toMatch(hint);
    expect(await count()).toBe(0);
  });

  test('warns when a header is loaded into text columns', async () => {
    const { stderr } = await server.psql(
      ['-c', 'CREATE TEMP TABLE t (a text, b text)', '-c', '\\copy t from pstdin csv'],
      { input: 'a,b\nx,y\n' },
    );
    expect(stderr).toMatch(/WARNING: .*line 1.*\nHINT: .*HEADER/);
  });

  test('moves a Parquet file out and in again', async () => {
    await load(CLEAN);
    const file = path.join(folder, 'people.parquet');
    const { stdout, stderr } = await server.psql([
      ...['-c', `\\copy (SELECT born, price, name, id FROM people) to '${file}' (format parquet)`],
      ...['-c', 'TRUNCATE people', '-c', `\\copy people from '${file}' (format parquet)`],
    ]);
    expect({ stdout, stderr }).toEqual({ stdout: 'COPY 2\nTRUNCATE TABLE\nCOPY 2\n', stderr: '' });
    expect(fs.readFileSync(file, 'latin1')).toMatch(/^PAR1/);
    expect(await people()).toBe(CLEAN);
  });
});

describeNeeding({ pgbench: PGBENCH }, 'pgbench', () => {
  test('initializes its tables', async () => {
    expect(await run(PGBENCH, ['-i', '-q'], { env: server.env() })).toMatchObject({ code: 0 });
    expect(await rows('SELECT count(DISTINCT aid)::int, sum(abalance)::int FROM pgbench_accounts')).toEqual([
      [100_000, 0],
    ]);
  });
});

describe('a load of several batches', () => {
  test('keeps every row, in order', async () => {
    const data = manyRows();
    expect(await copyIn(client, 'COPY people FROM STDIN CSV', data)).toBe(300_000);
    expect(String(await copyOut(client, 'COPY people TO STDOUT CSV')) === data).toBe(true);
  });

  test.each([
    ['a bad value', 'x,late,1,2024-05-07\n', '22P02', /^COPY people, line 300001, column id: "x"$/],
    ['a repeated key', '7,again,1,2024-05-07\n', '23505', /^COPY people, lines \d+ to 300001$/],
  ])('keeps no row after %s at its end', async (_, last, code, where) => {
    const error = await failure(copyIn(client, 'COPY people FROM STDIN CSV', manyRows() + last));
    expect(error).toMatchObject({ code, where: expect.stringMatching(where) });
    expect(await count()).toBe(0);
  });

  test.each([
    ['is cancelled', (loader) => client.query('SELECT pg_cancel_backend($1)', [loader.processID])],
    ['loses its connection', (loader) => loader.connection.stream.destroy()],
  ])('keeps no row when it %s', async (_, interrupt) => {
    const loader = await server.connect();
    const stream = loader.query(from('COPY people FROM STDIN CSV'));
    const failed = new Promise((resolve) => stream.on('error', resolve));
    await new Promise((resolve) => stream.write(manyRows(), resolve));
    await interrupt(loader);
    await failed;
    await loader.end();
    await eventually(
      async () => (await rows(`SELECT 1 FROM pg_stat_activity WHERE pid = ${loader.processID}`)).length === 0,
    );
    expect(await count()).toBe(0);
  });
});

describe('an error', () => {
  test.each([
    ['1,"two\nlines",1,\n2,b,1,soon\n', '22007', 'COPY people, line 2, column born: "soon"'],
    ['1,a,1,\n2,"two\nlines",1,\n3,c,1,soon\n', '22007', 'COPY people, line 4, column born: "soon"'],
    ['1,a,1,soon\nx,b,1,\n', '22007', 'COPY people, line 1, column born: "soon"'],
    ['1,a,1,\n2,b\n', '22P04', 'COPY people, line 2: "2,b"'],
    ['1,a,1,,extra\n', '22P04', 'COPY people, line 1: "1,a,1,,extra"'],
    ['1,a,1,\n2,,1,\n', '23502', 'COPY people, line 2: "2,,1,"'],
    [Buffer.from('1,a,1,\n2,é,1,\n', 'latin1'), '22021', 'COPY people, line 2'],
  ])('in %j names its place', async (data, code, where) => {
    expect(await failure(copyIn(client, 'COPY people FROM STDIN CSV', data))).toMatchObject({ code, where });
  });

  test('comes once a row passes the limit, before its end', async () => {
    function* endless() {
      yield '1,"';
      for (;;) yield Buffer.alloc(MEGABYTE, 'word\n');
    }
    const loader = await server.connect();
    expect(await failure(copyIn(loader, 'COPY people FROM STDIN CSV', endless()))).toMatchObject({ code: '54000' });
    await loader.end();
  });
});

describe('Parquet', () => {
  const parquet = (query) => copyOut(client, `COPY (${query}) TO STDOUT (FORMAT parquet)`);
  const load = async (query, target = 'people') =>
    copyIn(client, `COPY ${target} FROM STDIN (FORMAT parquet)`, await parquet(query));

  test('fills a column list by position when the names differ', async () => {
    expect(await load("SELECT 'Ann' AS a, 7::bigint AS b, '5/7/2024' AS c", 'people (name, id, born)')).toBe(1);
    expect(await people()).toBe('id,name,price,born\n7,Ann,,2024-05-07\n');
  });

  test.each([
    ["SELECT 1 AS id, repeat('x', 21) AS name", '22001'],
    ["SELECT '1.5' AS id, 'x' AS name", '22P02'],
    ['SELECT 1 AS id', '22P04'],
    ["SELECT 'x' AS name, 1 AS number", '22P02'],
  ])('refuses the rows of %s', async (query, code) => {
    expect(await failure(load(query, 'people (id, name)'))).toMatchObject({ code });
  });

  test("refuses what is not Parquet, without showing the server's paths", async () => {
    const { code, message } = await failure(copyIn(client, 'COPY people FROM STDIN (FORMAT parquet)', CLEAN));
    expect(code).toBe('22P04');
    expect(message).not.toContain('/');
  });
});

describe("the server's files", () => {
  test.each(['(FORMAT csv, HEADER)', '(FORMAT parquet, COMPRESSION zstd)'])(
    'are written and read within allowed_paths, as %s',
    async (options) => {
      const file = path.join(folder, 'on-server');
      await copyIn(client, 'COPY people FROM STDIN CSV HEADER', CLEAN);
      expect((await client.query(`COPY people TO '${file}' ${options}`)).rowCount).toBe(2);
      await client.query('TRUNCATE people');
      expect((await client.query(`COPY people FROM '${file}' ${options}`)).rowCount).toBe(2);
      expect(await people()).toBe(CLEAN);
    },
  );

  test('are closed elsewhere, and so are its programs', async () => {
    const outside = path.join(server.folder, 'outside.csv');
    for (const target of [`'${outside}'`, `PROGRAM 'cat > ${outside}'`]) {
      expect(await failure(client.query(`COPY people TO ${target}`))).toMatchObject({ code: '42501' });
    }
    expect(fs.existsSync(outside)).toBe(false);
  });
});
