import fs from 'node:fs';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { fuzzRuns } from '../support/fuzz.mjs';
import { identifier, literal, misleadingName, misleadingText } from '../support/misleading-text.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { findProgram, run, scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';

const NAMES = [
  'table',
  'newTable',
  'key',
  'newKey',
  'note',
  'newNote',
  'spare',
  'type',
  'view',
  'check',
  'unique',
  'index',
];
const TEXTS = ['value', 'other', 'fallback', 'label', 'newLabel', 'forbidden', 'exempt', 'comment'];

const named = (keys, item, quote) =>
  fc
    .uniqueArray(item, { minLength: keys.length, maxLength: keys.length, selector: (text) => text.toLowerCase() })
    .map((items) => Object.fromEntries(keys.map((key, place) => [key, quote(items[place])])));

const choices = fc.tuple(
  named(NAMES, misleadingName, identifier),
  named(TEXTS, misleadingName, literal),
  misleadingText,
);

/** Writes that each rule of the table must refuse, and some that it must not. */
const writes = (table, key, note, text, id) => [
  `INSERT INTO ${table} (id, ${key}, n) VALUES (${id}, ${text.value}, 9)`,
  `INSERT INTO ${table} (id, ${key}, n) VALUES (1, 'free', 9)`,
  `INSERT INTO ${table} (id, ${key}, n) VALUES (${id}, NULL, 9)`,
  `INSERT INTO ${table} (id, ${key}, ${note}) VALUES (${id}, 'free', ${text.forbidden})`,
  `INSERT INTO ${table} (id, ${key}, n) VALUES (${id}, 'free', 1)`,
  `INSERT INTO ${table} (id, ${key}, ${note}, n) VALUES (${id}, 'key ${id}', ${text.exempt}, 1) RETURNING *`,
  `INSERT INTO ${table} (id, ${key}) VALUES (${id + 1}, 'key ${id + 1}') RETURNING *`,
  `UPDATE ${table} SET ${key} = ${text.other} WHERE id = 1`,
  `UPDATE ${table} SET n = ${key}::int WHERE id = 1`,
  `INSERT INTO ${table} AS t (id, ${key}) VALUES (99, ${text.other}) ON CONFLICT (${key}) DO UPDATE SET n = t.n + 10 RETURNING *`,
];

/** The statements to run before the restart and the dump, and those to run after. */
function scenario([name, text, long], number) {
  const schema = `s${number}`;
  const reads = (table) => [
    `SELECT * FROM ${table} ORDER BY id`,
    `SELECT * FROM ${name.view} ORDER BY 1`,
    `SELECT enum_range(NULL::${name.type})::text`,
    `SELECT attname, col_description(attrelid, attnum), obj_description(attrelid, 'pg_class')
     FROM pg_attribute WHERE attrelid = ${literal(table)}::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum`,
  ];
  const before = [
    `CREATE SCHEMA ${schema}`,
    `SET search_path = ${schema}`,
    `CREATE TYPE ${name.type} AS ENUM ('plain', ${text.label})`,
    `CREATE TABLE ${name.table} (
       id int CONSTRAINT pk PRIMARY KEY,
       ${name.key} text NOT NULL CONSTRAINT ${name.unique} UNIQUE,
       ${name.note} text DEFAULT ${text.fallback} CONSTRAINT ${name.check} CHECK (
         lower(${name.note}) <> lower(${text.forbidden}::text)
         AND CASE WHEN n < 0 THEN timestamp '2001-02-03' AT TIME ZONE ${name.note} IS NULL ELSE true END),
       ${name.spare} text, state ${schema}.${name.type} DEFAULT ${text.label}, n int)`,
    `CREATE UNIQUE INDEX ${name.index} ON ${name.table} (n) WHERE ${name.note} NOT IN (${text.exempt}, ${literal(name.spare)})`,
    `COMMENT ON TABLE ${name.table} IS ${text.comment}`,
    `COMMENT ON COLUMN ${name.table}.${name.key} IS ${literal(long)}`,
    `CREATE VIEW ${name.view} AS
       SELECT id, ${name.key}, ${name.note} || ${literal(long)} AS ${name.spare} FROM ${name.table} WHERE ${name.note} <> ${text.exempt}`,
    `INSERT INTO ${name.table} (id, ${name.key}, n) VALUES (1, ${text.value}, 1), (2, ${text.other}, 2)`,
    ...writes(name.table, name.key, name.note, text, 10),
    ...reads(name.table),
    `SELECT ${name.newKey} FROM ${name.table}`,
    `ALTER TABLE ${name.table} RENAME ${name.key} TO ${name.newKey}`,
    `ALTER TABLE ${name.table} RENAME ${name.note} TO ${name.newNote}`,
    `ALTER TABLE ${name.table} DROP ${name.spare}`,
    `ALTER TABLE ${name.table} RENAME TO ${name.newTable}`,
    `ALTER TYPE ${schema}.${name.type} RENAME VALUE ${text.label} TO ${text.newLabel}`,
    `ALTER TABLE ${name.newTable} ALTER n TYPE bigint`,
    `ALTER TABLE ${name.newTable} ADD ${name.key} text DEFAULT ${literal(long)}`,
  ];
  const after = [
    `SET search_path = ${schema}`,
    ...writes(name.newTable, name.newKey, name.newNote, text, 20),
    ...reads(name.newTable),
  ];
  return { before, after };
}

async function play(server, statements, login) {
  const client = await server.connect(login);
  const outcomes = [];
  for (const text of statements) {
    const outcome = await client.query({ text, rowMode: 'array' }).then(
      ({ rows, rowCount }) => ({ rows, rowCount }),
      ({ code, table, column, constraint }) => ({ code, table, column, constraint }),
    );
    outcomes.push({ text, ...outcome });
  }
  await client.end();
  return outcomes;
}

describeNeeding(
  { 'PostgreSQL 15': INITDB, pg_dump: findProgram('pg_dump') },
  'text that reads like SQL or an error',
  () => {
    const folder = scratchFolder();
    const start = () => startDuckgres({ file_persistence: true }, { folder });
    let postgres, duckgres;
    beforeAll(async () => {
      [postgres, duckgres] = await Promise.all([startPostgres(), start()]);
    });
    afterAll(async () => {
      await Promise.all([postgres.stop(), duckgres.stop()]);
      fs.rmSync(folder, { recursive: true });
    });

    const runs = fuzzRuns(process.env.CI === 'true' ? 40 : 3);
    const timeout = 60_000 + 3000 * runs.numRuns;
    test(`goes through DDL, writes, renames, a restart and pg_dump (seed ${runs.seed})`, { timeout }, async () => {
      const scenarios = fc.sample(choices, runs).map(scenario);
      const expectSame = (ours, theirs, stage) => {
        for (const [place, outcome] of theirs.entries()) expect(ours[place], stage).toEqual(outcome);
      };

      for (const { before } of scenarios) {
        const [ours, theirs] = await Promise.all([play(duckgres, before), play(postgres, before)]);
        expectSame(ours, theirs, 'before the restart');
      }
      await duckgres.stop();
      duckgres = await start();

      const dump = await run('pg_dump', [], { env: duckgres.env() });
      expect(dump.stderr).toBe('');
      const restored = { database: 'restored' };
      await postgres.psql(['-c', 'CREATE DATABASE restored']);
      expect((await postgres.psql(['-q'], { ...restored, input: dump.stdout })).stderr).toBe('');

      for (const { after } of scenarios) {
        const [ours, copy, theirs] = await Promise.all([
          play(duckgres, after),
          play(postgres, after, restored),
          play(postgres, after),
        ]);
        expect(theirs.at(-1).rowCount, 'the scenario has built its table').toBe(6);
        expectSame(ours, theirs, 'after the restart');
        expectSame(copy, theirs, 'restored from the dump');
      }
    });
  },
);
