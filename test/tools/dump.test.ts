import fs from 'node:fs';
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { findProgram, scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { using } from './compared.mjs';
import { here, printed, script } from './pair.mjs';

const CONTENTS = `
  TABLE authors ORDER BY id; TABLE books ORDER BY id; TABLE sales.orders; TABLE long_books; TABLE book_count; SELECT with_tax(10);
  SELECT nextval('tickets'), nextval('authors_id_seq'), nextval(pg_get_serial_sequence('sales.orders', 'id'));
  \\d authors
  \\d+ books
  \\d sales.orders`;

describeNeeding({ 'PostgreSQL 15': INITDB, pg_dump: findProgram('pg_dump') }, 'pg_dump', () => {
  const servers = {};
  beforeEach(async () => {
    [servers.duckgres, servers.PostgreSQL] = await Promise.all([startDuckgres(), startPostgres()]);
  });
  afterEach(() => Promise.all(Object.values(servers).map((server) => server.stop())));

  test.each([
    ['duckgres', 'PostgreSQL'],
    ['PostgreSQL', 'duckgres'],
  ])('a dump of %s restores into %s', async (from, to) => {
    await script(servers[from], fs.readFileSync(here('schema.sql'), 'utf8'));
    await script(servers[to], await printed(servers[from], 'pg_dump', []));
    expect(await script(servers[to], CONTENTS)).toBe(await script(servers[from], CONTENTS));
  });

  test("a DuckDB file's own sequences are dumped, and go on from where they stood", async ({ onTestFinished }) => {
    const folder = scratchFolder();
    onTestFinished(() => fs.rmSync(folder, { recursive: true }));
    fs.mkdirSync(path.join(folder, 'data'));
    const instance = await DuckDBInstance.create(path.join(folder, 'data/postgres.duckdb'), {
      autoinstall_known_extensions: 'false',
    });
    const duckdb = await instance.connect();
    await duckdb.run(`
      CREATE SEQUENCE "Numbers" START 10 INCREMENT 5; CREATE SEQUENCE unused START 7; CREATE SEQUENCE down INCREMENT -1;
      CREATE SCHEMA shop; CREATE SEQUENCE shop.turns MAXVALUE 3 CYCLE;
      CREATE TABLE "Items" (id int PRIMARY KEY DEFAULT nextval('numbers'), name text, turn int DEFAULT nextval('shop.turns'));
      INSERT INTO "Items" (name) VALUES ('a'), ('b'); SELECT nextval('down')`);
    duckdb.closeSync();
    instance.closeSync();

    await using(startDuckgres({ file_persistence: true }, { folder }), async (source) => {
      await script(source, `INSERT INTO "Items" (name) VALUES ('c')`);
      const dump = await printed(source, 'pg_dump', []);
      const goOn = `
        SELECT sequencename, increment_by, max_value, cycle, last_value FROM pg_sequences ORDER BY 1;
        INSERT INTO "Items" (name) VALUES ('d') RETURNING *; SELECT nextval('unused'), nextval('down'::regclass);
        \\d "Items"`;
      const outputs = [];
      for (const target of [servers.PostgreSQL, servers.duckgres])
        outputs.push(await script(target, dump).then(() => script(target, goOn)));
      expect(outputs[0]).toMatch(/25 \| d +\| +1\n.* 7 \| +-2\n/s);
      expect([outputs[1], await script(source, goOn)]).toEqual([outputs[0], outputs[0]]);
    });
  });
});
