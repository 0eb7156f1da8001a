import { defineConfig } from 'vitest/config';
import { BaseSequencer, parseCLI } from 'vitest/node';

/** These run with CI=true, or when they are named. */
const LONG_SUITES = [
  'test/{clients,tools}/**',
  'test/catalog/sizes.test.ts',
  'test/planner/access/{granted,native,clients,paths}.test.ts',
  'test/store/{team-lake,local-lake,generated-lake,lake-constraints,lake-histories,lake-together,lake-values,lake-sample,upkeep}.test.ts',
  'test/{gateway/database-tools,gateway/lake/databases-on-s3,store/older-roles}.test.ts',
  'test/gateway/{tenants,operations,surroundings,roles,logins,databases,lake/locks,lake/databases}.test.ts',
  'test/{copy/s3,cli/import,store/lake-ddl,engine/lake/faults,ddl/misleading-text,translate/generated}.test.ts',
  'test/functions/{grammars,fast-paths}.test.ts',
];
const namesFiles = parseCLI(['vitest', ...process.argv.slice(2)]).filter.length > 0;

const SLOW_FILES =
  /\/(tenants|(lake-)?cases|tools|pgadmin|frameworks|(team|local|generated)-lake|lake-ddl|operations|drivers)\.test\.ts$/;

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
    exclude: process.env.CI === 'true' || namesFiles ? [] : LONG_SUITES,
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    sequence: { sequencer: SlowFirst },
  },
});
