import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { grade, recordedCases } from '../../support/cases/recorded.mjs';
import { play } from '../../support/cases/transcript.mjs';
import { CATALOGS } from '../../support/lakes.mjs';
import { describeNeeding } from '../../support/needs.mjs';
import { startDuckgres } from '../../support/server.mjs';

// These are apart from test/cases because they need a declared superuser.
const CASES = recordedCases(fileURLToPath(new URL('roles.cases', import.meta.url)));

function playAll(args) {
  let server;
  beforeAll(async () => {
    server = await startDuckgres({ users: { postgres: { password: 'postgres', superuser: true } } }, { args });
  });
  afterAll(() => server?.stop());
  for (const one of CASES)
    test(one.name, async () => expect(grade(one, await play(server.url(), one.steps)).answer).toBeNull());
}

describe('roles in a private database', () => playAll([]));
if (process.env.CI === 'true') describeNeeding(CATALOGS.SQLite, 'roles in a lake', () => playAll(['--lake']));
