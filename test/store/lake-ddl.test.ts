import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { EXTENSION_DIRECTORY, startDuckgres } from '../support/server.mjs';
import { outcome, rows } from '../support/sql.mjs';

const NEEDS = { 'the lake extensions': fs.existsSync(EXTENSION_DIRECTORY), 'PostgreSQL 15': INITDB };

describeNeeding(NEEDS, 'tables in a lake', () => {
  let catalog;
  let server;
  // Each user has a process and a cache of their own, as another server would.
  let ann;
  let bob;
  beforeAll(async () => {
    catalog = await startPostgres();
    server = await startDuckgres({ users: { ann: 'a', bob: 'b' }, ducklake: { metadata_store: catalog.lakeStore } });
    [ann, bob] = await Promise.all(['ann', 'bob'].map((user) => server.connect({ user, password: user[0] })));
  });
  afterAll(async () => {
    await server?.stop();
    await catalog?.stop();
  });

  test('every spelling of a name reaches its table', async () => {
    await ann.query('CREATE TABLE named AS SELECT 1 AS n');
    await ann.query('CREATE TABLE private.named AS SELECT 2 AS n');
    const names = ['named', 'public.named', 'ducklake.named', 'ducklake.main.named', 'private.named'];
    expect(await rows(ann, `SELECT ${names.map((name) => `(TABLE ${name})`)}`)).toEqual([[1, 1, 1, 1, 2]]);
    expect(await outcome(bob, 'TABLE private.named')).toBe('42P01');
  });

  test('keys, checks and indexes draw no warning', async () => {
    const notices = [];
    ann.on('notice', ({ message }) => notices.push(message));
    await ann.query('CREATE TABLE keyed (id serial PRIMARY KEY CHECK (id > 0)); CREATE INDEX ON keyed (id)');
    expect(notices).toEqual([]);
  });

  test('NOT NULL is judged by the rows, not by their statistics', async () => {
    await ann.query('CREATE TABLE strict (a int, b int)');
    expect(await outcome(ann, 'ALTER TABLE strict ALTER b SET NOT NULL')).toBe('ok');
    await ann.query('INSERT INTO strict SELECT nullif(n, 5), 1 FROM generate_series(1, 100) n');
    expect(await outcome(ann, 'ALTER TABLE strict ALTER a SET NOT NULL')).toBe('23502');
    await ann.query('UPDATE strict SET a = 2');
    expect(await outcome(ann, 'ALTER TABLE strict ALTER a SET NOT NULL')).toBe('ok');
  });

  test("another user's next statement sees each change", async () => {
    await ann.query('CREATE TABLE seen (id int, v varchar(1))');
    expect(await outcome(bob, "INSERT INTO seen VALUES (1, 'ab')")).toBe('22001');
    await ann.query('ALTER TABLE seen ALTER v TYPE varchar(2)');
    expect(await outcome(bob, "INSERT INTO seen VALUES (1, 'ab')")).toBe('ok');
    await ann.query('ALTER TABLE seen RENAME TO shown');
    expect(await outcome(bob, 'TABLE seen')).toBe('42P01');
    expect(await outcome(bob, "INSERT INTO shown VALUES (1, 'abc')")).toBe('22001');
  });

  test('a table is altered in place, and keeps its history', async () => {
    await ann.query('CREATE TABLE aged (id int, old text)');
    await ann.query("INSERT INTO aged VALUES (1, 'x')");
    const [[version]] = await rows(ann, 'SELECT max(snapshot_id) FROM ducklake.snapshots()');
    await ann.query(`
      ALTER TABLE aged ALTER id TYPE bigint, DROP old, ADD flag boolean DEFAULT true,
        ADD at timestamptz DEFAULT now()`);
    await ann.query("ALTER TABLE aged ADD tags text[] DEFAULT '{a}'");
    await ann.query('ALTER TABLE aged RENAME flag TO live');
    expect(await rows(bob, 'SELECT id, live, at < now(), tags FROM aged')).toEqual([['1', true, true, ['a']]]);
    expect(await rows(bob, `FROM aged AT (VERSION => ${version})`)).toEqual([[1, 'x']]);
  });

  test('a table that is altered and renamed in one transaction stays readable', async () => {
    await ann.query('CREATE TABLE moving AS SELECT 1 AS id');
    await ann.query('ALTER TABLE moving ADD n int DEFAULT 2; ALTER TABLE moving RENAME TO moved');
    await ann.query("UPDATE moved SET n = 3; ALTER TABLE moved ADD tags text[] NOT NULL DEFAULT '{a}'");
    expect(await rows(bob, 'TABLE moved')).toEqual([[1, 3, ['a']]]);
  });

  test.each([0, 1])('a copy of a table of %i rows keeps a row that comes meanwhile', async (count) => {
    await ann.query(`CREATE TABLE copied${count} AS SELECT generate_series(1, ${count}) AS id`);
    await ann.query(`BEGIN; ALTER TABLE copied${count} ALTER id TYPE text`);
    await Promise.all([bob.query(`INSERT INTO copied${count} VALUES (9)`), ann.query('COMMIT')]);
    expect(await rows(ann, `SELECT max(id) FROM copied${count}`)).toEqual([['9']]);
  });

  test('transactions that change different tables both commit', async () => {
    await ann.query('CREATE TABLE west (id int); CREATE TABLE east (id int)');
    await ann.query('BEGIN; ALTER TABLE west ADD v varchar(1)');
    await bob.query('BEGIN; ALTER TABLE east ADD v varchar(1)');
    expect([await outcome(ann, 'COMMIT'), await outcome(bob, 'COMMIT')]).toEqual(['ok', 'ok']);
    expect(await outcome(ann, "INSERT INTO east VALUES (1, 'ab')")).toBe('22001');
  });

  test('concurrent upserts leave one row a key', async () => {
    await ann.query('CREATE TABLE tally (id int PRIMARY KEY, n int)');
    expect(await outcome(ann, 'INSERT INTO tally VALUES (1, 1), (1, 1) ON CONFLICT (id) DO UPDATE SET n = 0')).toBe(
      '21000',
    );
    const count = async (client) => {
      for (let id = 0; id < 8; id++)
        await client.query(`INSERT INTO tally AS t VALUES (${id}, 1) ON CONFLICT (id) DO UPDATE SET n = t.n + 1`);
    };
    await Promise.all([ann, bob].map(count));
    expect(await rows(bob, 'SELECT n, count(*)::int FROM tally GROUP BY n')).toEqual([[2, 8]]);
  });

  test('of two transactions that upsert one new key, the later finds it, after upkeep too', async () => {
    await ann.query('CREATE TABLE raced (id int PRIMARY KEY)');
    const flush = "CALL ducklake_flush_inlined_data('ducklake')";
    for (const [id, before] of ['', '', flush, '', 'CHECKPOINT'].entries()) {
      await ann.query(before);
      const upsert = `INSERT INTO raced VALUES (${id}) ON CONFLICT DO NOTHING`;
      await ann.query(`BEGIN; ${upsert}`);
      await Promise.all([bob.query(`BEGIN; ${upsert}; COMMIT`), ann.query('COMMIT')]);
      expect(await rows(bob, 'SELECT count(*)::int FROM raced')).toEqual([[id + 1]]);
    }
  });

  test.each(['id = 1', 'id IN [1]'])('a large delete and one where %s both hold', async (where) => {
    await ann.query('DROP TABLE IF EXISTS thinned; CREATE TABLE thinned AS SELECT generate_series(1, 100) AS id');
    await ann.query('BEGIN; DELETE FROM thinned WHERE id <= 50');
    await Promise.all([bob.query(`BEGIN; DELETE FROM thinned WHERE ${where}; COMMIT`), ann.query('COMMIT')]);
    expect(await rows(bob, 'SELECT min(id) FROM thinned')).toEqual([[51]]);
  });

  test.each([
    'DELETE FROM sparse WHERE id = 2',
    'DELETE FROM sparse WHERE id = 2 RETURNING id',
    'DELETE FROM ducklake.main.sparse WHERE id IN [2]',
    'MERGE INTO sparse USING (SELECT 2 AS id) USING (id) WHEN MATCHED THEN DELETE',
  ])('in a file with deleted rows, a delete holds beside %s', async (sql) => {
    await ann.query('DROP TABLE IF EXISTS sparse; CREATE TABLE sparse AS SELECT generate_series(1, 40) AS id');
    await ann.query('DELETE FROM sparse WHERE id > 20');
    await bob.query(`BEGIN; ${sql}`);
    // It goes first unless it has to wait.
    const other = ann.query('DELETE FROM sparse WHERE id = 1');
    await Promise.race([other, sleep(500)]);
    await Promise.all([other, bob.query('COMMIT')]);
    expect(await rows(bob, 'SELECT count(*)::int, min(id) FROM sparse')).toEqual([[18, 3]]);
  });

  test.each([
    "merge_adjacent_files('ducklake', 'tidied')",
    "rewrite_data_files('ducklake', 'tidied', delete_threshold => 0)",
  ])('an update that %s overtakes commits, and leaves no duplicate', async (upkeep) => {
    await ann.query('DROP TABLE IF EXISTS tidied; CREATE TABLE tidied AS SELECT generate_series(1, 20) AS id');
    await ann.query('INSERT INTO tidied SELECT generate_series(21, 40)');
    await ann.query('INSERT INTO tidied SELECT generate_series(41, 60)');
    await ann.query('DELETE FROM tidied WHERE id <= 12');
    await bob.query('BEGIN; UPDATE tidied SET id = -id WHERE id IN (20, 40)');
    await ann.query(`CALL ducklake_${upkeep}`);
    await bob.query('COMMIT');
    expect(await rows(bob, 'SELECT count(*)::int, min(id) FROM tidied')).toEqual([[48, -40]]);
  });

  test('a flush that an update overtakes is a conflict', async () => {
    await ann.query('CREATE TABLE flushed (id int); INSERT INTO flushed VALUES (1)');
    await bob.query('BEGIN ISOLATION LEVEL REPEATABLE READ; TABLE flushed');
    await ann.query('UPDATE flushed SET id = 2');
    expect(await outcome(bob, "CALL ducklake_flush_inlined_data('ducklake', table_name => 'flushed'); COMMIT")).toBe(
      '40001',
    );
    await bob.query('ROLLBACK');
    expect(await rows(bob, 'TABLE flushed')).toEqual([[2]]);
  });

  test('one statement deletes and updates rows that the transaction has just added', async () => {
    await ann.query('BEGIN; CREATE TABLE shifting AS SELECT generate_series(1, 4) AS id');
    const both = 'WITH gone AS (DELETE FROM shifting WHERE id = 1) UPDATE shifting SET id = 0 WHERE id = 3';
    await ann.query(both);
    expect(await rows(ann, 'TABLE shifting ORDER BY id')).toEqual([[0], [2], [4]]);
    await ann.query('ROLLBACK');
  });

  test('of two transactions that update one row, the later waits', async () => {
    await ann.query('CREATE TABLE contended AS SELECT 0 AS n');
    await ann.query('BEGIN; UPDATE contended SET n = n + 1');
    await Promise.all([bob.query('BEGIN; UPDATE contended SET n = n + 1; COMMIT'), ann.query('COMMIT')]);
    expect(await rows(ann, 'TABLE contended')).toEqual([[2]]);
  });
});
