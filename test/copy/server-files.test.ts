import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { copyOut } from './copying.mjs';

let server, client, folder, notices;
beforeAll(async () => {
  folder = scratchFolder();
  server = await startDuckgres({ allowed_paths: [folder] });
  client = await server.connect();
  client.on('notice', ({ message }) => notices.push(message));
  notices = [];
});
afterAll(async () => {
  await server.stop();
  fs.rmSync(folder, { recursive: true });
});
beforeEach(async () => {
  await client.query('DROP TABLE IF EXISTS guests; CREATE TABLE guests (name text, city text)');
  notices = [];
});

const rows = async (text) => (await client.query({ text, rowMode: 'array' })).rows;
const failure = (sql) =>
  client.query(sql).then(
    () => expect.unreachable(),
    (error) => error,
  );
function fileWith(name, content) {
  fs.writeFileSync(path.join(folder, name), content);
  return path.join(folder, name);
}

describe("PostgreSQL's formats", () => {
  const SAMPLE = String.raw`VALUES (1, '', NULL::text, '\x4142'::bytea, ARRAY[1, 2], true), (2, E'a\tb\n"é', ',', '', '{}', NULL)`;

  test.each(['', '(FORMAT csv)', "(FORMAT csv, HEADER, ENCODING 'latin1')", '(FORMAT binary)'])(
    'a file has the bytes that a client gets, and loads again: %s',
    async (options) => {
      const file = path.join(folder, 'sample.dat');
      await client.query(`COPY (${SAMPLE}) TO '${file}' ${options}`);
      expect(fs.readFileSync(file)).toEqual(await copyOut(client, `COPY (${SAMPLE}) TO STDOUT ${options}`));
      await client.query(`DROP TABLE guests; CREATE TABLE guests AS ${SAMPLE} LIMIT 0`);
      await client.query(`COPY guests FROM '${file}' ${options}`);
      expect(await rows('TABLE guests')).toEqual(await rows(SAMPLE));
    },
  );

  test('the first row is data, and dates follow DateStyle', async () => {
    const file = fileWith('due.csv', 'ada,03/04/2024\nbo,05/06/2024\n');
    await client.query(`ALTER TABLE guests ALTER city TYPE date USING NULL; COPY guests FROM '${file}' CSV`);
    expect(await rows('SELECT city::text FROM guests')).toEqual([['2024-03-04'], ['2024-05-06']]);
  });

  test('a large file keeps its order, and an empty one is made too', async () => {
    const file = path.join(folder, 'large.txt');
    await client.query(`COPY (SELECT n, repeat('x', 200) FROM generate_series(1, 70000) n ORDER BY n) TO '${file}'`);
    const lines = fs.readFileSync(file, 'utf8').trimEnd().split('\n');
    expect(lines.filter((line, index) => Number.parseInt(line, 10) === index + 1).length).toBe(70000);
    expect((await client.query(`COPY guests FROM '${file}'`)).rowCount).toBe(70000);
    await client.query(`COPY (SELECT 1 WHERE false) TO '${file}'`);
    expect(fs.statSync(file).size).toBe(0);
    expect((await client.query(`COPY guests FROM '${file}'`)).rowCount).toBe(0);
  });

  test('a failed export leaves the old file', async () => {
    const file = fileWith('kept.txt', 'old');
    const { code } = await failure(`COPY (SELECT 1 / (9000 - n) FROM generate_series(1, 9000) n) TO '${file}'`);
    expect([code, fs.readFileSync(file, 'utf8')]).toEqual(['22012', 'old']);
  });

  test('a missing file is an error', async () => {
    expect(await failure(`COPY guests FROM '${folder}/missing.txt'`)).toMatchObject({ code: '58P01' });
  });

  test('no path or link leads out of allowed_paths', async () => {
    const outside = path.join(server.folder, 'outside.txt');
    fs.writeFileSync(outside, 'a\tb\n');
    fs.symlinkSync(outside, path.join(folder, 'link.txt'));
    fs.symlinkSync(server.folder, path.join(folder, 'linked'));
    const climbing = `${folder}/${path.relative(folder, outside)}`;
    for (const file of [outside, climbing, `${folder}/link.txt`, `${folder}/linked/outside.txt`, `file://${outside}`]) {
      for (const direction of ['FROM', 'TO'])
        expect(await failure(`COPY guests ${direction} '${file}'`), file).toMatchObject({ code: '42501' });
    }
    expect(fs.readFileSync(outside, 'utf8')).toBe('a\tb\n');
  });
});

describe("DuckDB's formats", () => {
  const GUESTS = 'ada,Oslo\nbo,Rome\n';

  test.each([
    ['guests.csv', GUESTS, ''],
    ['guests.csv.gz', gzipSync(GUESTS), '(FORMAT csv)'],
    ['guests.txt', GUESTS.replaceAll(',', '||'), "(FORMAT csv, DELIMITER '||', AUTO_DETECT)"],
  ])('a guessed header gets a notice: %s', async (name, content, options) => {
    expect((await client.query(`COPY guests FROM '${fileWith(name, content)}' ${options}`)).rowCount).toBe(1);
    expect(notices).toEqual([expect.stringContaining('one line was not loaded')]);
  });

  test.each(['(HEADER)', '(HEADER false)', '(AUTO_DETECT false)'])('nothing is guessed with %s', async (options) => {
    await client.query(`COPY guests FROM '${fileWith('guests.csv', GUESTS)}' ${options}`);
    expect(notices).toEqual([]);
  });

  test("a load in DuckDB's dialect says that it guesses", async () => {
    const file = fileWith('guests.csv', GUESTS);
    await client.query(`COPY guests FROM '${file}' (HEADER false, nullstr ['-'])`);
    await client.query(`COPY (FROM guests) TO '${file}'`);
    expect(notices).toEqual([]);
    await client.query(`COPY guests FROM '${file}' (nullstr ['-'])`);
    expect(notices).toEqual([expect.stringContaining('header')]);
  });

  test('an export that is named .csv has a header', async () => {
    await client.query(`COPY guests TO '${folder}/out.csv'`);
    expect(fs.readFileSync(`${folder}/out.csv`, 'utf8')).toBe('name,city\n');
  });
});

describe("DuckDB's readers", () => {
  test.each([
    "'FILE', header = true, delim = '|'",
    `'FILE', HEADER=True, delim="|", compression = none`,
    "ARRAY['FILE'], header := true, sep => '|', sample_size = -1",
    "['FILE'], header = true, delim = '|', columns = {'a': 'INTEGER', 'b': 'INTEGER'}",
    "'FILE', skip = 1, names = ['a', 'b'], types = {'a': 'INTEGER'}",
  ])('read_csv(%s)', async (written) => {
    const args = written.replace('FILE', fileWith('pairs.txt', 'a|b\n7|2\n'));
    expect(await rows(`SELECT (a + b)::int FROM read_csv(${args})`)).toEqual([[9]]);
  });

  test("options leave the statement in PostgreSQL's dialect", async () => {
    const file = fileWith('pairs.txt', 'a|b\n7|2\n');
    expect(await rows(`SELECT (a / b)::text FROM read_csv('${file}', header = true)`)).toEqual([['3']]);
  });

  test('a view may have them', async () => {
    const file = fileWith('pairs.txt', 'a|b\n7|2\n');
    await client.query(`CREATE VIEW pairs AS SELECT a::int FROM read_csv('${file}', header = true, delim = "|")`);
    expect(await rows('TABLE pairs')).toEqual([[7]]);
  });

  test('an error keeps its cause', async () => {
    const file = fileWith('bad.csv', '1,2\nx,3\n4,5,6\n');
    const read = (type) => `SELECT * FROM read_csv('${file}', auto_detect = false, columns = {a: '${type}', b: 'int'})`;
    expect(await failure(read('int'))).toMatchObject({ code: '22P02', message: expect.stringMatching(/line 2.*"x"/) });
    expect(await failure(read('text'))).toMatchObject({ code: '22P04', detail: 'The line is: 4,5,6' });
  });
});

test("a user cannot turn DuckDB's faulty optimizers back on", async () => {
  const attempts = ["SET disabled_optimizers = ''", "SET GLOBAL disabled_optimizers = ''", 'RESET disabled_optimizers'];
  for (const sql of [...attempts, 'RESET GLOBAL disabled_optimizers', 'PRAGMA enable_optimizer', 'RESET ALL'])
    await client.query(sql).catch(() => {});
  const [[disabled]] = await rows("FROM duckdb_settings() SELECT value WHERE name = 'disabled_optimizers'");
  expect(disabled).toContain('top_n_window_elimination');
});
