import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

const SLOW_FILES = /\/(tenants|cases|tools|(team|local|generated)-lake|lake-ddl|operations|drivers)\.test\.ts$/;

/** Starts the slow files first, so that the workers finish together. */
class SlowFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => Number(!SLOW_FILES.test(moduleId));
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    sequence: { sequencer: SlowFirst },
  },
});
