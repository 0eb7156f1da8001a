/** The operations of exact-numeric.ts that are also done on limbs. */

import { MAX_DIGITS } from '../../../types/numeric-type.js';
import {
  add,
  compare,
  cut,
  type DigitsOperation,
  divide,
  HALF_UP,
  multiply,
  type Rounding,
  subtract,
  wholePower,
} from './arithmetic.js';
import { Digits, MAX_SCALE, POINT } from './digits.js';
import { exp, ln, log, power, sqrt } from './double-double.js';

const ZERO = new Digits();

/** A number of decimals that is given as a number. Negative if it is none that limbs can have. */
const placesOf = (b: Digits): number =>
  b.isNegative || b.weight !== 0 || b.end > POINT || b.at(POINT - 1) > MAX_SCALE ? -1 : b.at(POINT - 1);

const ROUNDINGS: Readonly<Record<string, Rounding>> = {
  round: HALF_UP,
  trunc: () => false,
  ceil: (halves, isNegative) => halves > 0 && !isNegative,
  floor: (halves, isNegative) => halves > 0 && isNegative,
};

function roundings([name, raises]: [string, Rounding]): [string, DigitsOperation][] {
  const rounded: DigitsOperation = (a, b, out) => out.copy(a) && cut(out, placesOf(b), raises);
  const withinDecimal: DigitsOperation = (a, b, out) =>
    rounded(a, b, out) && 4 * (out.weight + 1) + out.scale <= MAX_DIGITS;
  return [
    [name, rounded],
    [`finite ${name}`, withinDecimal],
  ];
}

export const OPERATIONS = new Map<string, DigitsOperation>([
  ...Object.entries(ROUNDINGS).flatMap(roundings),
  ['same', (a, _, out) => out.copy(a)],
  ['shown', (a, b, out) => placesOf(b) >= 0 && out.copy(a) && cut(out, Math.max(a.leastScale, placesOf(b)), HALF_UP)],
  ['+', add],
  ['-', subtract],
  ['*', multiply],
  ['/', divide],
  ['abs', (a, _, out) => (a.isNegative ? subtract(ZERO, a, out) : out.copy(a))],
  ['compare', (a, b, out) => out.readUnscaled(compare(a, b), 0)],
  ['sqrt', sqrt],
  ['ln', ln],
  ['log', log],
  ['exp', exp],
  ['power', (a, b, out) => power(a, b, out) || wholePower(a, b, out)],
]);
