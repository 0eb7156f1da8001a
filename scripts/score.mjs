// Scores the built server on .cases files, and shows each difference from PostgreSQL's recorded answers.
// node scripts/score.mjs [--exact] [--quiet] [--lake] [--only TEXT] [FILE...]
import path from 'node:path';
import { parseArgs } from 'node:util';
import { caseFiles, grade, recordedCases } from '../test/support/cases/recorded.mjs';
import { play } from '../test/support/cases/transcript.mjs';
import { startDuckgres } from '../test/support/server.mjs';

const flag = { type: 'boolean' };
const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: { exact: flag, quiet: flag, lake: flag, only: { type: 'string', default: '' } },
});

function show(label, name, difference) {
  console.log(`${label} ${name}`);
  for (const [key, entry] of Object.entries(difference))
    if (entry) console.log(`  ${key} ${JSON.stringify(entry).slice(0, 400)}`);
}

for (const file of positionals.length > 0 ? positionals : caseFiles()) {
  const server = await startDuckgres({}, { args: options.lake ? ['--lake'] : [] });
  const cases = recordedCases(file).filter(({ name }) => name.includes(options.only));
  const score = { answer: 0, exact: 0, silent: 0 };
  try {
    for (const one of cases) {
      const { answer, exact } = grade(one, await play(server.url(), one.steps));
      if (!answer) score.answer++;
      if (!exact) score.exact++;
      if (answer && !answer.error) score.silent++;
      if (options.quiet) continue;
      if (answer) show(answer.error ? 'REFUSED' : 'WRONG', one.name, answer);
      else if (exact && options.exact) show('INEXACT', one.name, exact);
    }
  } finally {
    await server.stop();
  }
  const total = cases.length;
  console.log(
    `${path.basename(file)}: answer ${score.answer}/${total}, exact ${score.exact}/${total}, wrong without an error ${score.silent}`,
  );
}
