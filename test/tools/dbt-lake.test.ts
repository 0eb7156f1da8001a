import { expect, test } from 'vitest';
import { CATALOGS, newLake } from '../support/lakes.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { dbtBuild, TOOLS } from './pair.mjs';

// test/store/local-lake.test.ts does the same with a SQLite catalog.
describeNeeding({ ...CATALOGS.PostgreSQL, ...TOOLS }, 'a lake with a PostgreSQL catalog', () => {
  test.runIf(process.env.CI === 'true')(
    'dbt builds a project twice, on four threads',
    async () => {
      const lake = await newLake('PostgreSQL');
      try {
        expect(await dbtBuild(await lake.start())).toMatch(/Ada +\| 17.75 \| +1/);
      } finally {
        await lake.stop();
      }
    },
    240_000,
  );
});
