import { afterAll, beforeAll, expect, test } from 'vitest';
import { answerDifference } from '../support/cases/compare.mjs';
import { play } from '../support/cases/transcript.mjs';
import { fuzzRuns } from '../support/fuzz.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { startDuckgres } from '../support/server.mjs';
import { assignments } from './generators/assignments.mjs';
import { queries, TABLE } from './generators/sql.mjs';
import { sessions } from './generators/writes.mjs';

const { seed: SEED, numRuns: RUNS } = fuzzRuns(400);

/** One transcript for each query. */
async function transcripts(server, texts, setup = TABLE) {
  const log = await play(
    server.url(),
    [setup, ...texts].map((text) => ['Query', text]),
    RUNS * 1000,
  );
  const ends = log.flatMap(([kind], index) => (kind === 'Ready' ? [index] : []));
  return texts.map((_, index) => log.slice(ends[index] + 1, ends[index + 1]));
}

const errorIn = (transcript) => transcript.find(([kind]) => kind === 'Error');
const typesIn = (transcript) => transcript.find(([kind]) => kind === 'Columns');

describeNeeding({ 'PostgreSQL 15': INITDB }, 'generated queries', () => {
  let servers;
  beforeAll(async () => {
    servers = await Promise.all([startPostgres(), startDuckgres()]);
  });
  afterAll(() => Promise.all(servers.map((server) => server.stop())));

  test(
    "get PostgreSQL's names, types and rows",
    async () => {
      const texts = queries(SEED, RUNS);
      const [want, got] = await Promise.all(servers.map((server) => transcripts(server, texts)));
      // Which of two failing expressions is evaluated first, or at all, is up to each planner.
      const answered = texts
        .map((text, index) => ({ text, want: want[index], got: got[index] }))
        .filter((one) => !errorIn(one.want));
      const differing = answered.flatMap((one) => {
        const sameColumns = JSON.stringify(typesIn(one.want)) === JSON.stringify(typesIn(one.got));
        const difference =
          answerDifference(one.want, one.got) ?? (sameColumns ? null : [typesIn(one.want), typesIn(one.got)]);
        return difference ? [`${one.text} ${JSON.stringify(difference)}`] : [];
      });
      expect(answered.length).toBeGreaterThan(RUNS * 0.9);
      expect(differing.toSorted((a, b) => a.length - b.length)).toEqual([]);
    },
    60_000 + RUNS * 100,
  );

  test("store PostgreSQL's value when a column is assigned from another type", async () => {
    const { setup, writes } = assignments();
    const [want, got] = await Promise.all(servers.map((server) => transcripts(server, writes, setup)));
    const outcome = (transcript) => errorIn(transcript)?.[1] ?? transcript.find(([kind]) => kind === 'Row');
    const outcomes = (all) => Object.fromEntries(writes.map((sql, index) => [sql, outcome(all[index])]));
    expect(want.filter(errorIn).length).toBeLessThan(writes.length / 3);
    expect(outcomes(got)).toEqual(outcomes(want));
  }, 120_000);

  test(
    "leave PostgreSQL's rows behind when they write",
    async () => {
      const texts = sessions(SEED, Math.ceil(RUNS / 50));
      const [want, got] = await Promise.all(servers.map((server) => transcripts(server, texts, '')));
      // A row that breaks two constraints may be refused for either.
      const essence = (transcript) =>
        JSON.stringify(
          transcript.flatMap(([kind, ...rest]) =>
            kind === 'Notice' ? [] : kind === 'Error' ? rest[0].replace(/^23.*/, '23') : rest,
          ),
        );
      const first = texts.findIndex((_, index) => essence(want[index]) !== essence(got[index]));
      expect(want.filter((transcript) => !errorIn(transcript)).length).toBeGreaterThan(texts.length / 2);
      expect(first < 0 ? undefined : { sql: texts[first], want: want[first], got: got[first] }).toBeUndefined();
    },
    60_000 + RUNS * 100,
  );
});
