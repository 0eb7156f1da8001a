import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { findProgram } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { EXTENSIONS } from '../support/services.mjs';
import { rows } from '../support/sql.mjs';
import { printed, TOOLS, tool } from '../tools/pair.mjs';

const NEEDS = { ...EXTENSIONS, ...TOOLS, createdb: findProgram('createdb'), setsid: findProgram('setsid') };

for (const [place, config] of Object.entries({ privately: { file_persistence: true }, 'in a lake': { lake: true } })) {
  describeNeeding(NEEDS, `the tools that make roles and databases, ${place}`, () => {
    let server, admin;
    const names = async () => (await rows(admin, 'SELECT datname FROM pg_database ORDER BY 1')).flat();
    /** Without a terminal, the program reads the password from its input. */
    const typing = (password, args, env = {}) =>
      printed(server, 'setsid', ['--wait', ...args], { input: `${password}\n${password}\n`, env });
    beforeAll(async () => {
      server = await startDuckgres(config);
      admin = await server.connect();
    });
    afterAll(() => server?.stop());

    test('createuser, \\password, createdb, dropdb and pg_restore -C', async () => {
      await typing('first', ['createuser', '--pwprompt', 'app']);
      await printed(server, 'createdb', ['--owner', 'app', 'shop', 'for orders']);
      const env = { PGUSER: 'app', PGPASSWORD: 'first', PGDATABASE: 'shop' };
      await typing('second', ['psql', '-X', '-c', '\\password'], env);
      const psql = (...commands) =>
        printed(server, 'psql', ['-XAt', ...commands.flatMap((one) => ['-c', one])], {
          env: { ...env, PGPASSWORD: 'second' },
        });
      await psql("CREATE TABLE orders (id serial PRIMARY KEY, item text); INSERT INTO orders (item) VALUES ('tea')");
      await psql('CREATE SCHEMA s; CREATE VIEW s.v AS TABLE orders; ALTER DATABASE shop SET search_path = s, public');
      const dump = path.join(server.folder, 'shop.dump');
      await printed(server, 'pg_dump', ['-Fc', '-d', 'shop', '-f', dump]);
      await printed(server, 'dropdb', ['shop']);
      expect(await names()).toEqual(['postgres']);
      await printed(server, 'pg_restore', ['-C', '--exit-on-error', '-d', 'postgres', dump]);
      expect(await psql('TABLE v', '\\dt')).toBe('1|tea\npublic|orders|table|app\n');
      expect(await psql('\\l+ shop')).toMatch(/^shop\|app\|UTF8\|C\.UTF-8\|.*\|for orders\n$/);
      await printed(server, 'dropdb', ['shop']);
      await printed(server, 'dropuser', ['app']);
    }, 180_000);

    test("Django's test runner, with two workers, leaves the default database alone", async () => {
      await admin.query('CREATE TABLE precious AS SELECT 1 AS n');
      const script = path.join(import.meta.dirname, 'django_runner.py');
      expect(await printed(server, tool('python'), ['-B', script, '2'])).toContain('Found 2 test(s)');
      expect(await names()).toEqual(['postgres']);
      expect(await rows(admin, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'")).toEqual([['precious']]);
    }, 300_000);
  });
}
