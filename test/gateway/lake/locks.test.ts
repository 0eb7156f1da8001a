import { once } from 'node:events';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { CATALOGS, newLake } from '../../support/lakes.mjs';
import { describeNeeding } from '../../support/needs.mjs';
import { eventually } from '../../support/process.mjs';
import { column, failure } from '../../support/queries.mjs';

const value = async (client, sql) => (await column(client, sql))[0];

for (const [catalog, needs] of Object.entries(CATALOGS)) {
  describeNeeding(needs, `locks and notifications across users, with a ${catalog} catalog`, () => {
    let lake, first, second;
    const clients = [];
    const connect = async (server, user) => clients[clients.push(await server.connect({ user })) - 1];
    /** Two users, on two servers where the catalog allows it. */
    const pair = () => Promise.all([connect(first, 'postgres'), connect(second, 'bo')]);

    /** Starts a statement of the second user's, and returns once it waits for a lock. */
    async function blocked(client, sql) {
      const [pid, observer] = [await value(client, 'SELECT pg_backend_pid()'), await connect(second, 'bo')];
      const outcome = failure(client.query(sql));
      await eventually(() => value(observer, `SELECT cardinality(pg_blocking_pids(${pid})) > 0`));
      return { outcome, cancel: () => observer.query(`SELECT pg_cancel_backend(${pid})`) };
    }

    beforeAll(async () => {
      lake = await newLake(catalog);
      first = await lake.start();
      second = lake.postgres ? await lake.start() : first;
    });
    afterEach(() => Promise.all(clients.splice(0).map((client) => client.end())));
    afterAll(() => lake.stop());

    test('an advisory lock keeps others out until it is released as often as it was taken', async () => {
      const [a, b] = await pair();
      await a.query('SELECT pg_advisory_lock(1), pg_advisory_lock(1), pg_advisory_lock_shared(2, 3)');
      const tries =
        'SELECT ARRAY[pg_try_advisory_lock(1), pg_try_advisory_lock(2, 3), pg_try_advisory_lock_shared(2, 3)]';
      expect(await value(b, tries)).toEqual([false, false, true]);
      await a.query('SELECT pg_advisory_unlock(1)');
      const { outcome } = await blocked(b, 'SELECT pg_advisory_lock(1)');
      await a.query('SELECT pg_advisory_unlock(1)');
      expect(await outcome).toBe('no error');
      expect(await value(a, 'SELECT pg_try_advisory_lock(1)')).toBe(false);
    });

    test('a wait ends at a timeout or a cancel, and leaves nothing in the queue', async () => {
      const [a, b] = await pair();
      await a.query('SELECT pg_advisory_lock_shared(4)');
      expect(await failure(b.query("SET LOCAL lock_timeout = '50ms'; SELECT pg_advisory_lock(4)"))).toBe('55P03');
      const { outcome, cancel } = await blocked(b, 'SELECT pg_advisory_lock(4)');
      const late = await connect(second, 'bo');
      expect(await value(late, 'SELECT pg_try_advisory_lock_shared(4)')).toBe(false);
      await cancel();
      expect(await outcome).toBe('57014');
      expect(await value(late, 'SELECT pg_try_advisory_lock_shared(4)')).toBe(true);
    });

    test('a deadlock fails the last to arrive, and the other goes on', async () => {
      const [a, b] = await pair();
      await a.query('BEGIN; SELECT pg_advisory_xact_lock(5)');
      await b.query('BEGIN; SELECT pg_advisory_xact_lock(6)');
      const { outcome } = await blocked(b, 'SELECT pg_advisory_xact_lock(5)');
      expect([await failure(a.query('SELECT pg_advisory_xact_lock(6)')), await outcome]).toEqual(['40P01', 'no error']);
    });

    test('a notification reaches each listener once, at commit, whatever its length', async () => {
      const [a, b] = await pair();
      const heard = [a, b].map((client) => {
        const payloads = [];
        client.on('notification', ({ payload }) => payloads.push(payload));
        return payloads;
      });
      for (const client of [a, b]) await client.query('LISTEN "it\'s"');
      const long = `${"é'\\".repeat(1999)}end`;
      await a.query("BEGIN; NOTIFY \"it's\", 'undone'; ROLLBACK");
      for (const payload of [long, 'last']) await a.query('SELECT pg_notify($1, $2)', ["it's", payload]);
      await eventually(() => heard.every((payloads) => payloads.includes('last')));
      expect(heard).toEqual([
        [long, 'last'],
        [long, 'last'],
      ]);
    });

    test("a commit that another has overtaken keeps its temporary table's rows once", async () => {
      const [a, b] = await pair();
      await a.query('CREATE TABLE events AS SELECT generate_series(1, 30) AS n; CREATE TEMP TABLE noted (n int)');
      await a.query(
        'BEGIN; DELETE FROM events WHERE n = 1; INSERT INTO noted VALUES (1); CREATE TEMP TABLE made AS TABLE noted',
      );
      await b.query('INSERT INTO events VALUES (31)');
      await a.query('COMMIT');
      expect(await column(a, 'TABLE noted UNION ALL TABLE made UNION ALL SELECT count(*)::int FROM events')).toEqual([
        1, 1, 30,
      ]);
    });

    if (catalog !== 'PostgreSQL') return;

    test("a killed server's locks are freed", async () => {
      const doomed = await lake.start();
      await (await doomed.connect()).query('SELECT pg_advisory_lock(7)');
      const { outcome } = await blocked(await connect(second, 'bo'), 'SELECT pg_advisory_lock(7)');
      await doomed.stop('SIGKILL');
      expect(await outcome).toBe('no error');
    });

    test('a session whose advisory lock is lost with the catalog ends', async () => {
      const [a, b] = await pair();
      await a.query('SELECT pg_advisory_lock(8)');
      const ended = once(a, 'error');
      await lake.postgres.halt();
      expect((await ended)[0].code).toBe('08000');
      await lake.postgres.start();
      expect(await eventually(() => value(b, 'SELECT pg_try_advisory_lock(8)').catch(() => {}))).toBe(true);
    });
  });
}
