import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { caseFiles, grade, recordedCases } from './support/cases/recorded.mjs';
import { play } from './support/cases/transcript.mjs';
import { startDuckgres } from './support/server.mjs';

let server;
beforeAll(async () => {
  server = await startDuckgres();
});
afterAll(() => server.stop());

describe.each(caseFiles().map((file) => [path.basename(file), file]))('%s', (_, file) => {
  for (const one of recordedCases(file)) {
    test(one.name, async () => {
      const { answer, exact } = grade(one, await play(server.url(), one.steps));
      if (one.allowed?.refused)
        expect(answer?.got?.[0] === 'Error' ? answer.got : answer?.error).toEqual([
          'Error',
          expect.stringMatching(/^(?!XX)/),
          expect.any(String),
        ]);
      else expect(one.allowed?.inexact ? answer : exact).toBeNull();
    });
  }
});
