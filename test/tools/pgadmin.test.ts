import fs from 'node:fs';
import { expect } from 'vitest';
import { describeCompared, using } from './compared.mjs';
import { here, script } from './pair.mjs';
import { CHROMIUM, PGADMIN, startPgAdmin } from './pgadmin/start.mjs';
import { browse, drawPlan, editRows, keepTreeClosed, register, select, shownSql } from './pgadmin/steps.mjs';

const KINDS =
  `catalog check_constraint column database domain domain_constraints extension foreign_key function index language mview partition
  primary_key procedure role rule schema sequence server table tablespace trigger trigger_function type unique_constraint view`.split(
    /\s+/,
  );

/** These hold only the system's own objects, which differ. A lake also has the schema `private`, and the user `bo`. */
const UNOPENED = /\/(Casts|Catalogs\/.*|Schemas\/(extensions|private))$/;
const UNCOMPARED = /\/(Catalogs\/.*|Schemas\/private|pg_\w+|Group Roles\/(postgres|bo)|Databases\/postgres)$|^$/;

/** Some builds of PostgreSQL give every column an option of their own, `pg_attver`. */
const plainSql = (sql) =>
  sql
    .replace(/ALTER TABLE [^;]*SET \(pg_attver=\d+\);/g, '')
    .replace(/\n\s*\n/g, '\n')
    .trim();

async function usePgAdmin(pgAdmin, server) {
  const page = await pgAdmin.open();
  await keepTreeClosed(page);
  await register(page, 'shop', server);
  await select(page, ['Servers', 'shop', 'Databases', 'postgres', 'Schemas', 'public', 'Tables', 'authors']);
  const output = [plainSql(await shownSql(page))];

  const objects = Object.entries(await browse(page, 'shop', UNOPENED));
  expect(objects.map(([, { type }]) => type)).toEqual(expect.arrayContaining(KINDS));
  expect(objects.flatMap(([path, { failures }]) => failures.map((failure) => `${path}: ${failure}`))).toEqual([]);
  const compared = objects.filter(([path]) => !UNCOMPARED.test(path)).sort(([a], [b]) => (a < b ? -1 : 1));
  output.push(...compared.map(([path, { sql = '' }]) => `${path}\n${plainSql(sql)}`));

  await editRows(page);
  output.push(await script(server, 'SELECT id, name, mood FROM authors ORDER BY id; SELECT id FROM books'));

  const labels = await drawPlan(
    page,
    'SELECT name, count(*) FROM authors JOIN books ON authors.id = author_id GROUP BY name ORDER BY 2',
  );
  expect(labels).toEqual(expect.arrayContaining(['books', 'Sort', 'Aggregate']));
  return output.join('\n');
}

const NEEDS = { 'scripts/setup/pgadmin.sh': fs.existsSync(PGADMIN) && CHROMIUM };

// The page has timers of its own, which a busy machine can upset. So it gets a second try.
describeCompared(
  'pgAdmin',
  NEEDS,
  /CREATE OR REPLACE TRIGGER trims.*Ada O'Neill/s,
  async (server) => {
    for (const file of ['schema.sql', 'pgadmin/objects.sql']) await script(server, fs.readFileSync(here(file), 'utf8'));
    return using(startPgAdmin(), (pgAdmin) => usePgAdmin(pgAdmin, server));
  },
  { retry: 1 },
);
