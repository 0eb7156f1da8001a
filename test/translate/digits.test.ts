import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NUMERIC_VECTOR_FUNCTIONS } from '../../src/translate/coercion/digits/host.js';
import { calculate, spread, total } from '../../src/translate/coercion/exact-numeric.js';
import { T } from '../../src/types/builtin.js';
import { decimalText, parseDecimal, rescale } from '../../src/types/decimal.js';
import { keyOfNumber } from '../../src/types/numeric-key.js';
import { TextBuilder } from '../../src/types/vector/text-builder.js';
import { valueReader } from '../../src/types/vector/values.js';
import { fuzzRuns } from '../support/fuzz.mjs';

// The arithmetic on BigInts is compared with PostgreSQL in functions/numerics.test.ts. Here it checks the limbs on many more values.

/** Runs of zeros and nines make carries, ties and wrong guesses in long division. */
const digits = (most) =>
  fc
    .array(fc.oneof(fc.integer({ min: 0, max: 9999 }).map(String), fc.constantFrom('0', '5', '0000', '9999', '5000')), {
      maxLength: most,
    })
    .map((pieces) => pieces.join(''));
const numbersOf = (whole, decimals) =>
  fc
    .tuple(fc.constantFrom('', '', '-'), digits(whole), digits(decimals))
    .map(([sign, before, after]) => decimalText(parseDecimal(`${sign}0${before}.${after}`)));
const numbers = fc.oneof(numbersOf(1, 1), numbersOf(2, 1), numbersOf(2, 6), numbersOf(16, 24));
const places = fc.integer({ min: -3, max: 40 }).map(String);

function asText(text) {
  const data = Buffer.from(text);
  return { kind: 'bytes', type: T.text, content: 'text', data, spans: Uint32Array.of(0, data.length) };
}

function asDecimal(text) {
  const { unscaled, scale } = parseDecimal(text);
  if (scale > 38 || BigInt.asIntN(127, unscaled) !== unscaled) return asText(text);
  const data = new Uint8Array(BigInt64Array.of(unscaled, unscaled >> 64n).buffer);
  return { kind: 'fixed', type: T.numeric, layout: 'int128', data, scale };
}

const call = (name, ...args) => NUMERIC_VECTOR_FUNCTIONS.find((host) => host.name === name).callVector(args, 1);
const textOf = (vector) => valueReader(vector)(0);
/** Copies, since the next call overwrites a result. */
const membersOf = ({ members }) => members.map(({ vector }) => ({ ...vector, data: Uint8Array.from(vector.data) }));
const integerOf = ({ data }) => {
  const [low, high] = new BigInt64Array(Uint8Array.from(data).buffer);
  return (high << 64n) + BigInt.asUintN(64, low);
};

function outcome(work) {
  try {
    return work();
  } catch (error) {
    return error.condition ?? error;
  }
}

test.each([
  ...['+', '-', '*', '/', 'compare', 'abs', 'same', 'sqrt', 'ln', 'log', '%', 'div', 'sign'].map((name) => [
    name,
    numbers,
  ]),
  ...['round', 'trunc', 'floor', 'ceil', 'finite round', 'shown'].map((name) => [name, places]),
])('%s on limbs gives the digits and the key that BigInts give', (name, rights) =>
  fc.assert(
    fc.property(numbers, rights, fc.constantFrom(asText, asDecimal), (a, b, held) => {
      const quick = (host) => outcome(() => textOf(call(host, asText(name), held(a), held(b))));
      const want = outcome(() => calculate(name, a, b));
      expect([quick('duckgres_numeric'), quick('duckgres_numeric_key')]).toEqual([want, keyOfNumber(want)]);
    }),
    fuzzRuns(150),
  ),
);

test('quotients of DECIMALs have the digits, the keys and the parts that BigInts give', () => {
  const sizes = fc.oneof(digits(1), digits(2), digits(5)).map((text) => BigInt(`0${text}`.slice(0, 19)));
  const signed = fc.tuple(sizes, fc.constantFrom(1n, 1n, -1n)).map(([size, sign]) => size * sign);
  const scales = fc.oneof(fc.nat(4), fc.nat(38));
  const operands = fc.tuple(signed, scales).map(([unscaled, scale]) => decimalText({ unscaled, scale }));
  fc.assert(
    fc.property(operands, operands, (a, b) => {
      const quick = (host) => call(host, asText('/'), asDecimal(a), asDecimal(b));
      const want = outcome(() => calculate('/', a, b));
      const ofParts = () => {
        const parts = membersOf(quick('duckgres_numeric_parts'));
        return call('duckgres_numeric_of_parts', ...parts);
      };
      const byConstant = () =>
        call('duckgres_calculate', asText(''), asText(JSON.stringify(['/', 0, b])), asDecimal(a));
      const got = [() => quick('duckgres_numeric'), () => quick('duckgres_numeric_key'), ofParts, byConstant];
      expect(got.map((work) => outcome(() => textOf(work())))).toEqual([want, keyOfNumber(want), want, want]);
    }),
    fuzzRuns(4000),
  );
});

test.each([
  [
    'exp',
    numbersOf(0, 3).chain((decimals) => fc.nat(50).map((whole) => decimals.replace('0', whole))),
    fc.constant('0'),
  ],
  ['power', numbersOf(1, 2), fc.oneof(fc.integer({ min: -9, max: 45 }).map(String), numbersOf(0, 2))],
])('%s in pairs of floats gives the digits that BigInts give', (name, lefts, rights) =>
  fc.assert(
    fc.property(lefts, rights, (a, b) => {
      const quick = outcome(() => textOf(call('duckgres_numeric', asText(name), asText(a), asDecimal(b))));
      expect(quick).toBe(outcome(() => calculate(name, a, b)));
    }),
    fuzzRuns(300),
  ),
);

test('a nest of operations gives each row of a vector the digits that BigInts give', () => {
  const { step } = fc.letrec((tie) => ({
    step: fc.tuple(fc.constantFrom('+', '-', '*', '/', '%', 'gcd'), tie('operand'), tie('operand')),
    operand: fc.oneof({ maxDepth: 2 }, fc.nat(1), numbersOf(1, 1), tie('step')),
  }));
  const rows = fc.array(fc.tuple(fc.option(numbers), fc.option(numbers)), { minLength: 1, maxLength: 12 });
  const evaluate = (part, row) => {
    if (!Array.isArray(part)) return typeof part === 'number' ? row[part] : part;
    const [a, b] = [evaluate(part[1], row), evaluate(part[2], row)];
    return a === null || b === null ? null : calculate(part[0], a, b);
  };
  const host = NUMERIC_VECTOR_FUNCTIONS.find(({ name }) => name === 'duckgres_calculate');
  fc.assert(
    fc.property(step, rows, (program, values) => {
      const columns = [0, 1].map((place) => {
        const column = new TextBuilder(values.length);
        for (const [index, row] of values.entries()) if (row[place] !== null) column.putText(index, row[place]);
        return column.finish();
      });
      const quick = () => {
        const read = valueReader(
          host.callVector([asText(''), asText(JSON.stringify(program)), ...columns], values.length),
        );
        return values.map((_, index) => read(index));
      };
      expect(outcome(quick)).toEqual(outcome(() => values.map((row) => evaluate(program, row))));
    }),
    fuzzRuns(300),
  );
});

test('a number is the sum of its parts', () =>
  fc.assert(
    fc.property(numbers, (number) => {
      const parts = call('duckgres_numeric_parts', asText('same'), asText(number), asText('0'));
      expect(textOf(call('duckgres_numeric_of_parts', ...membersOf(parts)))).toBe(number);
    }),
    fuzzRuns(300),
  ));

test('a number becomes a DECIMAL only if it loses no digit', () =>
  fc.assert(
    fc.property(numbers, fc.integer({ min: 1, max: 38 }), fc.nat(38), (number, precision, scale) => {
      const { unscaled } = rescale(parseDecimal(number), scale);
      const isSame = calculate('compare', number, decimalText({ unscaled, scale })) === '0';
      const fits = isSame && unscaled * unscaled < 100n ** BigInt(precision);
      const args = ['c', String(precision), String(scale), number].map(asText);
      expect(outcome(() => integerOf(call('duckgres_numeric_unscaled', ...args)))).toBe(
        fits ? unscaled : 'numeric_value_out_of_range',
      );
    }),
    fuzzRuns(300),
  ));

test('a variance and a deviation on limbs are those of BigInts', () =>
  fc.assert(
    fc.property(fc.array(numbers, { minLength: 2, maxLength: 3 }), fc.boolean(), (values, isRoot) => {
      const [count, sum, squares] = [BigInt(values.length), total(values, 'sum'), total(values, 'squares')];
      const args = [isRoot ? 'stddev_samp' : 'var_samp', String(count), sum, squares].map(asText);
      expect(textOf(call('duckgres_numeric_spread', ...args))).toBe(spread(isRoot, count, count - 1n, sum, squares));
    }),
    fuzzRuns(300),
  ));
