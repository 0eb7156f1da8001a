import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NUMERIC_VECTOR_FUNCTIONS } from '../../src/translate/coercion/digits/host.js';
import { calculate, spread, total } from '../../src/translate/coercion/exact-numeric.js';
import { T } from '../../src/types/builtin.js';
import { decimalText, parseDecimal, rescale } from '../../src/types/decimal.js';
import { keyOfNumber } from '../../src/types/numeric-key.js';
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
const integerOf = ({ data }) => {
  const [low, high] = new BigInt64Array(data.buffer);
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
  ...['+', '-', '*', '/', 'compare', 'abs', 'same', 'sqrt', 'ln', 'log'].map((name) => [name, numbers]),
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

test('the kernel for quotients gives the digits, the keys and the parts that BigInts give', () => {
  const sizes = fc.oneof(digits(1), digits(2), digits(5)).map((text) => BigInt(`0${text}`.slice(0, 19)));
  const signed = fc.tuple(sizes, fc.constantFrom(1n, 1n, -1n)).map(([size, sign]) => size * sign);
  const scales = fc.oneof(fc.nat(4), fc.nat(38));
  const operands = fc.tuple(signed, scales).map(([unscaled, scale]) => decimalText({ unscaled, scale }));
  fc.assert(
    fc.property(operands, operands, (a, b) => {
      const quick = (host) => call(host, asText('/'), asDecimal(a), asDecimal(b));
      const want = outcome(() => calculate('/', a, b));
      const ofParts = () => {
        const parts = quick('duckgres_numeric_parts').members.map(({ vector }) => vector);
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

test('a number is the sum of its parts', () =>
  fc.assert(
    fc.property(numbers, (number) => {
      const { members } = call('duckgres_numeric_parts', asText('same'), asText(number), asText('0'));
      expect(textOf(call('duckgres_numeric_of_parts', ...members.map(({ vector }) => vector)))).toBe(number);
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
