import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { caseFiles, grade, recordedCases } from './support/cases/recorded.mjs';
import { play } from './support/cases/transcript.mjs';
import { CATALOGS, newLake } from './support/lakes.mjs';
import { describeNeeding } from './support/needs.mjs';

const isLong = process.env.CI === 'true';
const isAboutLakes = (file) => path.basename(file) === 'lake.cases';

/** A lake grows slower with each table, so each file gets a new one. */
function playInLake(catalog, file) {
  let lake, server;
  beforeAll(async () => {
    lake = await newLake(catalog);
    server = await lake.start();
  });
  afterAll(() => lake?.stop());

  for (const one of recordedCases(file).filter(({ allowed }) => !allowed?.refused && !allowed?.privateOnly)) {
    test(one.name, async () => {
      expect(grade(one, await play(server.url(), one.steps)).answer).toBeNull();
    });
  }
}

describeNeeding(CATALOGS.SQLite, 'the recorded cases, in a lake on SQLite', () => {
  for (const file of caseFiles().filter((one) => isLong || isAboutLakes(one)))
    describe(path.basename(file), () => playInLake('SQLite', file));
});

if (isLong)
  describeNeeding(CATALOGS.PostgreSQL, "the lake's own cases, in a lake on PostgreSQL", () =>
    playInLake('PostgreSQL', caseFiles().find(isAboutLakes)),
  );
