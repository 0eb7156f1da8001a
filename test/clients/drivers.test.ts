import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { CACHE, findProgram, run } from '../support/process.mjs';
import { startDuckgres } from '../support/server.mjs';

const here = (name) => path.join(import.meta.dirname, name);
const built = (name) => path.join(CACHE, 'drivers', name);
const python = built('venv/bin/python');

const STEPS = ['parameters', 'types', 'batch', 'error', 'paged', 'cancel'];
const DRIVERS = {
  'node-postgres': { command: [process.execPath, here('node-postgres.mjs')], copies: true },
  'postgres.js': { command: [process.execPath, here('postgres-js.mjs')] },
  'psycopg 3': { command: [python, here('with_psycopg.py')], copies: true },
  psycopg2: { command: [python, here('with_psycopg2.py')], copies: true },
  asyncpg: { command: [python, here('with_asyncpg.py')], copies: true },
  pgx: { command: [built('pgx')], copies: true },
  JDBC: {
    command: [findProgram('java'), '-cp', `${built('jdbc')}:${built('jdbc/*')}`, 'Jdbc'],
    needs: built('jdbc/Jdbc.class'),
    copies: true,
  },
  'tokio-postgres': { command: [built('rust/debug/with-tokio-postgres')] },
};

async function psql(server, ...args) {
  const { code, stdout, stderr } = await server.psql(['-qAt', '-v', 'ON_ERROR_STOP=1', ...args]);
  expect(code, stderr).toBe(0);
  return stdout;
}

/** What the scenario printed, and what it left in the tables. */
async function play(server, [program, ...args]) {
  await psql(server, '-f', here('schema.sql'));
  const { code, stdout, stderr } = await run(program, args, { env: { ...server.env(), TZ: 'UTC' } });
  expect(code, stderr).toBe(0);
  const stored = await psql(server, '-c', 'TABLE samples ORDER BY id', '-c', 'TABLE items ORDER BY id');
  return { printed: stdout.trim().split('\n'), stored: stored.split('\n') };
}

describeNeeding({ 'PostgreSQL 15': INITDB, psql: findProgram('psql') }, 'drivers', () => {
  let ours, postgres;
  beforeAll(async () => {
    [ours, postgres] = await Promise.all([startDuckgres(), startPostgres()]);
  });
  afterAll(() => Promise.all([ours?.stop(), postgres?.stop()]));

  for (const [name, { command, needs = command[0], copies }] of Object.entries(DRIVERS)) {
    describeNeeding({ 'scripts/setup/drivers.sh': fs.existsSync(needs) }, name, () => {
      test('sees what it sees on PostgreSQL', async () => {
        const [want, got] = await Promise.all([play(postgres, command), play(ours, command)]);
        expect([...new Set(want.printed.map((line) => line.split(':')[0]))]).toEqual(
          copies ? [...STEPS, 'copy'] : STEPS,
        );
        expect(got).toEqual(want);
      });
    });
  }

  describeNeeding({ pgbench: findProgram('pgbench') }, 'pgbench', () => {
    test.each(['simple', 'extended', 'prepared'])('runs a script in %s mode', async (mode) => {
      for (const server of [postgres, ours]) {
        await psql(server, '-f', here('schema.sql'));
        const { code, stderr } = await run('pgbench', ['-n', '-M', mode, '-c2', '-t10', '-f', here('pgbench.sql')], {
          env: server.env(),
        });
        expect(code, stderr).toBe(0);
        expect(await psql(server, '-c', 'SELECT count(*) FROM samples WHERE id = 0')).toBe('20\n');
      }
    });
  });
});
