import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CATALOGS, newLake } from '../support/lakes.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { outcome, rows } from '../support/sql.mjs';

for (const [catalog, needs] of Object.entries(CATALOGS)) {
  describeNeeding(needs, `a lake on ${catalog}, with two users`, () => {
    let lake, servers, ann, bo;

    async function serve(keys) {
      servers = await Promise.all((catalog === 'SQLite' ? [1] : [1, 2]).map(() => lake.start({ ducklake: keys })));
      [ann, bo] = await Promise.all([servers[0].connect(), servers.at(-1).connect({ user: 'bo' })]);
    }

    async function restart(signal, keys) {
      await Promise.all(servers.map((server) => server.stop(signal)));
      await serve(keys);
    }

    beforeAll(async () => {
      lake = await newLake(catalog);
      await serve();
    });
    afterAll(() => lake?.stop());

    test('they draw from one sequence, in order and without gaps', async () => {
      await ann.query('CREATE TABLE notes (id serial PRIMARY KEY, body text); CREATE SEQUENCE tickets');
      for (const [id, client] of [ann, bo, ann].entries())
        expect(await rows(client, "INSERT INTO notes (body) VALUES ('x') RETURNING id")).toEqual([[id + 1]]);
      await bo.query("SELECT setval('notes_id_seq', 50)");
      expect(await rows(ann, 'INSERT INTO notes DEFAULT VALUES RETURNING id')).toEqual([[51]]);

      const draw = async (client) => {
        const drawn = [];
        for (let round = 0; round < 10; round++)
          drawn.push(...(await rows(client, "SELECT nextval('tickets')::int FROM generate_series(1, 2500)")).flat());
        return drawn;
      };
      const drawn = (await Promise.all([draw(ann), draw(bo)])).flat();
      expect([new Set(drawn).size, Math.max(...drawn)]).toEqual([50_000, 50_000]);
    });

    test('a sequence cycles, and stops at its limit until it is set back', async () => {
      await ann.query('CREATE SEQUENCE wheel INCREMENT -2 MINVALUE 1 MAXVALUE 5 CYCLE; CREATE SEQUENCE two MAXVALUE 2');
      expect((await rows(bo, "SELECT nextval('wheel')::int FROM generate_series(1, 5)")).flat()).toEqual([
        5, 3, 1, 5, 3,
      ]);
      expect(await outcome(ann, "SELECT nextval('two') FROM generate_series(1, 3)")).toBe('2200H');
      await bo.query('ALTER SEQUENCE two RESTART');
      expect(await rows(ann, "SELECT nextval('two')::int")).toEqual([[1]]);
    });

    test('of two that insert one key at once, one succeeds', async () => {
      await ann.query('CREATE TABLE seats (number int PRIMARY KEY)');
      for (let seat = 0; seat < 4; seat++) {
        const outcomes = await Promise.all([ann, bo].map((one) => outcome(one, `INSERT INTO seats VALUES (${seat})`)));
        expect(outcomes.sort()).toEqual(['23505', 'ok']);
      }
      expect(await rows(bo, 'SELECT count(*)::int FROM seats')).toEqual([[4]]);
    });

    /** Runs `first` in a block that is still open when `second` starts. Gives the outcomes of the commit and of `second`. */
    async function overlap(first, second) {
      await ann.query(`BEGIN; ${first}`);
      const waiting = outcome(bo, second);
      await sleep(150);
      return [await outcome(ann, 'COMMIT'), await waiting];
    }

    test('an open transaction keeps its keys and their parents, and nothing else', async () => {
      await ann.query(`
        CREATE TABLE teams (id int PRIMARY KEY); INSERT INTO teams VALUES (1), (2), (3), (4);
        CREATE TABLE players (id int PRIMARY KEY, team int REFERENCES teams);
        CREATE TABLE fans (team int REFERENCES teams ON DELETE CASCADE)`);
      const many = 'INSERT INTO players SELECT generate_series(100, 20000)';
      for (const [first, second, code] of [
        ['INSERT INTO players VALUES (1, 1)', 'INSERT INTO players VALUES (2, 1)', 'ok'],
        ['INSERT INTO players VALUES (3)', 'UPDATE players SET id = 3 WHERE id = 2', '23505'],
        ['INSERT INTO players VALUES (4)', 'INSERT INTO players BY NAME SELECT 4 AS id', '23505'],
        ['INSERT INTO players BY NAME SELECT 5 AS id', 'INSERT INTO players VALUES (5)', '23505'],
        ['INSERT INTO players VALUES (6, 2)', 'DELETE FROM teams WHERE id = 2', '23503'],
        ['DELETE FROM teams WHERE id = 3', 'INSERT INTO players VALUES (7, 3)', '23503'],
        ['INSERT INTO fans VALUES (4)', 'DELETE FROM teams WHERE id = 4', 'ok'],
        [many, 'INSERT INTO players VALUES (500)', '23505'],
        ['INSERT INTO fans VALUES (1), (1)', 'ALTER TABLE fans ADD UNIQUE (team)', '23505'],
      ])
        expect(await overlap(first, second), `${first}, and ${second}`).toEqual(['ok', code]);
      expect(await rows(bo, 'TABLE fans')).toEqual([[1], [1]]);
    });

    test('a large load is checked, whether or not its keys rise', async () => {
      await ann.query('CREATE TABLE cells (x int, y int, UNIQUE (x, y)); INSERT INTO cells VALUES (0, 7), (2, 7)');
      const load = (x, y) => outcome(bo, `INSERT INTO cells SELECT ${x}, ${y} FROM generate_series(1, 12000) n`);
      expect(await load(0, 'n')).toBe('23505');
      expect(await load(1, 'least(n, 11999)')).toBe('23505');
      expect(await load(1, 'CASE n WHEN 11999 THEN NULL WHEN 12000 THEN 11998 ELSE n END')).toBe('23505');
      expect([await load(1, '-n'), await load(3, 'n')]).toEqual(['ok', 'ok']);
    });

    test("writes in DuckDB's dialect are checked too", async () => {
      await ann.query(`
        CREATE TABLE shelves (id int PRIMARY KEY CHECK (id > 0)); INSERT INTO shelves VALUES (1);
        CREATE TABLE boxes (shelf int REFERENCES shelves)`);
      expect(await outcome(bo, 'INSERT INTO shelves BY NAME SELECT 1 AS id')).toBe('23505');
      expect(await outcome(bo, 'INSERT INTO shelves BY NAME SELECT 0 AS id')).toBe('23514');
      expect(await outcome(bo, 'INSERT INTO boxes BY NAME SELECT 2 AS shelf')).toBe('23503');
      expect(await outcome(bo, 'INSERT INTO shelves BY NAME SELECT 2 AS id')).toBe('ok');
    });

    test("an INSERT in DuckDB's dialect fills a serial column", async () => {
      await ann.query('CREATE TABLE stubs (id serial PRIMARY KEY, n int, seat int DEFAULT 1 + 1)');
      await bo.query('INSERT INTO stubs BY NAME SELECT 7 AS n');
      await ann.query('WITH more AS (SELECT 8, 9) INSERT INTO stubs (seat, n) FROM more');
      expect(await rows(bo, 'TABLE stubs ORDER BY 1')).toEqual([
        [1, 7, 2],
        [2, 9, 8],
      ]);
    });

    test('NOT ENFORCED only records a constraint', async () => {
      await ann.query(`
        CREATE TABLE loose (
          é int, b int UNIQUE NOT ENFORCED, c int CHECK (c > 0) NOT ENFORCED, d int UNIQUE,
          PRIMARY KEY (é) NOT ENFORCED, UNIQUE (b, c) NOT ENFORCED, FOREIGN KEY (c) REFERENCES loose NOT ENFORCED
        );
        INSERT INTO loose VALUES (1, 1, 0, 1), (1, 1, 0, 2)`);
      expect(await outcome(bo, 'INSERT INTO loose VALUES (1, 1, 0, 1)')).toBe('23505');
      expect(
        await rows(bo, "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conname = 'loose_b_key'"),
      ).toEqual([['UNIQUE (b) NOT ENFORCED']]);
      expect(await outcome(bo, 'ALTER TABLE loose ALTER CONSTRAINT loose_pkey ENFORCED')).toBe('23505');
      await bo.query('ALTER TABLE loose ALTER CONSTRAINT loose_d_key NOT ENFORCED');
      expect(await outcome(ann, 'INSERT INTO loose VALUES (1, 1, 0, 1)')).toBe('ok');
    });

    test('a crash repeats no value, and with enforce_constraints off a new key waits for VALIDATE', async () => {
      await ann.query(
        'CREATE TABLE jobs (id int GENERATED ALWAYS AS IDENTITY UNIQUE); INSERT INTO jobs DEFAULT VALUES',
      );
      await bo.query('BEGIN; INSERT INTO jobs DEFAULT VALUES');
      await restart('SIGKILL', { enforce_constraints: false });
      expect(await rows(bo, 'INSERT INTO jobs DEFAULT VALUES RETURNING id')).toEqual([[3]]);
      expect(await outcome(bo, 'INSERT INTO jobs OVERRIDING SYSTEM VALUE VALUES (1)')).toBe('23505');

      const warnings = [];
      ann.on('notice', ({ severity, message }) => warnings.push([severity, /recorded but not enforced/.test(message)]));
      await ann.query('CREATE TABLE tags (id int PRIMARY KEY); INSERT INTO tags VALUES (1), (1), (2)');
      expect(warnings).toEqual([['WARNING', true]]);
      const validated = "SELECT convalidated FROM pg_constraint WHERE conname = 'tags_pkey'";
      expect(await rows(bo, validated)).toEqual([[false]]);
      expect(await outcome(bo, 'ALTER TABLE tags VALIDATE CONSTRAINT tags_pkey')).toBe('23505');
      await bo.query('DELETE FROM tags WHERE id = 1; ALTER TABLE tags VALIDATE CONSTRAINT tags_pkey');
      expect(await rows(ann, validated)).toEqual([[true]]);
      expect(await outcome(ann, 'INSERT INTO tags VALUES (2)')).toBe('23505');
    });
  });
}
