import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { grade, recordedCases } from '../support/cases/recorded.mjs';
import { play } from '../support/cases/transcript.mjs';
import { CATALOGS, newLake } from '../support/lakes.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { ROOT } from '../support/process.mjs';

const CASES = recordedCases(path.join(ROOT, 'test/cases/together.cases'));
const CASE_LIMIT_MS = 40_000;

for (const [catalog, needs] of Object.entries(CATALOGS)) {
  const other = catalog === 'PostgreSQL' ? 'on another server' : 'of another user';
  describeNeeding(needs, `with a ${catalog} catalog, and session B ${other}`, () => {
    let lake, address;
    beforeAll(async () => {
      lake = await newLake(catalog);
      const [first, second = first] = await Promise.all(lake.postgres ? [lake.start(), lake.start()] : [lake.start()]);
      address = `${first.url()} ${second.url({ user: 'bo' })}`;
    });
    afterAll(() => lake.stop());

    // A plain run takes every fourth.
    for (const one of CASES.filter((_, index) => process.env.CI === 'true' || index % 4 === 0))
      test(one.name, async () => expect(grade(one, await play(address, one.steps, CASE_LIMIT_MS)).answer).toBeFalsy());
  });
}
