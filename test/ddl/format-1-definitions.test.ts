import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { findProgram, scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { outcome, rows } from '../support/sql.mjs';
import { printed, script } from '../tools/pair.mjs';

const sample = (extension) =>
  fs.readFileSync(new URL(`../store/samples/format-1-definitions.${extension}`, import.meta.url));

const VIEWS = 'seating stars bare outer_name grouped listed typed nested broken_lines kept recent'.split(' ');
const CONTENTS = VIEWS.map((view) => `TABLE ${view} ORDER BY 1;`).join('\n');

// The renamed table keeps its old name as an alias in the other views, so only these read the same as PostgreSQL's.
const TEXTS = `
  SELECT pg_get_viewdef(name) FROM unnest(ARRAY['typed', 'nested', 'broken_lines', 'kept', 'recent']) AS name;
  SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE contype = 'c' AND connamespace = 'public'::regnamespace ORDER BY 1;
  SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef ORDER BY 1;
  SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' ORDER BY 1;`;

const CHANGES = [
  'ALTER TABLE people DROP CONSTRAINT staff_pkey',
  'ALTER TABLE desks DROP remark',
  'DROP FUNCTION twice',
  'ALTER TABLE desks DROP who',
  'ALTER TABLE people RENAME who TO name',
  'ALTER TABLE desks RENAME id TO owner',
  'ALTER TABLE desks RENAME used TO id',
  'ALTER TABLE people ADD owner int',
  'ALTER TABLE people DROP room',
  'ALTER TABLE sheet RENAME TO prices',
  "ALTER TYPE mood RENAME VALUE 'fine' TO 'well'",
  'ALTER FUNCTION twice RENAME TO doubled',
  'ALTER SEQUENCE staff_id_seq RENAME TO ids',
  "INSERT INTO people (name) VALUES ('Noor')",
  "INSERT INTO people (name) VALUES ('who')",
  "INSERT INTO desks VALUES (4, 204, 'c')",
  "UPDATE listed SET b = 'Omer' WHERE b = 'Omar'",
  'REFRESH MATERIALIZED VIEW kept',
];

describeNeeding(
  { 'PostgreSQL 15': INITDB, pg_dump: findProgram('pg_dump') },
  'definitions stored as text by format 1',
  () => {
    const folder = scratchFolder();
    const start = () => startDuckgres({ file_persistence: true }, { folder });
    let ours;
    let theirs;

    beforeAll(async () => {
      fs.mkdirSync(path.join(folder, 'data'));
      fs.writeFileSync(path.join(folder, 'data/postgres.duckdb'), gunzipSync(sample('duckdb.gz')));
      [ours, theirs] = await Promise.all([start(), startPostgres()]);
      await script(theirs, sample('sql').toString());
    });
    afterAll(async () => {
      await Promise.all([ours.stop(), theirs.stop()]);
      fs.rmSync(folder, { recursive: true, force: true });
    });

    async function expectSameAsPostgres(database) {
      const [shown, expected] = await Promise.all([ours, theirs].map((server) => script(server, CONTENTS + TEXTS)));
      expect(shown).toBe(expected);
      const dump = await printed(ours, 'pg_dump', []);
      const restored = await script(
        theirs,
        `CREATE DATABASE ${database};\n\\c ${database}\n${dump}\nRESET search_path;\n${CONTENTS}`,
      );
      expect(restored).toContain(await script(theirs, CONTENTS));
    }

    test('they mean what they did, and so does their dump', () => expectSameAsPostgres('as_found'));

    test('they keep their meaning through more changes and a restart', async () => {
      const clients = await Promise.all([ours.connect(), theirs.connect()]);
      for (const change of CHANGES) {
        const [got, wanted] = await Promise.all(clients.map((client) => outcome(client, change)));
        expect(got, change).toBe(wanted);
      }
      await Promise.all(clients.map((client) => client.end()));
      await ours.stop();
      ours = await start();
      await expectSameAsPostgres('changed');
    });

    test("a check in DuckDB's dialect follows a renamed column", async () => {
      const client = await ours.connect();
      await client.query(
        "CREATE OR REPLACE TABLE native (abs INTEGER, note VARCHAR, CHECK (abs(abs) < 5 AND note <> 'abs'))",
      );
      await client.query(
        'ALTER TABLE native RENAME abs TO pivot; ALTER TABLE native ALTER note TYPE varchar(9) USING note',
      );
      expect(await outcome(client, "INSERT INTO native VALUES (-7, 'x')")).toBe('23514');
      expect(await outcome(client, "INSERT INTO native VALUES (1, 'abs')")).toBe('23514');
      expect(await rows(client, "INSERT INTO native VALUES (1, 'pivot') RETURNING *")).toEqual([[1, 'pivot']]);
    });
  },
);
