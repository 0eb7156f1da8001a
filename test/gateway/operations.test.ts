import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import path from 'node:path';
import { serialize } from 'pg-protocol';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { loadIdentity } from '../../src/gateway/certificate.js';
import { describeNeeding } from '../support/needs.mjs';
import { accepts, CACHE, eventually, findProgram, freePort, ROOT, run, scratchFolder } from '../support/process.mjs';
import { column, ENDLESS, failure, stateOf } from '../support/queries.mjs';
import { rawClient, summary } from '../support/raw-client.mjs';
import { OFFLINE_ENV } from '../support/server.mjs';
import { observed } from './observe.mjs';

const logOf = (server) =>
  server
    .output()
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
const logged = (server, pattern) => eventually(() => logOf(server).find(({ msg }) => pattern.test(msg)));

test('metrics add up across tenants', async () => {
  const server = await observed({ users: { a: 'postgres', b: 'postgres' } });
  for (const user of ['a', 'b']) {
    const client = await server.connect({ user });
    await client.query('SELECT * FROM generate_series(1, 5)');
    await failure(client.query('SELECT nonsense'));
  }
  const names = ['connections_open', 'query_duration_seconds_count', 'query_errors_total', 'rows_total'];
  await eventually(async () => (await server.metric('query_errors_total')) === 2);
  expect(await Promise.all(names.map(server.metric))).toEqual([2, 4, 2, 10]);
  expect([(await server.get('/healthz')).status, (await server.get('/other')).status]).toEqual([200, 404]);
});

test('scripts/test_metrics.sh passes', async () => {
  const env = { ...OFFLINE_ENV, DUCKGRES_PORT: await freePort(), DUCKGRES_METRICS_PORT: await freePort() };
  expect(await run(path.join(ROOT, 'scripts/test_metrics.sh'), [], { env })).toMatchObject({ code: 0 });
});

const promtool = findProgram('promtool', [path.join(CACHE, 'prometheus/usr/bin'), '/usr/bin']);

describeNeeding({ promtool }, 'promtool', () => {
  test('accepts the metrics, and the configuration that scrapes them', async () => {
    const input = await (await (await observed()).get('/metrics')).text();
    expect(await run(promtool, ['check', 'metrics'], { input })).toMatchObject({ code: 0, stderr: '' });
    expect(await run(promtool, ['check', 'config', path.join(ROOT, 'deploy/prometheus.yml')])).toMatchObject({
      code: 0,
    });
  });
});

describe('logs', () => {
  async function collector(create, options = {}) {
    const requests = [];
    const listener = create(options, async (request, response) => {
      requests.push({
        url: request.url,
        key: request.headers.authorization,
        apiKey: request.headers['x-api-key'],
        body: (await request.toArray()).join(''),
      });
      response.end('{}');
    });
    await once(listener.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => listener.close());
    return { requests, address: `127.0.0.1:${listener.address().port}` };
  }

  test('a slow query is logged without its constants, and no password appears', async () => {
    const server = await observed({ users: { postgres: 'hunter2' }, slow_query_threshold: '20ms' });
    await failure(server.connect({ password: 'hunter3' }));
    await (await server.connect({ password: 'hunter2' })).query("SELECT pg_sleep(0.05), 'hunter4'");
    expect(await logged(server, /slow query/)).toMatchObject({ user: 'postgres', query: 'SELECT pg_sleep(0.05), …' });
    expect(server.output()).not.toContain('hunter');
  });

  test('they reach an OTLP collector, the last of them at shutdown', async () => {
    const { requests, address } = await collector(http.createServer);
    const env = { OTEL_EXPORTER_OTLP_ENDPOINT: `http://${address}`, DUCKGRES_IDENTIFIER: 'east' };
    await (await observed({}, { env })).stop();
    expect(requests.at(-1)).toMatchObject({
      url: '/v1/logs',
      body: expect.stringMatching(/"duckgres-east".*"stopped"/),
    });
  });

  test('they reach POSTHOG_HOST with the key as a bearer token', async () => {
    const folder = scratchFolder();
    onTestFinished(() => fs.rmSync(folder, { recursive: true }));
    const [cert, key] = ['cert', 'key'].map((name) => path.join(folder, name));
    await loadIdentity(cert, key);
    const { requests, address } = await collector(https.createServer, {
      cert: fs.readFileSync(cert),
      key: fs.readFileSync(key),
    });
    await (
      await observed({}, { env: { POSTHOG_API_KEY: 'phc_test', POSTHOG_HOST: address, NODE_EXTRA_CA_CERTS: cert } })
    ).stop();
    expect(requests[0]).toMatchObject({ url: '/i/v1/logs', key: 'Bearer phc_test' });
  });

  test("the collector's headers stay with it, and the usual variables name the service or turn export off", async () => {
    const [own, posthog] = [await collector(http.createServer), await collector(http.createServer)];
    const env = {
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://${own.address}`,
      OTEL_EXPORTER_OTLP_HEADERS: 'x-api-key=collectors',
      OTEL_SERVICE_NAME: 'warehouse',
      POSTHOG_API_KEY: 'phc_test',
      POSTHOG_HOST: `http://${posthog.address}/`,
    };
    await (await observed({}, { env: { ...env, OTEL_SDK_DISABLED: 'true' } })).stop();
    expect([...own.requests, ...posthog.requests]).toEqual([]);
    await (await observed({}, { env })).stop();
    expect(own.requests[0]).toMatchObject({ apiKey: 'collectors', body: expect.stringContaining('"warehouse"') });
    expect(posthog.requests[0]).toMatchObject({ url: '/i/v1/logs', key: 'Bearer phc_test', apiKey: undefined });
  });

  test('a collector that is down does no harm', async () => {
    const server = await observed({}, { env: { OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${await freePort()}` } });
    expect(await column(await server.connect(), 'SELECT 1')).toEqual([1]);
    await server.stop();
    expect(server.process.exitCode).toBe(0);
  });
});

describe('signals', () => {
  test('SIGHUP takes new users and certificates, and drops nobody', async () => {
    const server = await observed({ users: { postgres: 'postgres', leaver: 'postgres' } });
    const file = path.join(server.folder, 'duckgres.yaml');
    const serial = (client) => client.connection.stream.getPeerCertificate().serialNumber;
    const old = await server.connect();
    const users = { postgres: { password: 'changed', read_only: true } };
    fs.writeFileSync(file, stringify({ ...parse(fs.readFileSync(file, 'utf8')), users }));
    fs.rmSync(path.join(server.folder, 'certs'), { recursive: true });
    server.process.kill('SIGHUP');
    await logged(server, /reloaded/);
    fs.writeFileSync(file, 'port: none');
    server.process.kill('SIGHUP');
    await logged(server, /reload failed/);
    const fresh = await server.connect({ password: 'changed' });
    expect(serial(fresh)).not.toBe(serial(old));
    expect(await failure(fresh.query('CREATE TABLE t (n int)'))).toBe('25006');
    expect(await failure(old.query('CREATE TABLE t (n int)'))).toBe('no error');
    expect(await failure(server.connect({ user: 'leaver' }))).toBe('28P01');
  });

  test('SIGTERM lets a running query finish, disconnects idle clients, and checkpoints', async () => {
    const server = await observed({ file_persistence: true, shutdown_timeout: '30s' });
    const [idle, busy] = [await server.connect(), await rawClient(server)];
    await idle.query('CREATE TABLE t (n int); SELECT pg_advisory_lock(1)');
    const dismissed = once(idle, 'error');
    // It cannot finish before the shutdown has ended the session that holds the lock.
    busy.send(serialize.query('SELECT pg_advisory_lock(1); INSERT INTO t VALUES (1)'));
    await eventually(async () => (await stateOf(idle, busy.pid)) === 'active');
    server.process.kill('SIGTERM');
    expect(await dismissed).toMatchObject([{ code: '57P01' }]);
    expect(summary(await busy.until('error')).slice(-3)).toEqual(['INSERT 0 1', 'I', '57P01']);
    expect(await server.exited).toEqual([0, null]);
    expect(await logged(server, /shutting down/)).toMatchObject({ connections: 2 });
    expect(fs.readdirSync(path.join(server.folder, 'data'))).toEqual(['postgres.duckdb']);
  });

  test.each([
    ['shutdown_timeout', '100ms', 1, 0],
    ['a second signal', '30s', 2, 1],
  ])('%s ends a query that will not finish', async (_, timeout, signals, exitCode) => {
    const server = await observed({ shutdown_timeout: timeout });
    const [watcher, client] = [await server.connect(), await server.connect()];
    const running = failure(client.query(ENDLESS));
    await eventually(async () => (await stateOf(watcher, client.processID)) === 'active');
    for (let sent = 0; sent < signals; sent++) {
      server.process.kill('SIGINT');
      await eventually(async () => !(await accepts(server.port)));
    }
    expect(await server.exited).toEqual([exitCode, null]);
    expect(await running).not.toBe('no error');
  });
});
