import { expect, test } from 'vitest';
import { fuzzRuns } from '../support/fuzz.mjs';
import { playHistory } from '../support/histories.mjs';
import { CATALOGS, newLake } from '../support/lakes.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { eventually } from '../support/process.mjs';
import { column } from '../support/queries.mjs';

const LIMIT_MS = 600_000;
const LOST = /^(?:Connection terminated|Client has encountered a connection error|read ECONNRESET|write EPIPE)/;

describeNeeding(CATALOGS.PostgreSQL, 'sessions on three servers, beside upkeep', () => {
  const { numRuns, seed } = fuzzRuns(1);
  test
    .runIf(process.env.CI === 'true' || process.env.FUZZ_RUNS)
    .each(Array.from({ length: numRuns }, (_, run) => seed + run))(
    'every acknowledged write holds while two are killed, with the seed %i',
    async (each) => {
      const lake = await newLake('PostgreSQL');
      try {
        const servers = await Promise.all(
          ['5s', '0', '0'].map((upkeep_interval) => lake.start({ ducklake: { upkeep_interval } })),
        );
        const catalog = await lake.postgres.connect();
        const snapshots = async () => (await column(catalog, 'SELECT count(*)::int FROM ducklake_snapshot'))[0];
        let killed = 0;
        const during = async () => {
          for (const doomed of servers.slice(1)) {
            const start = await snapshots();
            await eventually(async () => (await snapshots()) >= start + 6, LIMIT_MS / 4);
            killed++;
            await doomed.stop('SIGKILL');
          }
        };
        const mayDisconnect = ({ message }) => killed > 0 && LOST.test(message);
        const { faults, effects } = await playHistory(servers, {
          seed: each,
          sessions: 6,
          transactions: 12,
          during,
          mayDisconnect,
        });
        expect(faults).toEqual([]);
        expect(effects).toBeGreaterThan(0);
        expect(servers[0].output()).not.toMatch(/upkeep of|unexpectedly/);
      } finally {
        await lake.stop();
      }
    },
    LIMIT_MS,
  );
});
