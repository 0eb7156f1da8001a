import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CATALOGS, newLake } from '../../support/lakes.mjs';
import { describeNeeding } from '../../support/needs.mjs';
import { INITDB, startPostgres } from '../../support/postgres.mjs';
import { findProgram } from '../../support/process.mjs';
import { here, printed, script, TOOLS, tool } from '../../tools/pair.mjs';

const SET_UP = `
  CREATE USER analyst PASSWORD 'postgres' CREATEROLE; CREATE USER dashboard PASSWORD 'postgres';
  CREATE USER backup PASSWORD 'postgres' IN ROLE pg_read_all_data;
  CREATE SCHEMA mart AUTHORIZATION analyst; CREATE SCHEMA shut; GRANT USAGE ON SCHEMA mart TO dashboard;
  CREATE TABLE shut.pay (id int PRIMARY KEY, note text); INSERT INTO shut.pay VALUES (1, 'confidential');
  CREATE FUNCTION shut.f(a int) RETURNS int LANGUAGE sql AS 'SELECT a'; REVOKE EXECUTE ON FUNCTION shut.f FROM PUBLIC;`;

const AS_ANALYST = `
  CREATE TABLE mart.client (id serial PRIMARY KEY, name text CHECK (name <> ''), card text);
  CREATE TABLE mart.sale (client int REFERENCES mart.client, amount numeric(8,2));
  CREATE TABLE mart.draft (n int UNIQUE);
  INSERT INTO mart.client (name, card) VALUES ('Ada', '1234'); INSERT INTO mart.sale VALUES (1, 2.50);
  CREATE VIEW mart.total AS SELECT sum(amount) AS amount FROM mart.sale;
  CREATE FUNCTION mart.trim_name() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN NEW.name := trim(NEW.name); RETURN NEW; END$$;
  CREATE TRIGGER trim_name BEFORE INSERT ON mart.client FOR EACH ROW EXECUTE FUNCTION mart.trim_name();
  GRANT SELECT ON mart.total, mart.sale TO dashboard; GRANT SELECT (id, name) ON mart.client TO dashboard;
  ALTER DEFAULT PRIVILEGES IN SCHEMA mart GRANT SELECT ON TABLES TO dashboard;`;

const OWN_SCHEMAS = "IN ('mart', 'shut')";

/** What a BI tool asks, to offer only what its account can read. */
const BROWSING = `
  SELECT schema_name FROM information_schema.schemata WHERE schema_name ${OWN_SCHEMAS} ORDER BY 1;
  SELECT table_name, table_type FROM information_schema.tables WHERE table_schema ${OWN_SCHEMAS} ORDER BY 1;
  SELECT table_name, column_name FROM information_schema.columns WHERE table_schema ${OWN_SCHEMAS} ORDER BY 1, ordinal_position;
  SELECT table_name, view_definition IS NULL FROM information_schema.views WHERE table_schema ${OWN_SCHEMAS} ORDER BY 1;
  SELECT table_name, constraint_type FROM information_schema.table_constraints WHERE table_schema ${OWN_SCHEMAS} ORDER BY 1, 2;
  SELECT table_name, column_name FROM information_schema.key_column_usage WHERE table_schema ${OWN_SCHEMAS} ORDER BY 1, 2;
  SELECT sequence_name FROM information_schema.sequences WHERE sequence_schema ${OWN_SCHEMAS} ORDER BY 1;
  SELECT routine_name FROM information_schema.routines WHERE routine_schema ${OWN_SCHEMAS} ORDER BY 1;
  SELECT trigger_name FROM information_schema.triggers WHERE trigger_schema ${OWN_SCHEMAS} ORDER BY 1;
  SELECT table_name, grantee, privilege_type FROM information_schema.role_table_grants WHERE table_schema ${OWN_SCHEMAS} ORDER BY 1, 2, 3;
  SELECT relname, has_table_privilege(c.oid, 'SELECT'), has_any_column_privilege(c.oid, 'SELECT'), has_schema_privilege(n.oid, 'USAGE')
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname ${OWN_SCHEMAS} AND relkind IN ('r', 'v') ORDER BY 1;
  SELECT sequencename, last_value FROM pg_sequences ORDER BY 1;
  SELECT count(*) FROM pg_stats WHERE tablename = 'pay';
  SELECT * FROM mart.total;`;

const LISTINGS = [
  '\\dp mart.*',
  '\\du analyst|dashboard|backup',
  '\\dn+ mart',
  '\\ddp',
  '\\dt mart.*',
  '\\d mart.client',
  '\\df mart.*',
].join('\n');

const as = (server, user) => ({ ...server, env: () => server.env({ user }) });

const NEEDS = { ...CATALOGS.SQLite, 'PostgreSQL 15': INITDB, pg_dump: findProgram('pg_dump'), ...TOOLS };

describeNeeding(NEEDS, 'real clients, as roles that are not superusers', () => {
  let lake, ours, theirs;
  beforeAll(async () => {
    lake = await newLake('SQLite');
    const users = { postgres: { password: 'postgres', superuser: true } };
    [ours, theirs] = await Promise.all([
      lake.start({ users, ducklake: { enforce_constraints: true } }),
      startPostgres(),
    ]);
    for (const server of [ours, theirs]) {
      await script(server, SET_UP);
      await script(as(server, 'analyst'), AS_ANALYST);
    }
  });
  afterAll(() => Promise.all([lake?.stop(), theirs?.stop()]));

  test.each(['dashboard', 'analyst', 'backup'])(
    "psql's listings and a BI tool's queries show %s what PostgreSQL does",
    async (user) => {
      for (const input of [LISTINGS, BROWSING])
        expect.soft(await script(as(ours, user), input)).toBe(await script(as(theirs, user), input));
    },
  );

  test('pg_dump works with pg_read_all_data, and not without', async () => {
    const dump = await printed(as(ours, 'backup'), 'pg_dump', ['-n', 'mart', '-n', 'shut']);
    const contents = `${LISTINGS}\nTABLE shut.pay; TABLE mart.client; SELECT nextval('mart.client_id_seq');`;
    await script(theirs, 'CREATE DATABASE restored');
    const restored = { env: () => theirs.env({ database: 'restored' }) };
    await script(restored, dump);
    expect(await script(restored, contents)).toBe(await script(theirs, contents));
    await expect(printed(as(ours, 'dashboard'), 'pg_dump', [])).rejects.toThrow(/permission denied/);
  });

  test("dbt's grants are given, kept through a rebuild, and taken back", { timeout: 240_000 }, async () => {
    const project = path.join(lake.folder, 'project');
    fs.cpSync(here('dbt'), project, { recursive: true });
    const settings = fs.readFileSync(path.join(project, 'dbt_project.yml'), 'utf8');
    const build = (grantee) => {
      fs.writeFileSync(path.join(project, 'dbt_project.yml'), `${settings}    +grants: { select: [${grantee}] }\n`);
      const env = { DO_NOT_TRACK: '1', DBT_PROFILES_DIR: project };
      return printed(as(ours, 'analyst'), tool('dbt'), ['build', '--no-version-check'], { cwd: project, env });
    };
    const readers = `SELECT string_agg(table_name || ' ' || grantee, ', ' ORDER BY table_name) FROM information_schema.table_privileges
      WHERE table_schema = 'shop' AND grantee <> 'analyst'`;
    await script(ours, 'GRANT CREATE ON DATABASE postgres TO analyst');
    expect(await build('dashboard')).toContain('PASS=7');
    await script(as(ours, 'analyst'), 'GRANT USAGE ON SCHEMA shop TO dashboard');
    expect(await script(as(ours, 'dashboard'), 'TABLE shop.totals; TABLE shop.sales; TABLE shop.ledger')).toMatch(
      /Ada +\| 17.75/,
    );
    expect(await build('backup')).toContain('PASS=7');
    expect(await script(ours, readers)).toContain('ledger backup, sales backup, totals backup\n');
    await expect(script(as(ours, 'dashboard'), 'TABLE shop.ledger')).rejects.toThrow(
      /permission denied for table ledger/,
    );
  });
});
