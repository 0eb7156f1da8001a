import { expect, test } from 'vitest';
import { CATALOGS, newLake } from '../support/lakes.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { startDuckgres } from '../support/server.mjs';

const LIMIT_MS = 600_000;

/** Gives what `work` gives for a server that `starting` starts, and stops that server. */
export async function using(starting, work) {
  const server = await starting;
  try {
    return await work(server);
  } finally {
    await server.stop();
  }
}

const PLACES = {
  privately: (work) => using(startDuckgres(), work),
  'in a lake': (work) =>
    using(newLake(process.env.DUCKGRES_TEST_CATALOG ?? 'SQLite'), (lake) => lake.start().then(work)),
};

/**
 * Tests that `work` prints the same for PostgreSQL, a private database and a lake, each of them new.
 * PostgreSQL's output must match `proof`, which shows that the tool got to the end.
 */
export function describeCompared(title, needs, proof, work, options = {}) {
  describeNeeding({ 'PostgreSQL 15': INITDB, ...CATALOGS.SQLite, ...needs }, title, () => {
    let expected;
    for (const [place, runThere] of Object.entries(PLACES))
      test(`does ${place} what it does on PostgreSQL`, { timeout: LIMIT_MS, ...options }, async () => {
        expected ??= await using(startPostgres(), work);
        expect(expected).toMatch(proof);
        expect(await runThere(work)).toBe(expected);
      });
  });
}
