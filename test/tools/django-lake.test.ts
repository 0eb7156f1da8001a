import { expect, test } from 'vitest';
import { CATALOGS, newLake } from '../support/lakes.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { here, printed, TOOLS, tool } from './pair.mjs';

const migrate = (server) => printed(server, tool('python'), [here('with_django.py')]);

for (const [catalog, needs] of Object.entries(CATALOGS)) {
  describeNeeding({ ...needs, ...TOOLS, 'PostgreSQL 15': INITDB }, `a lake on ${catalog}`, () => {
    test.runIf(process.env.CI === 'true')(
      'Django migrates, writes and inspects as on PostgreSQL',
      async ({ onTestFinished }) => {
        const [lake, postgres] = await Promise.all([newLake(catalog), startPostgres()]);
        onTestFinished(() => Promise.all([lake.stop(), postgres.stop()]));
        const [want, got] = await Promise.all([migrate(postgres), lake.start().then(migrate)]);
        expect(want).toContain('refused a second ada');
        expect(got.split('\n')).toEqual(want.split('\n'));
      },
      300_000,
    );
  });
}
