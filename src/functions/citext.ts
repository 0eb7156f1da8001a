/** The functions of text that ignore case for a `citext`. Its comparisons follow from its descriptor. */

import { unsupported } from '../pg/error.js';
import { SQL } from '../sql/fragment.js';
import { constant, derived, type Expr } from '../translate/expr.js';
import { equalityKey } from '../translate/expressions/equality.js';
import { type Emitter, type Library, operator, scalar, setReturning } from '../translate/library.js';
import { arrayOf, T } from '../types/builtin.js';
import { all, asText } from './shorthand.js';

const lowered = (value: Expr): Expr => derived(SQL`lower(${value})`, T.text, [value]);

/** The flag `c` asks for case after all. */
function ignoringCase(flags: Expr): Expr {
  const known = flags.facts.constant;
  if (typeof known === 'string') return constant(T.text, known.includes('c') ? known : `${known}i`);
  return derived(SQL`('i' || ${flags})`, T.text, [flags]);
}

const withFlags =
  (name: string): Emitter =>
  (call, ...args) =>
    call.invoke(name, ...args.map((arg, index) => (index === args.length - 1 ? ignoringCase(arg) : asText(arg))));

const refused =
  (name: string): Emitter =>
  () => {
    throw unsupported(`${name} of citext`, 'Cast the arguments to text.');
  };

const MATCHES = ['~~', '!~~', '~', '!~'];
const ARRAY_TESTS = ['@>', '<@', '&&'];

const loweredArray = (array: Expr): Expr => equalityKey(array).as(arrayOf(T.text, array.type.dimensions));

export const CITEXT: Library = {
  routines: [
    ...MATCHES.flatMap((symbol) =>
      ['citext', 'text'].map((pattern) =>
        operator(`${symbol}(citext, ${pattern}) bool`, (call, a, b) => call.invoke(`${symbol}*`, asText(a), asText(b))),
      ),
    ),
    ...ARRAY_TESTS.map((symbol) =>
      operator(`${symbol}(_citext, _citext) bool`, (call, a, b) =>
        call.invoke(symbol, loweredArray(a), loweredArray(b)),
      ),
    ),
    ...all(scalar, {
      'array_position(_citext, citext) int4': (call, array, sought) =>
        call.invoke('array_position', loweredArray(array), lowered(sought)),
      'array_positions|array_remove(_citext, citext) _citext': refused('this search in an array'),
      'array_replace(_citext, citext, citext) _citext': refused('this search in an array'),
      'strpos(citext, citext) int4': (call, text, sought) => call.invoke('strpos', lowered(text), lowered(sought)),
      "regexp_match(citext, citext, text = '') _text": withFlags('regexp_match'),
      "regexp_replace(citext, citext, text, text = '') text": withFlags('regexp_replace'),
      "regexp_split_to_array(citext, citext, text = '') _text": withFlags('regexp_split_to_array'),
      'replace(citext, citext, citext) text': refused('replace'),
      'split_part(citext, citext, int4) text': refused('split_part'),
      'translate(citext, citext, text) text': refused('translate'),
    }),
    ...all(setReturning, {
      "regexp_matches(citext, citext, text = '') _text": withFlags('regexp_matches'),
      "regexp_split_to_table(citext, citext, text = '') text": withFlags('regexp_split_to_table'),
    }),
  ],
};
