import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import tls from 'node:tls';
import fc from 'fast-check';
import { serialize } from 'pg-protocol';
import selfsigned from 'selfsigned';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { startServer } from '../../dist/index.js';
import { startScram } from '../../src/gateway/auth/scram.js';
import { decoyVerifier } from '../../src/gateway/auth/verifier.js';
import { Bans, MAX_TRACKED_ADDRESSES } from '../../src/gateway/bans.js';
import { PgError } from '../../src/pg/error.js';
import { endpoint } from '../support/endpoint.mjs';
import { fuzzRuns } from '../support/fuzz.mjs';
import { eventually, scratchFolder } from '../support/process.mjs';
import { column, ENDLESS, failure } from '../support/queries.mjs';
import { observed, startObserved } from './observe.mjs';

const runs = fuzzRuns(100);
const STARTUP = serialize.startup({ user: 'postgres' });
/** PostgreSQL 15's verifier for the password `secret`. */
const VERIFIER =
  'SCRAM-SHA-256$4096:xGSiPguBNKYINz4NDDiR0A==$mLljamOI35DJqILmKx2j1SDoYk/AC/5r7JkK3qKEw0A=:6QWX3KT2nj98jP7Cpt76tSoOLPbhQxZJBA19IUiH1bw=';

const packet = (code, rest = '') => {
  const bytes = Buffer.from(`sizecode${rest}`);
  bytes.writeInt32BE(bytes.length);
  bytes.writeInt32BE(code, 4);
  return bytes;
};
const reply = async (socket, bytes) => {
  socket.write(bytes);
  return (await once(socket, 'data'))[0].toString('latin1');
};
const plain = (server) => net.connect(server.port, '127.0.0.1').on('error', () => {});
const direct = (server, ALPNProtocols = ['postgresql']) =>
  tls.connect({ host: '127.0.0.1', port: server.port, rejectUnauthorized: false, ALPNProtocols }).on('error', () => {});
const ended = (socket) => new Promise((resolve) => socket.resume().on('close', resolve));

test('channel binding uses the hash that signed the certificate', async () => {
  const pems = await selfsigned.generate([{ name: 'commonName', value: 'localhost' }], {
    keyType: 'ec',
    algorithm: 'sha384',
  });
  const folder = scratchFolder();
  const files = { cert: path.join(folder, 'cert'), key: path.join(folder, 'key') };
  fs.writeFileSync(files.cert, pems.cert);
  fs.writeFileSync(files.key, pems.private);
  const server = await observed({ tls: files });
  const bound = 'host=127.0.0.1 sslmode=require channel_binding=require';
  expect(await server.psql([bound, '-Atc', 'SELECT 1'])).toMatchObject({ stdout: '1\n' });
});

describe('the handshake', () => {
  let server;
  beforeAll(async () => {
    const users = { postgres: 'postgres', hashed: VERIFIER, accented: 'Ⅸ pässword' };
    server = await startObserved({ users, rate_limit: { max_failed_attempts: 0 } });
  });
  afterAll(() => server.stop());

  test('the generated certificate is valid for localhost, binds the login, and its key is private', async () => {
    const certs = path.join(server.folder, 'certs');
    const strict = `host=localhost hostaddr=127.0.0.1 sslmode=verify-full sslrootcert=${certs}/server.crt channel_binding=require`;
    expect(await server.psql([strict, '-Atc', 'SELECT 1'])).toMatchObject({ stdout: '1\n' });
    expect(fs.statSync(path.join(certs, 'server.key')).mode & 0o777).toBe(0o600);
  });

  test('a plaintext login is refused with a hint', async () => {
    await expect(server.connect({ ssl: false })).rejects.toMatchObject({
      code: '28000',
      hint: expect.stringContaining('sslmode=require'),
    });
  });

  test('bytes sent ahead of the handshake are refused', async () => {
    expect(await reply(plain(server), Buffer.concat([serialize.requestSsl(), STARTUP]))).toContain('C08P01');
  });

  test('GSS is declined, and TLS may follow', async () => {
    const socket = plain(server);
    expect([await reply(socket, packet(80877104)), await reply(socket, serialize.requestSsl())]).toEqual(['N', 'S']);
    socket.destroy();
  });

  test('direct TLS needs ALPN', async () => {
    expect(await reply(direct(server), STARTUP)).toContain('SCRAM-SHA-256-PLUS');
    expect(await reply(direct(server, []), STARTUP)).toContain('C08P01');
  });

  test('a newer minor version is negotiated down, and another major one refused', async () => {
    const parameters = 'user\0postgres\0_pq_.novel\0on\0\0';
    expect(await reply(direct(server), packet(0x30002, parameters))).toMatch(
      /^v.{4}\0\x03\0\0\0\0\0\x01_pq_\.novel\0/s,
    );
    expect(await reply(direct(server), packet(0x40000, parameters))).toContain('C0A000');
  });

  test('an oversized start-up packet is refused before it is read', async () => {
    expect(await reply(plain(server), Buffer.from([0, 0x10, 0, 0]))).toContain('C08P01');
  });

  test('an unknown user looks like a wrong password', async () => {
    const refusal = (user) =>
      server.connect({ user, password: 'wrong' }).catch(({ code, message }) => [code, message.replace(user, '')]);
    expect(await refusal('postgres')).toEqual(['28P01', 'password authentication failed for user ""']);
    expect(await refusal('nobody')).toEqual(await refusal('postgres'));
  });

  test.each([
    ['hashed', 'secret'],
    ['accented', 'Ⅸ pässword'],
  ])('psql logs in as %s, to a database of any name', async (user, password) => {
    const { stdout } = await server.psql(['-Atc', 'SELECT user, current_database()'], {
      user,
      password,
      database: 'x y',
    });
    expect(stdout).toBe(`${user}|x y\n`);
  });

  test('damaged start-up packets end their own connections and no more', async () => {
    const sound = Buffer.concat([STARTUP, serialize.sendSASLInitialResponseMessage('SCRAM-SHA-256', 'n,,n=,r=abc')]);
    const changes = fc.array(fc.tuple(fc.nat(sound.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
    for (const [index, sample] of fc.sample(changes, runs).entries()) {
      const damaged = Buffer.from(sound);
      for (const [at, byte] of sample) damaged[at] = byte;
      await ended((index % 2 ? plain : direct)(server).end(damaged));
    }
    expect(await column(await server.connect(), 'SELECT 1')).toEqual([1]);
  });
});

test('no made-up SCRAM exchange gets in', () => {
  const part = fc.oneof(fc.string(), fc.constantFrom('n', 'y', '', 'n=', 'r=abc', 'c=biws', `p=${'A'.repeat(43)}=`));
  const message = fc.array(part).map((parts) => parts.join(','));
  fc.assert(
    fc.property(fc.oneof(message, fc.constant('n,,n=,r=abc')), message, (first, final) => {
      let outcome;
      try {
        const exchange = startScram('SCRAM-SHA-256', first, decoyVerifier('someone'), Buffer.alloc(32));
        outcome = exchange.finish(`c=biws,${exchange.serverFirst.split(',')[0]},${final}`);
      } catch (error) {
        if (!(error instanceof PgError)) throw error;
      }
      expect(outcome).toBeUndefined();
    }),
    runs,
  );
});

test.each(['md5', 'password'])('auth_method %s checks passwords and verifiers', async (method) => {
  const server = await observed({ auth_method: method, users: { postgres: 'postgres', hashed: VERIFIER } });
  const logins = [{}, { password: 'wrong' }, { user: 'hashed', password: 'secret' }, { user: 'nobody' }];
  const outcomes = await Promise.all(logins.map((login) => failure(server.connect(login))));
  expect(outcomes).toEqual(['no error', '28P01', 'no error', '28P01']);
});

test('the built-in account is refused to a client from elsewhere', async () => {
  const folder = scratchFolder();
  const files = { cert: path.join(folder, 'cert'), key: path.join(folder, 'key') };
  const server = await startServer({ host: '127.0.0.1', port: 0, extensions: [], tls: files });
  // The connection is on loopback; only the address that the server reads for it is not.
  const address = vi.spyOn(net.Socket.prototype, '_getpeername').mockReturnValue({ address: '192.0.2.1' });
  const refusal = await endpoint(server.port)
    .connect()
    .catch((error) => error);
  address.mockRestore();
  await server.close();
  fs.rmSync(folder, { recursive: true });
  expect(refusal).toMatchObject({ code: '28000', hint: expect.stringContaining('DUCKGRES_USER') });
});

describe('limits', () => {
  test('parallel guesses get no more answers than the limit allows, and the ban holds', async () => {
    const server = await observed({ rate_limit: { max_failed_attempts: 3 } });
    const guesses = await Promise.all(Array.from({ length: 20 }, () => failure(server.connect({ password: 'guess' }))));
    expect(guesses.filter((code) => code === '28P01')).toHaveLength(3);
    expect(await failure(server.connect())).toBe('28000');
    const metrics = ['auth_failures_total', 'rate_limit_rejects_total', 'rate_limited_ips'].map(server.metric);
    expect(await Promise.all(metrics)).toEqual([3, 18, 1]);
  });

  test('failures and bans expire, and only so many addresses are tracked', () => {
    const bans = new Bans({ maxFailures: 2, failureWindowMs: 10, banMs: 100 });
    for (const time of [0, 20]) bans.recordFailure('a', time);
    expect(bans.isBanned('a', 21)).toBe(false);
    bans.recordFailure('a', 25);
    expect([bans.isBanned('a', 124), bans.isBanned('a', 125)]).toEqual([true, false]);
    const strict = new Bans({ maxFailures: 1, failureWindowMs: 10, banMs: 100 });
    for (let address = 0; address < MAX_TRACKED_ADDRESSES + 10; address++) strict.recordFailure(String(address), 0);
    expect([strict.sweep(1), strict.sweep(101)]).toEqual([MAX_TRACKED_ADDRESSES, 0]);
  });

  test.each([{ rate_limit: { max_connections_per_ip: 1 } }, { max_connections: 1 }])(
    'at %j a login is refused, and a cancel gets through',
    async (config) => {
      const server = await observed(config);
      const client = await server.connect();
      expect(await failure(server.connect())).toBe('53300');
      let outcome;
      failure(client.query(ENDLESS)).then((code) => (outcome = code));
      await eventually(() =>
        ended(plain(server).end(serialize.cancel(client.processID, client.secretKey))).then(() => outcome),
      );
      expect(outcome).toBe('57014');
      await client.end();
      await eventually(async () => (await failure(server.connect())) === 'no error');
    },
  );

  test('a cancel with the wrong key does nothing', async () => {
    const server = await observed();
    const client = await server.connect();
    let outcome;
    failure(client.query('SELECT pg_sleep(0.3)')).then((code) => (outcome = code));
    await eventually(() =>
      ended(plain(server).end(serialize.cancel(client.processID, client.secretKey ^ 1))).then(() => outcome),
    );
    expect(outcome).toBe('no error');
  });

  test('a client that does not log in is dropped', async () => {
    const server = await observed({ login_timeout: '100ms' });
    const socket = plain(server);
    expect(await reply(socket, serialize.requestSsl())).toBe('S');
    await ended(socket);
  });
});
