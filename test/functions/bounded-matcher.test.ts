import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BoundedMatcher } from '../../src/functions/text/regex/bounded-matcher.js';
import { compileProgram } from '../../src/functions/text/regex/program.js';
import { fuzzRuns } from '../support/fuzz.mjs';

const quantifier = fc.constantFrom('', '', '*', '+', '?', '*?', '+?', '{2}', '{1,2}', '{0,2}?', '{2,}');
const character = fc.constantFrom('a', 'b', '.', '[ab]', '[^a]', '😀', '\\x20');

// Each repeated part takes a character, and holds no group: there the two engines differ by design.
const repeatable = fc.oneof(
  character,
  fc.tuple(character, character, quantifier, character).map(([a, b, times, c]) => `(?:${a}${b}${times}|${c})`),
);
const piece = fc.tuple(repeatable, quantifier).map((parts) => parts.join(''));
const term = fc.oneof(
  piece,
  fc.constantFrom('^', '$'),
  fc.tuple(fc.constantFrom('(', '(?=', '(?!', '(?<=', '(?<!'), piece).map(([opening, body]) => `${opening}${body})`),
  piece.map((body) => `(${body})\\1`),
);
const pattern = fc.array(term, { minLength: 1, maxLength: 4 }).map((terms) => new RegExp(terms.join(''), 'sgud'));
const text = fc.array(fc.constantFrom('a', 'b', ' ', 'c'), { maxLength: 10 }).map((letters) => letters.join(''));

test("the bounded matcher finds what JavaScript's engine finds", () => {
  fc.assert(
    fc.property(pattern, text, (regex, subject) => {
      const slots = new BoundedMatcher(compileProgram(regex), subject, false).find(0, 'first');
      expect(slots).toEqual(regex.exec(subject)?.indices.flatMap((span) => span ?? [-1, -1]));
    }),
    fuzzRuns(2000),
  );
});
