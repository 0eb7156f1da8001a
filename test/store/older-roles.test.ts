import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { EXTENSIONS } from '../support/services.mjs';
import { outcome, rows } from '../support/sql.mjs';

const SAMPLE = path.join(import.meta.dirname, 'samples/roles');
const USERS = { postgres: { password: 'postgres', superuser: true } };
const RIGHTS = `
  SELECT has_table_privilege('ana', 'pay', 'SELECT'), has_database_privilege('ana', 'postgres', 'CREATE'), rolconfig
  FROM pg_roles WHERE rolname = 'ana'`;

/** Gives what starts a server on a copy of the sample's files, stopping the one before. */
function serversOn(names, config) {
  const folder = scratchFolder();
  const data = path.join(folder, 'data');
  fs.cpSync(SAMPLE, data, { recursive: true });
  for (const name of names)
    fs.writeFileSync(path.join(data, name), gunzipSync(fs.readFileSync(`${SAMPLE}/${name}.gz`)));
  let server;
  onTestFinished(() => server.stop().then(() => fs.rmSync(folder, { recursive: true })));
  return async () => {
    await server?.stop();
    server = await startDuckgres({ users: USERS, ...config }, { folder });
    return server;
  };
}

test("the roles in a user's file are taken over, and one that is dropped stays so", async () => {
  const start = serversOn(['postgres.duckdb'], { file_persistence: true });
  const admin = await (await start()).connect();
  expect(await rows(admin, RIGHTS)).toEqual([[true, true, ['lock_timeout=7s']]]);
  await admin.query('DROP ROLE ana');
  expect(await rows(await (await start()).connect(), RIGHTS)).toEqual([]);
});

describeNeeding(EXTENSIONS, "the roles in a lake's records", () => {
  test('log in as before, and hold in a new database', async () => {
    const server = await serversOn(['lake.sqlite', 'lake.sqlite-logins'], { lake: true })();
    const login = { user: 'ana', password: 'sample' };
    const ana = await server.connect(login);
    expect(await rows(ana, RIGHTS)).toEqual([[true, true, ['lock_timeout=7s']]]);
    expect(await rows(ana, 'TABLE pay')).toEqual([[1]]);
    await (await server.connect()).query('CREATE DATABASE shop OWNER readers');
    expect(await outcome(await server.connect({ ...login, database: 'shop' }), 'CREATE TABLE pay ()')).toBe('ok');
  }, 120_000);
});
