import fc from 'fast-check';
import { serialize } from 'pg-protocol';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { eventually } from '../support/process.mjs';
import { column, ENDLESS, failure, stateOf } from '../support/queries.mjs';
import { rawClient, summary } from '../support/raw-client.mjs';
import { startDuckgres } from '../support/server.mjs';

const { parse, bind, execute, sync, query } = serialize;

let server;
let admin;
beforeAll(async () => {
  server = await startDuckgres({ users: { postgres: 'postgres', reader: { password: 'postgres', read_only: true } } });
  admin = await server.connect();
});
afterAll(() => server.stop());

const becomes = (pid, state) => eventually(async () => (await stateOf(admin, pid)) === state);
const frame = (kind, body, length = body.length + 4) => {
  const header = Buffer.from(`${kind}0000`);
  header.writeInt32BE(length, 1);
  return Buffer.concat([header, body]);
};

describe('messages', () => {
  test('RowDescription names the source column, the length and the modifier', async () => {
    await admin.query('CREATE TABLE described (id int, name varchar(7))');
    const [oid] = await column(admin, "SELECT 'described'::regclass::oid");
    expect((await admin.query('SELECT name, id + 1 FROM described')).fields).toMatchObject([
      { tableID: oid, columnID: 2, dataTypeID: 1043, dataTypeSize: -1, dataTypeModifier: 11 },
      { tableID: 0, columnID: 0, dataTypeID: 23, dataTypeSize: 4, dataTypeModifier: -1 },
    ]);
  });

  test('a stale statement fails with the routine that drivers look for', async () => {
    const statement = { name: 'stale', text: 'SELECT * FROM widened' };
    await admin.query('CREATE TABLE widened (id int)');
    await admin.query(statement);
    await admin.query('ALTER TABLE widened ADD note text');
    await expect(admin.query(statement)).rejects.toMatchObject({ code: '0A000', routine: 'RevalidateCachedQuery' });
  });

  test('start-up options become what RESET goes back to', async () => {
    const client = await server.connect({ options: '-c search_path=a,b --work-mem=8MB -c app.note=two\\ words' });
    await client.query("SET work_mem = '1MB'; RESET work_mem");
    const settings = "SELECT current_setting(n) FROM unnest(ARRAY['search_path', 'work_mem', 'app.note']) n";
    expect(await column(client, settings)).toEqual(['a,b', '8MB', 'two words']);
    expect(await failure(server.connect({ options: '-c nonsense=1' }))).toBe('42704');
  });

  test.each([
    ['an unknown kind', frame('?', Buffer.alloc(0)), '08P01'],
    ['a negative length', frame('Q', Buffer.alloc(0), -1), '08P01'],
    ['a length past the limit', frame('Q', Buffer.alloc(0), 2 ** 30), '54000'],
  ])('%s ends the connection after the messages before it', async (_, bytes, code) => {
    const raw = await rawClient(server);
    raw.send(query('BEGIN'), bytes);
    expect(summary(await raw.until('nothing'))).toEqual(['BEGIN', 'T', code]);
  });

  test('garbled messages get errors, and the session goes on', async () => {
    const raw = await rawClient(server);
    const garbled = fc.tuple(fc.constantFrom(...'PBDECdcf'), fc.uint8Array({ maxLength: 12, max: 3 }));
    for (const [kind, body] of fc.sample(garbled, { seed: 1, numRuns: 200 })) raw.send(frame(kind, body), sync());
    expect(summary(await raw.until('readyForQuery', 200))).not.toContain('XX000');
    raw.send(query('SELECT 1'));
    expect(summary(await raw.until('readyForQuery'))).toContain('SELECT 1');
  });
});

describe('pipelined inserts', () => {
  const insert = (id) => [bind({ statement: 'i', values: [String(id)] }), execute()];

  test('a thousand of them stop at the one that fails', async () => {
    const raw = await rawClient(server);
    await admin.query('CREATE TABLE piped (id int CHECK (id <> 700))');
    const ids = Array.from({ length: 1000 }, (_, id) => id);
    raw.send(parse({ name: 'i', text: 'INSERT INTO piped VALUES ($1)' }), ...ids.flatMap(insert), sync());
    const replies = summary(await raw.until('readyForQuery'));
    expect(replies.filter((reply) => reply === 'INSERT 0 1')).toHaveLength(700);
    expect(replies.slice(-3)).toEqual(['bindComplete', '23514', 'I']);
    expect(await column(admin, 'SELECT count(*) FROM piped')).toEqual(['0']);
  });

  test('each Sync commits its own rows', async () => {
    const raw = await rawClient(server);
    await admin.query('CREATE TABLE synced (id int PRIMARY KEY)');
    raw.send(parse({ name: 'i', text: 'INSERT INTO synced VALUES ($1)' }), sync());
    raw.send(...[[1], [2, 3], [4, 1], [5], [6]].flatMap((ids) => [...ids.flatMap(insert), sync()]));
    await raw.until('readyForQuery', 6);
    expect(await column(admin, 'SELECT id FROM synced ORDER BY id')).toEqual([1, 2, 3, 5, 6]);
  });
});

describe('stopping', () => {
  test.each([ENDLESS, 'SELECT pg_sleep(1000)'])('a cancel stops %s', async (sql) => {
    const client = await server.connect();
    const running = failure(client.query(sql));
    await becomes(client.processID, 'active');
    await admin.query(`SELECT pg_cancel_backend(${client.processID})`);
    expect(await running).toBe('57014');
    expect(await column(client, 'SELECT 1')).toEqual([1]);
  });

  test('a client that vanishes has its query stopped and its work undone', async () => {
    const raw = await rawClient(server);
    await admin.query('CREATE TABLE vanished (id int)');
    raw.send(query(`SELECT pg_advisory_lock(1); INSERT INTO vanished VALUES (1); ${ENDLESS}`));
    await becomes(raw.pid, 'active');
    raw.socket.destroy();
    await becomes(raw.pid, undefined);
    expect(await column(admin, 'SELECT count(*) FROM vanished')).toEqual(['0']);
    expect(await column(admin, 'SELECT pg_try_advisory_xact_lock(1)')).toEqual([true]);
  });

  test('a client that stops reading holds up nobody, and can be terminated', async () => {
    const raw = await rawClient(server);
    raw.socket.pause();
    raw.send(query("SELECT g, repeat('x', 100) FROM generate_series(1, 1000000000000) g"));
    await becomes(raw.pid, 'active');
    await admin.query(`SELECT pg_sleep(0.3); SELECT pg_terminate_backend(${raw.pid})`);
    await becomes(raw.pid, undefined);
    raw.socket.destroy();
  });

  test('a session idle in a transaction is ended on time', async () => {
    const raw = await rawClient(server);
    raw.send(query('SET idle_in_transaction_session_timeout = 50; BEGIN'));
    expect(summary(await raw.until('nothing'))).toEqual(['SET', 'BEGIN', 'T', '25P03']);
  });
});

describe('limits', () => {
  const LARGE = "DECLARE c SCROLL CURSOR FOR SELECT g, repeat('x', 200) || g FROM generate_series(1, 200000) g";

  test('a cursor goes to disk when another statement runs, within temp_file_limit', async () => {
    const client = await server.connect();
    await client.query(`BEGIN; ${LARGE}; SELECT 1`);
    expect(await column(client, 'FETCH LAST FROM c')).toEqual([200000]);
    expect(await column(client, 'FETCH ABSOLUTE 150000 FROM c')).toEqual([150000]);
    await client.query(`CLOSE c; SET temp_file_limit = '1MB'; ${LARGE}; SELECT 1`);
    expect(await failure(client.query('MOVE ALL IN c'))).toBe('53400');
  });

  test('a session holds 10,000 prepared statements and no more', async () => {
    const raw = await rawClient(server);
    raw.send(...Array.from({ length: 10_001 }, (_, n) => parse({ name: `s${n}`, text: 'SELECT 1' })), sync());
    const replies = summary(await raw.until('readyForQuery'));
    expect(replies.slice(9999)).toEqual(['parseComplete', '54000', 'I']);
  });

  test('a read-only user cannot lift the restriction', async () => {
    const reader = await server.connect({ user: 'reader' });
    await reader.query('SET default_transaction_read_only = off; BEGIN READ WRITE');
    expect(await failure(reader.query('CREATE TABLE forbidden (id int)'))).toBe('25006');
  });
});

describe('sessions side by side', () => {
  const pair = () => Promise.all([server.connect(), server.connect()]);

  test('16 clients each add 100 to one row, and none fails', async () => {
    await admin.query('CREATE TABLE counter AS SELECT 0 AS n');
    const add = async (client) => {
      for (let round = 0; round < 100; round++) await client.query('UPDATE counter SET n = n + 1');
    };
    await Promise.all(Array.from({ length: 16 }, () => server.connect().then(add)));
    expect(await column(admin, 'SELECT n FROM counter')).toEqual([1600]);
  }, 60_000);

  test('a second writer waits, and its earlier statements are not run again', async () => {
    const [first, second] = await pair();
    await admin.query('CREATE TABLE contested AS SELECT 0 AS n; CREATE TABLE attempts (id serial)');
    await first.query('BEGIN; UPDATE contested SET n = n + 1');
    expect(await failure(second.query('SET lock_timeout = 20; UPDATE contested SET n = 5'))).toBe('55P03');
    const waiting = second.query('INSERT INTO attempts DEFAULT VALUES; UPDATE contested SET n = n + 10');
    await becomes(second.processID, 'active');
    await first.query('COMMIT');
    await waiting;
    expect(await column(admin, 'SELECT n FROM contested UNION ALL SELECT id FROM attempts')).toEqual([11, 1]);
  });

  test.each([
    ['READ COMMITTED', '1'],
    ['REPEATABLE READ', '0'],
  ])('%s counts %s row committed meanwhile', async (level, count) => {
    const client = await server.connect();
    await admin.query('DROP TABLE IF EXISTS growing; CREATE TABLE growing (id int)');
    await client.query(`BEGIN ISOLATION LEVEL ${level}; SELECT * FROM growing`);
    await admin.query('INSERT INTO growing VALUES (1)');
    expect(await column(client, 'SELECT count(*) FROM growing')).toEqual([count]);
    await client.end();
  });

  test('FOR UPDATE never lets an update be lost', async () => {
    const client = await server.connect();
    await admin.query('CREATE TABLE balance AS SELECT 1 AS n');
    await client.query('BEGIN; SELECT n FROM balance FOR UPDATE');
    const waiting = admin.query('UPDATE balance SET n = n * 2');
    await client.query('UPDATE balance SET n = 3; COMMIT');
    await waiting;
    expect(await column(admin, 'SELECT n FROM balance')).toEqual([6]);
  });

  test.each([
    ['an insert, beside a commit', 'INSERT INTO saved VALUES (1)', [0, 1, 9]],
    ['an update of a table that has changed since', 'UPDATE saved SET n = n + 1 WHERE n = 0', [1, 9]],
    ['random values', 'INSERT INTO saved VALUES (ceil(random()))', [0, 1, 9]],
  ])('ROLLBACK TO after %s', async (_, write, kept) => {
    const client = await server.connect();
    await admin.query('DROP TABLE IF EXISTS saved; CREATE TABLE saved AS SELECT 0::float8 AS n');
    await client.query(`BEGIN; ${write}; SAVEPOINT p; INSERT INTO saved VALUES (7)`);
    await admin.query('INSERT INTO saved VALUES (9)');
    expect(await failure(client.query('ROLLBACK TO p'))).toBe('no error');
    expect((await client.query('COMMIT')).command).toBe('COMMIT');
    expect(await column(admin, 'SELECT n FROM saved ORDER BY n')).toEqual(kept);
  });

  test('an advisory lock is waited for, and a deadlock is noticed', async () => {
    const [first, second] = await pair();
    await first.query('BEGIN; SELECT pg_advisory_xact_lock(10)');
    await second.query('SELECT pg_advisory_lock(11)');
    expect(await column(second, 'SELECT pg_try_advisory_lock(10)')).toEqual([false]);
    const waiting = second.query('SELECT pg_advisory_lock(10)');
    await eventually(async () => (await column(admin, 'SELECT pid FROM pg_locks WHERE NOT granted')).length > 0);
    expect(await failure(first.query('SELECT pg_advisory_lock(11)'))).toBe('40P01');
    await waiting;
    expect(await column(admin, 'SELECT pg_try_advisory_lock_shared(10)')).toEqual([false]);
  });

  test('notifications arrive at commit, once each', async () => {
    const [listener, sender] = await pair();
    const heard = [];
    listener.on('notification', ({ processId, channel, payload }) => heard.push([processId, channel, payload]));
    await listener.query('LISTEN jobs');
    await sender.query("BEGIN; NOTIFY jobs, 'lost'; ROLLBACK");
    await sender.query("NOTIFY jobs, 'a'; NOTIFY other; NOTIFY jobs, 'a'; SELECT pg_notify('jobs', 'b')");
    await eventually(() => heard.length >= 2);
    expect(heard).toEqual(['a', 'b'].map((payload) => [sender.processID, 'jobs', payload]));
  });
});
