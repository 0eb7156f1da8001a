import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { fuzzRuns } from '../support/fuzz.mjs';
import { playHistory } from '../support/histories.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { EXTENSION_DIRECTORY, startDuckgres } from '../support/server.mjs';

function histories(config, transactions) {
  const { numRuns, seed } = fuzzRuns(1);
  let server;
  beforeAll(async () => {
    server = await startDuckgres(config);
  });
  afterAll(() => server?.stop());

  test.each(Array.from({ length: numRuns }, (_, run) => seed + run))(
    'every acknowledged write holds, with the seed %i',
    async (each) => {
      const { faults, effects } = await playHistory([server], { seed: each, transactions });
      expect(faults).toEqual([]);
      expect(effects).toBeGreaterThan(transactions);
    },
    120_000,
  );
}

describe('sessions on a private database', () => histories({ file_persistence: true }, 25));

if (process.env.CI === 'true' || process.env.FUZZ_RUNS) {
  const needs = { 'the lake extensions': fs.existsSync(EXTENSION_DIRECTORY) };
  describeNeeding(needs, 'sessions on a lake', () => histories({ lake: true }, 10));
}
