import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { findProgram, scratchFolder } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';
import { EXTENSIONS } from '../support/services.mjs';
import { here, printed, script } from './pair.mjs';

/** A dump's statements, each with its rows sorted. Beside a lake, the user's own database shows as a schema. */
const statements = (dump) =>
  dump
    .replace(/^(--|\\(un)?restrict).*$/gm, '')
    .split(/\n{2,}/)
    .map((block) => (block.startsWith('COPY') ? block.split('\n').sort().join('\n') : block.trim()))
    .filter((block) => !block.includes('SCHEMA private'))
    .sort();

const NEEDS = { ...EXTENSIONS, 'PostgreSQL 15': INITDB, pg_dump: findProgram('pg_dump') };

describeNeeding(NEEDS, 'a database of domains, composites, ranges and partitions', () => {
  let postgres;
  let dump;
  beforeAll(async () => {
    postgres = await startPostgres();
    await script(postgres, fs.readFileSync(here('varied.sql'), 'utf8'));
    dump = await printed(postgres, 'pg_dump', []);
  });
  afterAll(() => postgres.stop());

  const stores = [['private', []], ...(process.env.CI ? [['lake', ['--lake']]] : [])];

  describe.each(stores)('restored in %s', (store, args) => {
    const folder = scratchFolder();
    let server;
    beforeAll(async () => {
      server = await startDuckgres({ file_persistence: true }, { folder, args });
      await script(server, dump);
      await server.stop();
      server = await startDuckgres({ file_persistence: true }, { folder, args });
    });
    afterAll(async () => {
      await server.stop();
      fs.rmSync(folder, { recursive: true });
    });

    test('goes back as it came, after a restart', async () => {
      await script(postgres, `CREATE DATABASE ${store}`);
      const back = { env: () => postgres.env({ database: store }) };
      await script(back, await printed(server, 'pg_dump', []));
      expect(statements(await printed(back, 'pg_dump', []))).toEqual(statements(dump));
    });

    test("reads and writes PostgreSQL's binary formats", async () => {
      const [theirs, ours] = ['theirs', 'ours'].map((name) => path.join(folder, name));
      // A composite holds the OIDs of its fields' types, which differ between servers.
      const table = `CREATE TEMP TABLE sample AS SELECT b.*, mail, likes, during FROM hire.bikes b, hire.riders, hire.rides r WHERE r.id = 1;
        ALTER TABLE sample DROP last_rider;`;
      await script(postgres, `${table}\n\\copy sample TO '${theirs}' (FORMAT binary)`);
      await script(
        server,
        `${table} TRUNCATE sample;\n\\copy sample FROM '${theirs}' (FORMAT binary)\n\\copy sample TO '${ours}' (FORMAT binary)`,
      );
      expect(fs.readFileSync(ours)).toEqual(fs.readFileSync(theirs));
    });

    test.each([
      ['COPY hire.riders (mail, rating) FROM STDIN;\ncy\t6\n\\.', '23514'],
      ['COPY hire.riders (mail, home) FROM STDIN;\ncy\t(a,x,,)\n\\.', '23514'],
      ['COPY hire.rides_early (id, day) FROM STDIN;\n99\t2024-06-01\n\\.', '23514'],
      ["INSERT INTO hire.riders BY NAME SELECT 'cy' AS mail, 6 AS rating, NULL AS token", '23514'],
      ["INSERT INTO hire.riders BY NAME SELECT 'BO@x.org' AS mail, NULL AS token", '23505'],
      ["INSERT INTO hire.rides BY NAME SELECT 99 AS id, DATE '2020-01-01' AS day, 7 AS bike", '23503'],
      ["INSERT INTO hire.bikes BY NAME SELECT 3 AS id, '[1,2]' AS gears", '0A000'],
    ])('refuses %j', async (input, code) => {
      const { stderr } = await server.psql(['-v', 'VERBOSITY=sqlstate'], { input: `${input}\n` });
      expect(stderr).toContain(code);
    });
  });

  test('an expression that cannot work costs no table in a restore', async () => {
    const server = await startDuckgres();
    const input = `SET check_function_bodies = off;
      CREATE TABLE notes (body text CONSTRAINT wordy CHECK (length(to_tsvector(body)) > 0), stamp text DEFAULT public.in_perl(),
        words tsvector GENERATED ALWAYS AS (to_tsvector('english'::regconfig, body)) STORED);
      INSERT INTO notes VALUES ('kept', 'given');
      INSERT INTO notes VALUES ('refused');
      TABLE notes;`;
    const { stdout, stderr } = await server
      .psql(['-Aqt', '-v', 'VERBOSITY=sqlstate'], { input })
      .finally(() => server.stop());
    expect(stdout).toBe('kept|given\n');
    expect(stderr.match(/\b0\w{4}\b/g)).toEqual(['01000', '01000', '01000', '0A000']);
  });
});
