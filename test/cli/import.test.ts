import { afterAll, beforeAll, expect, it } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { run } from '../support/process.mjs';
import { EXECUTABLE, startDuckgres } from '../support/server.mjs';
import { outcome, rows } from '../support/sql.mjs';

const SCHEMA = `
  CREATE SCHEMA "Sales"; CREATE SCHEMA spare;
  CREATE TYPE mood AS ENUM ('calm', 'it''s fine');
  CREATE TYPE span AS RANGE (subtype = float8);
  CREATE TABLE shop (id serial PRIMARY KEY, name text NOT NULL UNIQUE, mood mood DEFAULT 'calm', tags text[]);
  CREATE TABLE "Sales"."Order lines" (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, shop int REFERENCES shop, price numeric(8,2) CHECK (price > 0),
    doubled numeric(9,2) GENERATED ALWAYS AS (price * 2) STORED, at timestamptz, note text);
  CREATE INDEX ON "Sales"."Order lines" (shop);
  CREATE TABLE spare.odd (id int, width span);
  CREATE VIEW calm_shops AS SELECT name FROM shop WHERE mood = 'calm';
  CREATE AGGREGATE total(int) (sfunc = int4pl, stype = int);
  COMMENT ON COLUMN shop.name IS 'on the door';
  INSERT INTO shop (name, tags) VALUES ('north', '{a,"b c"}'), (E'two\\nlines\\t\\\\', NULL);
  INSERT INTO "Sales"."Order lines" (shop, price, at, note)
    SELECT 1 + n % 2, n / 4.0, timestamptz '2024-01-01 00:00+02' + n * interval '1 hour', nullif(n % 3, 0) FROM generate_series(1, 5000) n;
  INSERT INTO spare.odd VALUES (1, '[1.5,2)')`;
const LINES = 'SELECT * FROM "Sales"."Order lines" ORDER BY id';

describeNeeding({ 'PostgreSQL 15': INITDB }, 'duckgres import', () => {
  let postgres, server, source, target;
  const importing = (args = [], into = server) =>
    run(process.execPath, [EXECUTABLE, 'import', postgres.url(), ...args], { env: into.env() });
  const tables = async () =>
    (
      await rows(target, "SELECT tablename FROM pg_tables WHERE schemaname IN ('public', 'Sales', 'spare') ORDER BY 1")
    ).flat();

  beforeAll(async () => {
    [postgres, server] = await Promise.all([startPostgres(), startDuckgres()]);
    [source, target] = await Promise.all([postgres.connect(), server.connect()]);
    await source.query(SCHEMA);
  });
  afterAll(() => Promise.all([postgres.stop(), server.stop()]));

  it('takes a chosen table with the type and the sequence that it needs', async () => {
    expect(await importing(['--table', 'shop'])).toMatchObject({
      code: 0,
      stdout: 'public.shop: 2 rows\nImported 2 rows in 1 table.\n',
    });
    expect(await tables()).toEqual(['shop']);
  });

  it('finishes what an earlier run began, and lists what it left out', async () => {
    const { code, stdout } = await importing();
    expect(code).toBe(0);
    expect(stdout).toContain('public.shop: 2 rows, already there');
    expect(stdout.match(/^ {2}[^:]+/gm).filter((line) => !line.includes('span'))).toEqual([
      '  the type of spare.odd.width, which is text here',
      '  aggregate public.total(integer)',
    ]);
    for (const query of [
      LINES,
      'TABLE calm_shops ORDER BY 1',
      'SELECT width::text FROM spare.odd',
      "SELECT col_description('shop'::regclass, 2)",
    ])
      expect(await rows(target, query)).toEqual(await rows(source, query));
  });

  it('leaves constraints and sequences that behave as the source does', async () => {
    const insert = 'INSERT INTO "Sales"."Order lines" (shop, price) VALUES';
    for (const statement of [
      `${insert} (1, 2) RETURNING id, doubled`,
      `${insert} (9, 1)`,
      `${insert} (1, 0)`,
      "INSERT INTO shop (name) VALUES ('south') RETURNING *",
    ])
      expect(await outcome(target, statement)).toEqual(await outcome(source, statement));
  });

  it('overwrites a table only with --replace', async () => {
    await target.query(`UPDATE "Sales"."Order lines" SET note = 'mine' WHERE id = 1`);
    const refused = await importing(['--schema', 'Sales']);
    expect(refused.code).toBe(1);
    expect(refused.stdout).toContain('it already exists, with other rows');
    expect(await rows(target, `SELECT note FROM "Sales"."Order lines" WHERE id = 1`)).toEqual([['mine']]);
    expect((await importing(['--schema', 'Sales', '--replace'])).code).toBe(0);
    expect(await rows(target, LINES)).toEqual(await rows(source, LINES));
  });

  it('leaves nothing of a table whose rows are refused, and goes on', async () => {
    await source.query(`CREATE SCHEMA late; CREATE TABLE late.bad AS SELECT CASE n WHEN 20000 THEN '[0:0]={1}' ELSE ARRAY[n] END FROM generate_series(1, 90000) n;
      CREATE TABLE late.good AS SELECT 1 AS n`);
    const { code, stdout } = await importing(['--schema', 'late']);
    expect([code, stdout.includes('late.good: 1 row')]).toEqual([1, true]);
    expect(await rows(target, "SELECT to_regclass('late.bad')")).toEqual([[null]]);
  });

  it('refuses a target that is not a duckgres, and a table that is not there', async () => {
    expect(await importing(['--replace'], postgres)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('not a duckgres'),
    });
    expect(await importing(['--table', 'nope'])).toMatchObject({
      code: 1,
      stderr: 'duckgres: the source has no table "nope"\n',
    });
  });
});
