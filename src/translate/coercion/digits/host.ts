/** The host functions of numerics. They work on limbs, and hand what those cannot do, errors included, to exact-numeric.ts. */

import type { VectorFunction } from '../../../engine/host-function.js';
import { decimalText, rescale, ten } from '../../../types/decimal.js';
import { noRoom } from '../../../types/numeric-room.js';
import { MAX_DIGITS } from '../../../types/numeric-type.js';
import { noValidRows } from '../../../types/vector/text-builder.js';
import { valueReader } from '../../../types/vector/values.js';
import { isValid, markValid, type Vector } from '../../../types/vector/vector.js';
import { required } from '../../parse/nodes.js';
import { calculate, spread, total } from '../exact-numeric.js';
import {
  add,
  compare,
  compareSizes,
  cut,
  type DigitsOperation,
  divide,
  HALF_UP,
  multiply,
  type Rounding,
  subtract,
  variance,
} from './arithmetic.js';
import { Digits, MAX_SCALE, POINT } from './digits.js';
import { ln, log, rootAt, sqrt } from './double-double.js';
import { operandOf, readString } from './operands.js';
import { Hugeints, Keys, PART_DIGITS, PARTS, Parts, type Results, Texts } from './results.js';

const ZERO = new Digits();
const [A, B, RESULT, SPARE] = [new Digits(), new Digits(), new Digits(), new Digits()];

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

const OPERATIONS = new Map<string, DigitsOperation>([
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
]);

/** Of an argument that is the same for all rows. */
const constantOf = (vector: Vector | undefined): string => String(valueReader(required(vector))(0));

/** Its arguments are the name of an operation, and two operands. */
function operating(
  name: string,
  returns: VectorFunction['returns'],
  resultsOf: (rowCount: number) => Results,
): VectorFunction {
  function callVector([named, left, right]: readonly Vector[], rowCount: number): Vector {
    const [operation, results] = [constantOf(named), resultsOf(rowCount)];
    const [a, b, quick] = [operandOf(required(left)), operandOf(required(right)), OPERATIONS.get(operation)];
    const [validA, validB] = [left?.validity, right?.validity];
    for (let row = 0; row < rowCount; row++) {
      if (!isValid(validA, row) || !isValid(validB, row)) continue;
      if (quick && a.read(row, A) && b.read(row, B) && quick(A, B, RESULT)) results.putDigits(row, RESULT);
      else results.putText(row, calculate(operation, a.text(row), b.text(row)));
    }
    return results.finish();
  }
  return { name, argumentCount: 3, returns, callVector };
}

/** Its arguments are the name of the aggregate, and the count, the sum and the sum of squares. */
function spreads([named, ...vectors]: readonly Vector[], rowCount: number): Vector {
  const [name, results] = [constantOf(named), new Texts(rowCount)];
  const [counts, sums, squares] = [
    valueReader(required(vectors[0])),
    operandOf(required(vectors[1])),
    operandOf(required(vectors[2])),
  ];
  const [isSample, isRoot] = [!name.endsWith('pop'), !name.startsWith('var')];
  for (let row = 0; row < rowCount; row++) {
    if (vectors.some(({ validity }) => !isValid(validity, row))) continue;
    const count = Number(counts(row));
    const freedom = isSample ? count - 1 : count;
    if (freedom <= 0) continue;
    const isQuick = sums.read(row, A) && squares.read(row, B) && variance(count, freedom, A, B, SPARE);
    if (isQuick && (isRoot ? rootAt(SPARE, SPARE.scale, RESULT) : RESULT.copy(SPARE))) results.putDigits(row, RESULT);
    else results.putText(row, spread(isRoot, BigInt(count), BigInt(freedom), sums.text(row), squares.text(row)));
  }
  return results.finish();
}

/** Its arguments are the aggregates of the fields of `PARTS`. The texts of `rest` are joined by spaces. */
function sumsOfParts(vectors: readonly Vector[], rowCount: number): Vector {
  const results = new Texts(rowCount);
  const parts = vectors.slice(0, 3).map(operandOf);
  const [scales, rests] = vectors.slice(3).map((vector) => valueReader(vector));
  for (let row = 0; row < rowCount; row++) {
    const [scale, rest] = [scales?.(row) ?? null, rests?.(row) ?? null];
    if (scale === null) continue;
    const unscaled = parts.reduce((sum, part) => sum * ten(PART_DIGITS) + BigInt(part.text(row)), 0n);
    const sum = decimalText(rescale({ unscaled, scale: 2 * PART_DIGITS }, Number(scale)));
    results.putText(row, rest === null ? sum : total([sum, ...String(rest).split(' ')], 'sum'));
  }
  return results.finish();
}

/** Its arguments are a column's name, a DECIMAL's precision and scale, and a number. It is an error if that would lose a digit. */
function unscaledValues([column, precision, scale, values]: readonly Vector[], rowCount: number): Vector {
  const [results, validity] = [new Hugeints(rowCount), noValidRows(rowCount)];
  const [unit, limit, operand] = [new Digits(), new Digits(), operandOf(required(values))];
  const powerOfTen = (power: Vector | undefined): string =>
    `1${'0'.repeat(Math.min(MAX_DIGITS, Number(constantOf(power))))}`;
  readString(powerOfTen(scale), unit);
  readString(powerOfTen(precision), limit);
  for (let row = 0; row < rowCount; row++) {
    if (!isValid(values?.validity, row)) continue;
    const isRead = operand.read(row, A) || readString(calculate('plain', operand.text(row), '0'), A);
    A.scale = 0;
    const isWhole = isRead && multiply(A, unit, RESULT) && RESULT.end <= POINT;
    if (!isWhole || compareSizes(RESULT, limit) >= 0) throw noRoom(constantOf(column), operand.text(row));
    results.put(row, RESULT, 0, POINT);
    markValid(validity, row);
  }
  return results.finish(validity);
}

export const NUMERIC_VECTOR_FUNCTIONS: readonly VectorFunction[] = [
  operating('duckgres_numeric', 'VARCHAR', (rowCount) => new Texts(rowCount)),
  operating('duckgres_numeric_key', 'VARCHAR', (rowCount) => new Keys(rowCount)),
  operating('duckgres_numeric_parts', PARTS, (rowCount) => new Parts(rowCount)),
  { name: 'duckgres_numeric_of_parts', argumentCount: 5, returns: 'VARCHAR', callVector: sumsOfParts },
  { name: 'duckgres_numeric_spread', argumentCount: 4, returns: 'VARCHAR', callVector: spreads },
  { name: 'duckgres_numeric_unscaled', argumentCount: 4, returns: 'DECIMAL(38,0)', callVector: unscaledValues },
];
