import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { serialize } from 'pg-protocol';
import { expect, onTestFinished, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { eventually, findProgram, run, scratchFolder } from '../support/process.mjs';
import { column, ENDLESS, failure } from '../support/queries.mjs';
import { rawClient } from '../support/raw-client.mjs';
import { childrenOf, isRunning, observed, residentMegabytes, startObserved } from './observe.mjs';

const users = { postgres: 'postgres', other: 'postgres' };
const OTHER = { user: 'other' };
const KILL_ROUNDS = Number(process.env.DUCKGRES_KILL_ROUNDS ?? 10);

function keptFolder() {
  const folder = scratchFolder();
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

test("a user's connections share data that no other user sees", async () => {
  const server = await observed({ users });
  await server.psql(['-c', 'CREATE TABLE mine AS SELECT 1 AS n']);
  expect(await column(await server.connect(), 'SELECT n FROM mine')).toEqual([1]);
  expect(await failure((await server.connect(OTHER)).query('SELECT n FROM mine'))).toBe('42P01');
  expect(await server.metric('tenants_alive')).toBe(2);
});

test('a file-backed tenant checkpoints and exits after its last client, and a login meanwhile succeeds', async () => {
  const server = await observed({ file_persistence: true });
  const file = path.join(server.folder, 'data/postgres.duckdb');
  await server.psql(['-c', 'CREATE TABLE kept AS SELECT 1 AS n']);
  expect(fs.statSync(file).mode & 0o777).toBe(0o600);
  // The checkpoint, which removes the log, is the last thing that the tenant does.
  while (fs.existsSync(`${file}.wal`)) await sleep(1);
  expect(await column(await server.connect(), 'SELECT n FROM kept')).toEqual([1]);
  expect([await server.metric('tenants_alive'), await server.metric('tenant_restarts_total')]).toEqual([1, 0]);
});

test('a tenant that dies costs its own clients a FATAL, and others nothing', async () => {
  const server = await observed({ users });
  const raw = await rawClient(server);
  const [tenant] = await childrenOf(server);
  const other = await server.connect(OTHER);
  process.kill(tenant, 'SIGKILL');
  expect(await raw.until('error')).toMatchObject([{ severity: 'FATAL', code: '57P02' }]);
  expect(await column(other, 'SELECT 1')).toEqual([1]);
  await eventually(async () => (await server.metric('tenant_restarts_total')) === 1);
  expect(await column(await server.connect(), 'SELECT 1')).toEqual([1]);
});

test(`every acknowledged commit outlives ${KILL_ROUNDS} kills of the tenant or the gateway`, async () => {
  const folder = keptFolder();
  const start = () => startObserved({ file_persistence: true }, { folder, env: { TMPDIR: folder } });
  let server = await start();
  onTestFinished(() => server.stop());
  await server.psql(['-c', 'CREATE TABLE log (id int)']);
  const acknowledged = [];
  let next = 0;
  for (let round = 1; round <= KILL_ROUNDS; round++) {
    const client = await server.connect();
    const children = await childrenOf(server);
    const before = acknowledged.length;
    const writing = (async () => {
      for (;;) {
        const id = next++;
        await client.query(`BEGIN; INSERT INTO log VALUES (${id}); INSERT INTO log VALUES (${id}); COMMIT`);
        acknowledged.push(id);
      }
    })().catch(() => {});
    await eventually(() => acknowledged.length > before);
    if (round % 5 === 0) {
      await server.stop('SIGKILL');
      for (const child of children) await eventually(async () => !(await isRunning(child)));
      server = await start();
    } else process.kill(children[0], 'SIGKILL');
    await writing;
  }
  const client = await server.connect();
  expect(await column(client, 'SELECT id FROM log')).toEqual(expect.arrayContaining(acknowledged));
  expect(await column(client, 'SELECT id FROM log GROUP BY id HAVING count(*) <> 2')).toEqual([]);
}, 300_000);

test('a corrupt database file is refused and left untouched', async () => {
  const server = await observed({ users, file_persistence: true });
  const file = path.join(server.folder, 'data/postgres.duckdb');
  const garbage = Buffer.alloc(20_000, 'not a database');
  fs.writeFileSync(file, garbage);
  await expect(server.connect()).rejects.toMatchObject({
    severity: 'FATAL',
    message: expect.stringContaining('not a valid DuckDB database'),
  });
  expect(fs.readFileSync(file).equals(garbage)).toBe(true);
  expect(await column(await server.connect(OTHER), 'SELECT 1')).toEqual([1]);
});

describeNeeding({ prlimit: findProgram('prlimit') }, "when a tenant's files cannot grow", () => {
  const FILL = 'INSERT INTO t SELECT md5(g::text) FROM generate_series(1, 50000) g';
  const limitFiles = (pid) => run('prlimit', ['--pid', String(pid), '--fsize=20000']);

  test('a commit fails whole, and a failed checkpoint, which poisons DuckDB, ends only that tenant', async () => {
    const server = await observed({ users, file_persistence: true });
    const client = await server.connect();
    const [tenant] = await childrenOf(server);
    const other = await server.connect(OTHER);
    await client.query("CREATE TABLE t AS SELECT 'kept' AS note");
    await limitFiles(tenant);
    expect(await failure(client.query(FILL))).toMatch(/^5[38]/);
    expect(await column(client, 'SELECT note FROM t')).toEqual(['kept']);
    expect(await failure(client.query('CHECKPOINT'))).not.toBe('no error');
    await eventually(async () => (await server.metric('tenant_restarts_total')) === 1);
    expect(await column(await server.connect(), 'SELECT note FROM t')).toEqual(['kept']);
    expect(await column(other, 'SELECT 1')).toEqual([1]);
  });
});

test('a query that runs out of memory fails alone', async () => {
  const client = await (await observed({ memory_limit: '32MB' })).connect();
  const greedy = 'SELECT cardinality(array_agg(g)) FROM generate_series(1, 100000000) g';
  expect(await failure(client.query(greedy))).toBe('53200');
  expect(await failure(client.query('SELECT generate_series(1, 4000000000)'))).toBe('54000');
  if (findProgram('prlimit')) expect(await failure(client.query('SELECT len(range(2000000000))'))).toBe('53200');
  expect(await column(client, 'SELECT 1')).toEqual([1]);
});

test('twenty endless queries hold up neither a login nor a short query', async () => {
  const server = await observed({ shutdown_timeout: '0' });
  const busy = await Promise.all(Array.from({ length: 20 }, () => server.connect()));
  for (const client of busy) failure(client.query(ENDLESS));
  const client = await server.connect();
  const active = "SELECT count(*) FROM pg_stat_activity WHERE state = 'active'";
  await eventually(async () => (await column(client, active))[0] === '21');
  expect(await column(await server.connect(), 'SELECT 1')).toEqual([1]);
});

test('a huge result waits for a slow client, and a late error is not a short result', async () => {
  const server = await observed({ shutdown_timeout: '0' });
  const raw = await rawClient(server);
  const processes = [server.process.pid, (await childrenOf(server))[0]];
  const memory = async () => (await Promise.all(processes.map(residentMegabytes))).reduce((a, b) => a + b);
  const before = await memory();
  raw.socket.pause();
  raw.send(serialize.query("SELECT g, repeat('x', 100) FROM generate_series(1, 50000000) g"));
  await eventually(async () => {
    const sent = await server.metric('sent_bytes_total');
    await sleep(300);
    return sent > 100_000 && sent === (await server.metric('sent_bytes_total'));
  });
  expect((await memory()) - before).toBeLessThan(100);
  raw.socket.destroy();
  const late = await server.psql(['-c', 'SELECT 1 / (1000001 - g) FROM generate_series(1, 2000000) g']);
  expect(late).toMatchObject({ stdout: '', stderr: 'ERROR:  division by zero\n' });
});
