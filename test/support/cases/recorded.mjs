// Pairs a .cases file with PostgreSQL's recorded answers and with our listed differences from them.
import fs from 'node:fs';
import path from 'node:path';
import { parse } from 'yaml';
import { ROOT } from '../process.mjs';
import { readCases } from './cases.mjs';
import { answerDifference, exactDifference } from './compare.mjs';

const FOLDER = path.join(ROOT, 'test/cases');

export const caseFiles = () =>
  fs
    .readdirSync(FOLDER)
    .filter((name) => name.endsWith('.cases'))
    .map((name) => path.join(FOLDER, name));

export const answersOf = (file) => file.replace(/\.cases$/, '.answers');

const readIfPresent = (file) => (fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '');

/** Each case, with its `answer` and, where listed, the `allowed` difference: `inexact`, `refused` or `privateOnly`, with why. */
export function recordedCases(file) {
  const answers = new Map(
    readIfPresent(answersOf(file))
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line)),
  );
  const differences = parse(readIfPresent(file.replace(/\.cases$/, '.differences.yaml'))) ?? {};
  return readCases(file).map((one) => ({ ...one, answer: answers.get(one.name), allowed: differences[one.name] }));
}

/** How a transcript differs from the case's, by answer and exactly; null where it does not. */
export function grade({ rows, answer }, got) {
  if (!rows) return { answer: answerDifference(answer, got), exact: exactDifference(answer, got) };
  const outcome = got.filter(([kind]) => ['Row', 'Error', 'Broken'].includes(kind));
  const difference = exactDifference(
    rows.map((row) => ['Row', ...row]),
    outcome,
  );
  return { answer: difference, exact: difference };
}
