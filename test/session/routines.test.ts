import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { rows } from '../support/sql.mjs';

const SCHEMA = `
  CREATE TABLE item (id int PRIMARY KEY, edits int DEFAULT 0);
  CREATE TABLE total (n int);
  CREATE TABLE calls (n int);
  INSERT INTO total VALUES (0);
  CREATE FUNCTION bump() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.edits := OLD.edits + 1; RETURN NEW; END $$;
  CREATE FUNCTION tally() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN UPDATE total SET n = n + 1; RETURN NULL; END $$;
  CREATE FUNCTION noted(k int) RETURNS int LANGUAGE plpgsql AS $$ BEGIN INSERT INTO calls VALUES (k); RETURN k; END $$;
  CREATE TRIGGER bump BEFORE UPDATE ON item FOR EACH ROW EXECUTE FUNCTION bump();
  CREATE TRIGGER tally AFTER INSERT ON item FOR EACH ROW EXECUTE FUNCTION tally();
  INSERT INTO item VALUES (1), (2)`;

describe('routines and triggers', () => {
  const folder = scratchFolder();
  let server, client;

  beforeAll(async () => {
    const first = await startDuckgres({ file_persistence: true }, { folder });
    await (await first.connect()).query(SCHEMA);
    await first.stop();
    server = await startDuckgres({ file_persistence: true }, { folder });
    client = await server.connect();
  });
  afterAll(async () => {
    await server.stop();
    fs.rmSync(folder, { recursive: true });
  });

  it('work after a restart, with parameters', async () => {
    expect((await client.query('UPDATE item SET id = id WHERE id = $1 RETURNING edits', [1])).rows).toEqual([
      { edits: 1 },
    ]);
    expect((await client.query('SELECT noted($1) + $2 AS n', [4, 1])).rows).toEqual([{ n: 5 }]);
  });

  it.each([
    'SELECT id FROM item WHERE noted(id) > 0',
    'SELECT noted(id) + noted(id + 5) FROM item',
    'SELECT noted(7), (SELECT count(*) FROM calls)',
    'UPDATE total SET n = n RETURNING noted(n)',
    'INSERT OR REPLACE INTO item VALUES (1, 0)',
  ])('refuse %s, and leave nothing of it', async (statement) => {
    const state = 'SELECT (SELECT count(*) FROM calls), (SELECT sum(edits) FROM item)';
    const before = await rows(client, state);
    await expect(client.query(statement)).rejects.toMatchObject({ code: '0A000' });
    expect(await rows(client, state)).toEqual(before);
  });

  it('lose no count when sessions fire a trigger on one row at once', async () => {
    const sessions = await Promise.all([0, 1, 2].map(() => server.connect()));
    await Promise.all(
      sessions.map(async (session, index) => {
        for (let k = 0; k < 8; k++)
          await session.query('INSERT INTO item VALUES ($1), ($1 + 1)', [100 * (index + 1) + 2 * k]);
      }),
    );
    expect(await rows(client, 'SELECT n, (SELECT count(*)::int FROM item) FROM total')).toEqual([[50, 50]]);
  });
});
