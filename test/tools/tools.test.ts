import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { CACHE, findProgram } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { dbtBuild, here, printed, script, TOOLS, tool } from './pair.mjs';

const JDBC = path.join(CACHE, 'drivers/jdbc');

const DESCRIBED = [
  '\\dn',
  '\\dt',
  '\\dt sales.*',
  '\\dv',
  '\\dm',
  '\\di',
  '\\ds',
  '\\dT',
  '\\dT+',
  '\\df',
  '\\d',
  '\\dp books',
]
  .concat(
    ['authors', 'books', 'sales.orders', 'tickets', 'authors_id_seq', 'books_title', 'long_books', 'book_count'].map(
      (name) => `\\d ${name}`,
    ),
  )
  .concat(['\\d+ books', '\\d+ sales.orders', '\\sf with_tax']);

/** Their answers are ours alone: sizes, the one database and role, and objects that we have none of. */
const RUN_ONLY =
  '\\l \\l+ \\dt+ \\du \\dx \\dD \\dy \\dd \\dE \\dRp \\db \\dA \\do \\dn+ \\di+ \\df+ \\dconfig \\d+_long_books'.split(
    ' ',
  );

// What psql asks when Tab is pressed after "FROM bo" and after "books WHERE t".
const COMPLETIONS = `
  SELECT c.relname, NULL::pg_catalog.text FROM pg_catalog.pg_class c WHERE c.relkind IN ('r', 'S', 'v', 'm', 'f', 'p') AND (c.relname) LIKE 'bo%' AND pg_catalog.pg_table_is_visible(c.oid)
    AND c.relnamespace <> (SELECT oid FROM pg_catalog.pg_namespace WHERE nspname = 'pg_catalog')
  UNION ALL SELECT NULL::pg_catalog.text, n.nspname FROM pg_catalog.pg_namespace n WHERE n.nspname LIKE 'sa%' AND n.nspname NOT LIKE E'pg\\\\_%' ORDER BY 1 LIMIT 1000;
  SELECT a.attname, NULL::pg_catalog.text FROM pg_catalog.pg_attribute a, pg_catalog.pg_class c WHERE c.oid = a.attrelid AND a.attnum > 0 AND NOT a.attisdropped
    AND (a.attname) LIKE 't%' AND c.relname = 'books' AND pg_catalog.pg_table_is_visible(c.oid) ORDER BY 1 LIMIT 1000;`;

describeNeeding({ 'PostgreSQL 15': INITDB, psql: findProgram('psql') }, 'tools', () => {
  let ours, postgres;
  beforeAll(async () => {
    [ours, postgres] = await Promise.all([startDuckgres(), startPostgres()]);
    for (const server of [ours, postgres]) await script(server, fs.readFileSync(here('schema.sql'), 'utf8'));
  });
  afterAll(() => Promise.all([ours?.stop(), postgres?.stop()]));

  async function expectSame(work) {
    const [want, got] = await Promise.all([work(postgres), work(ours)]);
    expect(want).not.toBe('');
    expect(got.split('\n')).toEqual(want.split('\n'));
  }

  test.each([...DESCRIBED, COMPLETIONS])('psql shows what PostgreSQL shows for %s', (command) =>
    expectSame((server) => script(server, command)),
  );

  test.each(RUN_ONLY)('psql runs %s', async (command) => {
    const title = async (server) => (await script(server, command.replace('_', ' '))).split('\n')[0].trim();
    expect(await title(ours)).toBe(await title(postgres));
  });

  test('Knex migrates and introspects', () =>
    expectSame((server) => printed(server, process.execPath, [here('with-knex.mjs')])));

  describeNeeding({ 'scripts/setup/drivers.sh': fs.existsSync(JDBC) }, 'JDBC', () => {
    test('DatabaseMetaData', () =>
      expectSame(async (server) =>
        (await printed(server, 'java', ['-cp', `${JDBC}/*`, here('JdbcMetadata.java')])).replace(
          /^(catalog: \[template|schema: \[pg_toast).*\n/gm,
          '',
        ),
      ));
  });

  describeNeeding(TOOLS, 'Python tools', () => {
    test.each(['odbc', 'sqlalchemy', 'django'])('%s', (name) =>
      expectSame((server) => printed(server, tool('python'), [here(`with_${name}.py`)])),
    );
    test('dbt builds a project twice', () => expectSame(dbtBuild), 120_000);
  });
});
