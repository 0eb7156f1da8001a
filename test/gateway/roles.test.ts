import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { outcome, rows } from '../support/sql.mjs';

const USERS = { postgres: { password: 'postgres', superuser: true }, bo: 'postgres' };

/** A server without a lake, whose `restart` keeps its folder. */
async function serverWith(config) {
  const folder = scratchFolder();
  const start = () => startDuckgres({ rate_limit: { max_failed_attempts: 0 }, ...config }, { folder });
  let server = await start();
  onTestFinished(() => server.stop().then(() => fs.rmSync(folder, { recursive: true })));
  return {
    data: path.join(folder, 'data'),
    connect: (login) => server.connect(login),
    logIn: (login) =>
      server.connect(login).then(
        (client) => client.end().then(() => 'ok'),
        ({ code }) => code,
      ),
    async restart(signal) {
      await server.stop(signal);
      server = await start();
    },
  };
}

test('roles and logins are common to the server, follow their transaction, and outlast a crash', async () => {
  const server = await serverWith({ file_persistence: true, users: USERS });
  const [admin, bo] = [await server.connect(), await server.connect({ user: 'bo' })];
  const made = "SELECT rolname FROM pg_roles WHERE rolname IN ('ana', 'undone') ORDER BY 1";
  await admin.query("BEGIN; CREATE USER ana PASSWORD 'first-secret'; SAVEPOINT s; CREATE ROLE undone; ROLLBACK TO s");
  expect([await rows(admin, made), await rows(bo, made)]).toEqual([[['ana']], []]);
  await admin.query('COMMIT');
  expect(await rows(bo, made)).toEqual([['ana']]);
  const failsAtCommit =
    'CREATE TABLE d (n int UNIQUE INITIALLY DEFERRED); INSERT INTO d VALUES (1), (1); CREATE ROLE undone';
  expect(await outcome(admin, failsAtCommit)).toBe('23505');
  expect([await rows(admin, made), await rows(bo, made)]).toEqual([[['ana']], [['ana']]]);

  const login = { user: 'ana', password: 'first-secret' };
  const ana = await server.connect(login);
  await ana.query('CREATE TABLE diary AS SELECT 1 AS n');
  for (const client of [ana, bo])
    for (const sql of [
      'CREATE ROLE x',
      'ALTER ROLE ana SUPERUSER',
      'GRANT postgres TO ana',
      'SET ROLE postgres; DROP ROLE ana',
    ])
      expect([sql, await outcome(client, sql)]).toEqual([sql, '42501']);
  expect(await outcome(bo, "SET ROLE ana; ALTER ROLE ana PASSWORD 'taken'")).toBe('42501');
  expect(await outcome(bo, "SET ROLE ana; ALTER ROLE ana SET work_mem = '1MB'")).toBe('42501');
  expect(await outcome(ana, 'CREATE DATABASE mine')).toBe('42501');

  await server.restart('SIGKILL');
  expect(await rows(await server.connect(login), 'TABLE diary')).toEqual([[1]]);
  for (const file of ['cluster.json', 'logins.json']) {
    expect(fs.readFileSync(path.join(server.data, file), 'utf8')).not.toContain('first-secret');
    expect(fs.statSync(path.join(server.data, file)).mode & 0o777).toBe(0o600);
  }
  const again = await server.connect();
  await again.query('DROP USER ana');
  expect(await server.logIn(login)).toBe('28P01');
  await again.query("CREATE USER ana PASSWORD 'first-secret'");
  expect(await outcome(await server.connect(login), 'TABLE diary')).toBe('42P01');
}, 120_000);

test('a superuser makes a private database for its owner, and nobody else reaches it', async () => {
  const server = await serverWith({ file_persistence: true, users: USERS });
  const [admin, bo] = [await server.connect(), await server.connect({ user: 'bo' })];
  await admin.query("CREATE USER app PASSWORD 'postgres'");
  await admin.query('CREATE DATABASE draft OWNER app CONNECTION LIMIT 1');
  await admin.query('ALTER DATABASE draft RENAME TO shop');
  await admin.query(
    "ALTER DATABASE shop SET lock_timeout = '1s'; ALTER ROLE app IN DATABASE shop SET lock_timeout = '2s'",
  );
  expect(await outcome(admin, "ALTER DATABASE shop SET timezone = 'nowhere'")).toBe('22023');
  expect(await outcome(admin, 'DROP ROLE app')).toBe('2BP01');
  expect(await outcome(bo, 'CREATE DATABASE trap OWNER app')).toBe('42501');
  expect(await outcome(bo, 'DROP DATABASE shop')).toBe('3D000');
  const login = { user: 'app', database: 'shop' };
  const [app, inside] = [await server.connect(login), await server.connect({ database: 'shop' })];
  await inside.query('CREATE TABLE stock AS SELECT 5 AS n');
  expect(await rows(app, "SELECT n, current_setting('lock_timeout') FROM stock")).toEqual([[5, '2s']]);
  expect(await rows(inside, 'SHOW lock_timeout')).toEqual([['1s']]);
  expect(await rows(app, "SELECT query FROM pg_stat_activity WHERE usename = 'postgres'")).toEqual([
    ['<insufficient privilege>'],
  ]);
  expect(await outcome(await server.connect({ user: 'bo', database: 'shop' }), 'TABLE stock')).toBe('42P01');
  expect(await server.logIn(login)).toBe('53300');
  await server.restart('SIGKILL');
  expect(await rows(await server.connect(login), 'TABLE stock')).toEqual([[5]]);
  const again = await server.connect();
  await again.query('ALTER DATABASE shop ALLOW_CONNECTIONS false IS_TEMPLATE true');
  expect(await server.logIn({ database: 'shop' })).toBe('55000');
  expect(await outcome(again, 'DROP DATABASE shop')).toBe('42809');
}, 120_000);

test('a server in memory keeps its roles once one has a password, and never its databases', async () => {
  const server = await serverWith({});
  await (await server.connect()).query('CREATE ROLE readers');
  expect(fs.existsSync(server.data)).toBe(false);
  await server.restart();
  const admin = await server.connect();
  await admin.query("CREATE ROLE readers; CREATE USER ana PASSWORD 'postgres' IN ROLE readers");
  await admin.query('CREATE DATABASE shop OWNER ana');
  await server.restart();
  const ana = await server.connect({ user: 'ana' });
  expect(await rows(ana, 'SELECT roleid::regrole::text FROM pg_auth_members')).toEqual([['readers']]);
  expect(await rows(ana, 'SELECT datname FROM pg_database')).toEqual([['postgres']]);
}, 120_000);
