import fs from 'node:fs';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { findProgram } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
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
});
