import fc from 'fast-check';
import { expect, test } from 'vitest';
import { quoteName, quoteText } from '../../src/pg/quote.js';
import { SQL } from '../../src/sql/fragment.js';
import { fuzzRuns } from '../support/fuzz.mjs';

const WORDS = ['SELECT ', 'lambda ', ' OVER ', 'now()', 'error(', '$1', '$p1', "'", '"', '.', '\n', '--', '\\', 'a'];
const sqlLike = fc.array(fc.constantFrom(...WORDS), { minLength: 1 }).map((words) => words.join(''));

test('what stands in a constant or a name is never taken for SQL', () => {
  fc.assert(
    fc.property(sqlLike, sqlLike, (value, name) => {
      const built = SQL`lower(${SQL.constant(quoteText(value))} || ${SQL.column('t1', name)})`;
      for (const sql of [built, SQL.of(built.text)]) {
        expect([...sql.calls]).toEqual(['lower']);
        expect(['SELECT', 'lambda', 'OVER'].filter((word) => sql.has(word))).toEqual([]);
        const replaced = sql.replaceTokens(({ kind }) => (kind === 'call' ? SQL`upper(` : undefined));
        expect(replaced.text).toBe(`upper(${quoteText(value)} || t1.${quoteName(name)})`);
      }
    }),
    fuzzRuns(300),
  );
});

test('a fragment knows the calls and keywords of its inner fragments', () => {
  const inner = SQL`(SELECT ${'max'}(n) FROM t)`;
  const outer = SQL`coalesce(
    ${inner},
    now()
  )`;
  expect(outer.text).toBe('coalesce((SELECT max(n) FROM t), now())');
  expect([...outer.calls]).toEqual(['coalesce', 'max', 'now']);
  expect([outer.has('SELECT'), outer.has('lambda'), outer.contains(inner)]).toEqual([true, false, true]);
  expect(() => `${outer}`).toThrow(TypeError);
});
