// What a server must not assume about the machine and the programs around it.

import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { usableCores } from '../../src/config/machine.js';
import { describeNeeding } from '../support/needs.mjs';
import { accepts, eventually, findProgram, run, scratchFolder } from '../support/process.mjs';
import { column, failure } from '../support/queries.mjs';
import { startDuckgres } from '../support/server.mjs';

function scratch() {
  const folder = scratchFolder();
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

async function started(config, options) {
  const server = await startDuckgres(config, options);
  onTestFinished(() => server.stop());
  return server;
}

test("it serves with a closed log, a long and then emptied temporary folder, a month's timeout and Kubernetes' variables", async () => {
  const temporary = path.join(scratch(), 'long'.repeat(30));
  fs.mkdirSync(temporary);
  const env = { TMPDIR: temporary, DUCKGRES_PORT: 'tcp://10.0.0.1:5432' };
  const users = { postgres: 'postgres', 'a?b=c': 'postgres' };
  const server = await started({ login_timeout: '720h', file_persistence: true, data_dir: '~/kept', users }, { env });
  const first = await server.connect();
  server.process.stderr.destroy();
  expect(await failure(server.connect({ password: 'wrong' }))).toBe('28P01');
  for (const name of fs.readdirSync(temporary)) fs.rmSync(path.join(temporary, name), { recursive: true });
  for (const client of [first, await server.connect(), await server.connect({ user: 'a?b=c' })])
    expect(await column(client, 'SELECT 1')).toEqual([1]);
  expect(fs.readdirSync(path.join(server.folder, 'kept'))).toEqual(
    expect.arrayContaining(['postgres.duckdb', 'a..3fb=c.duckdb']),
  );
});

test('a user whose socket was cleaned away can log in again', async () => {
  const temporary = scratch();
  const server = await started({}, { env: { TMPDIR: temporary } });
  await (await server.connect()).query('CREATE TABLE t AS SELECT 7 AS n');
  for (const name of fs.readdirSync(temporary)) fs.rmSync(path.join(temporary, name), { recursive: true });
  expect(await column(await server.connect(), 'SELECT n FROM t')).toEqual([7]);
});

test('under npm, the two signals of one Ctrl-C are one', async () => {
  const server = await started({}, { env: { npm_lifecycle_event: 'start' } });
  const [client, watcher] = [await server.connect(), await server.connect()];
  const running = client.query('SELECT pg_sleep(1.5)');
  await eventually(
    async () => (await column(watcher, "SELECT 1 FROM pg_stat_activity WHERE state = 'active'")).length > 1,
  );
  server.process.kill('SIGINT');
  await eventually(async () => !(await accepts(server.port)));
  server.process.kill('SIGINT');
  expect(await failure(running)).toBe('no error');
  expect(await server.exited).toEqual([0, null]);
});

test.each([
  [{ 'cpu.max': '50000 100000' }, true],
  [{ 'cpu/cpu.cfs_quota_us': '100000', 'cpu/cpu.cfs_period_us': '100000' }, true],
  [{ 'cpu.max': 'max 100000' }, false],
  [{ 'cpu/cpu.cfs_quota_us': '-1', 'cpu/cpu.cfs_period_us': '100000' }, false],
])("a container's CPU quota limits the threads: %j", (files, isLimited) => {
  const cgroup = scratch();
  fs.mkdirSync(path.join(cgroup, 'cpu'));
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(cgroup, name), `${text}\n`);
  expect(usableCores(cgroup)).toBe(isLimited ? 1 : usableCores(scratch()));
});

test.runIf(process.platform === 'linux')(
  'a data folder is refused while a server in another container holds it',
  async () => {
    const data = scratch();
    const holder = net.createServer((socket) => socket.destroy()).listen(path.join(data, '.duckgres.lock'));
    await once(holder, 'listening');
    onTestFinished(() => holder.close());
    await expect(started({ file_persistence: true, data_dir: data })).rejects.toThrow(/in use by another duckgres/);
  },
);

test('tls.required: remote lets a loopback client do without TLS, but not send its password in the clear', async () => {
  const server = await started({ tls: { required: 'remote' }, auth_method: 'password', idle_timeout: '90s' });
  const client = await server.connect({ ssl: false });
  expect(client.saslSession).toBeNull();
  expect(await column(client, 'SHOW idle_session_timeout')).toEqual(['90s']);
  expect(await failure(server.connect({ ssl: false, password: 'wrong' }))).toBe('28P01');
});

describeNeeding(
  { psql: findProgram('psql'), openssl: findProgram('openssl') },
  'psql logs in with a certificate signed by',
  () => {
    test.each([
      ['RSA-PSS with SHA-384', '-newkey rsa:2048 -sha384 -sigopt rsa_padding_mode:pss', 'require'],
      ['Ed25519', '-newkey ed25519', 'prefer'],
    ])('%s', async (_, options, binding) => {
      const folder = scratch();
      const request = `req -x509 ${options} -nodes -subj /CN=localhost -keyout key -out cert`;
      expect(await run('openssl', request.split(' '), { cwd: folder })).toMatchObject({ code: 0 });
      const server = await started({ tls: { cert: 'cert', key: 'key' } }, { folder });
      expect(await server.psql([`channel_binding=${binding}`, '-Atc', 'SELECT 1'])).toMatchObject({ stdout: '1\n' });
    });
  },
);
