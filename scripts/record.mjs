// Records PostgreSQL 15's answers to the given .cases files, or to all of them: npm run record [FILE...]
import fs from 'node:fs';
import { readCases } from '../test/support/cases/cases.mjs';
import { answersOf, caseFiles } from '../test/support/cases/recorded.mjs';
import { play } from '../test/support/cases/transcript.mjs';
import { startPostgres } from '../test/support/postgres.mjs';

const named = process.argv.slice(2);
for (const file of named.length > 0 ? named : caseFiles()) {
  const cases = readCases(file).filter(({ rows }) => !rows);
  if (cases.length === 0) continue;
  const postgres = await startPostgres();
  try {
    const lines = [];
    for (const { name, steps } of cases) lines.push(JSON.stringify([name, await play(postgres.url(), steps)]));
    fs.writeFileSync(answersOf(file), `${lines.join('\n')}\n`);
  } finally {
    await postgres.stop();
  }
}
