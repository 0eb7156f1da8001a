import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CATALOGS, newLake } from '../support/lakes.mjs';
import { describeNeeding } from '../support/needs.mjs';

const CONFIG = {
  users: { postgres: { password: 'postgres', superuser: true }, bo: 'postgres' },
  slow_query_threshold: '1ms',
  rate_limit: { max_failed_attempts: 100 },
};
const codeOf = (work) =>
  work.then(
    () => 'done',
    ({ code }) => code,
  );

for (const [catalog, needs] of Object.entries(CATALOGS)) {
  describeNeeding(needs, `logins made by SQL, in a lake on ${catalog}`, () => {
    let lake, first, other, admin;
    const logIn = (password) => other.connect({ user: 'ana', password });
    beforeAll(async () => {
      lake = await newLake(catalog);
      first = await lake.start(CONFIG);
      other = catalog === 'PostgreSQL' ? await lake.start(CONFIG) : first;
      admin = await first.connect();
    });
    afterAll(() => lake?.stop());

    test('work at once, follow their transaction, and end with the role', async () => {
      await admin.query("CREATE USER ana PASSWORD 'first-secret'; ALTER ROLE ana SET statement_timeout = '90s'");
      await admin.query('CREATE TABLE pay (n int)');
      const ana = await logIn('first-secret');
      expect(
        (await ana.query("SELECT current_user AS name, current_setting('statement_timeout') AS timeout")).rows,
      ).toEqual([{ name: 'ana', timeout: '90s' }]);
      expect(await codeOf(ana.query('SELECT * FROM pay'))).toBe('42501');
      expect(await codeOf(ana.query("CREATE USER friend PASSWORD 'x'"))).toBe('42501');
      expect(await codeOf(ana.query("ALTER USER ana SUPERUSER PASSWORD 'x'"))).toBe('42501');
      expect(await codeOf(admin.query("ALTER USER bo PASSWORD 'x'"))).toBe('42501');
      await ana.query('CREATE TABLE private.diary (n int)');

      await admin.query("BEGIN; ALTER USER ana PASSWORD 'undone'; ROLLBACK");
      expect(await codeOf(logIn('undone'))).toBe('28P01');
      await ana.query("ALTER USER ana PASSWORD 'second-secret'");
      expect(await codeOf(logIn('first-secret'))).toBe('28P01');
      expect(await codeOf(logIn('second-secret'))).toBe('done');
      await admin.query('ALTER USER ana NOLOGIN');
      expect(await codeOf(logIn('second-secret'))).toBe('28000');

      await admin.query('DROP USER ana');
      expect(await codeOf(logIn('second-secret'))).toBe('28P01');
      await admin.query("CREATE USER ana PASSWORD 'third-secret'; GRANT SELECT ON pay TO ana");
      expect(await codeOf(ana.query('SELECT * FROM pay'))).toBe('42501');
      const namesake = await logIn('third-secret');
      expect(await codeOf(namesake.query('SELECT * FROM pay'))).toBe('done');
      expect(await codeOf(namesake.query('SELECT * FROM private.diary'))).toBe('42P01');

      expect((await admin.query("SELECT rolpassword FROM pg_authid WHERE rolname = 'ana'")).rows).toEqual([
        { rolpassword: null },
      ]);
      const stored = catalog === 'SQLite' ? fs.readFileSync(`${lake.folder}/lake.sqlite-logins`, 'utf8') : '';
      expect(first.output() + other.output() + stored).not.toMatch(/(first|second|third)-secret/);
    }, 90_000);
  });
}
