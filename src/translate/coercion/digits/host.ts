/** The host functions of numerics. They work on limbs, and hand what those cannot do, errors included, to exact-numeric.ts. */

import type { VectorFunction } from '../../../engine/host-function.js';
import { PART_DIGITS, QuotientForm } from '../../../kernels/contract.js';
import { noRoom } from '../../../types/numeric-room.js';
import { MAX_DIGITS } from '../../../types/numeric-type.js';
import { noValidRows } from '../../../types/vector/text-builder.js';
import { valueReader } from '../../../types/vector/values.js';
import { isValid, markValid, type Vector } from '../../../types/vector/vector.js';
import { required } from '../../parse/nodes.js';
import type { Form } from '../calculation.js';
import { calculate, spread, total } from '../exact-numeric.js';
import { add, compareSizes, cut, HALF_UP, multiply, variance } from './arithmetic.js';
import { Digits, POINT } from './digits.js';
import { rootAt } from './double-double.js';
import { type Operand, operandOf, readString } from './operands.js';
import { runProgram, type Step } from './program.js';
import { quotientsOf } from './quotients.js';
import { Hugeints, Keys, PARTS, Parts, type Results, Texts } from './results.js';

const [A, B, RESULT, SPARE] = [new Digits(), new Digits(), new Digits(), new Digits()];

/** Of an argument that is the same for all rows. */
const constantOf = (vector: Vector | undefined): string => String(valueReader(required(vector))(0));

/** The two functions that give a calculation's result in one form. Only the first may stand in stored SQL. */
function calculating(
  form: Form,
  returns: VectorFunction['returns'],
  quotientForm: QuotientForm,
  resultsOf: (rowCount: number) => Results,
): VectorFunction[] {
  const run = (step: Step, inputs: readonly Vector[], rowCount: number): Vector =>
    quotientsOf(step, inputs, rowCount, quotientForm) ?? runProgram(step, inputs, rowCount, resultsOf(rowCount));
  return [
    {
      name: `duckgres_numeric${form}`,
      argumentCount: 3,
      constantCount: 1,
      returns,
      callVector: ([operation, ...operands], rowCount) => run([constantOf(operation), 0, 1], operands, rowCount),
    },
    {
      name: `duckgres_calculate${form}`,
      argumentCount: 2,
      constantCount: 2,
      isUnbound: true,
      returns,
      callVector: ([, program, ...inputs], rowCount) => run(JSON.parse(constantOf(program)), inputs, rowCount),
    },
  ];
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

function addUp(operands: readonly Operand[], row: number, out: Digits): boolean {
  out.readUnscaled(0, 0);
  return operands.every((operand) => operand.read(row, A) && B.copy(out) && add(A, B, out));
}

/** Its arguments are the aggregates of the fields of `PARTS`. The texts of `rest` are joined by spaces. */
function sumsOfParts(vectors: readonly Vector[], rowCount: number): Vector {
  const results = new Texts(rowCount);
  const parts = vectors
    .slice(0, 3)
    .map((vector, place) => operandOf(vector.kind === 'fixed' ? { ...vector, scale: place * PART_DIGITS } : vector));
  const [scales, rests] = vectors.slice(3).map((vector) => valueReader(vector));
  for (let row = 0; row < rowCount; row++) {
    const [scale, rest] = [scales?.(row) ?? null, rests?.(row) ?? null];
    if (scale === null) continue;
    if (rest === null && addUp(parts, row, RESULT) && cut(RESULT, Number(scale), HALF_UP)) {
      results.putDigits(row, RESULT);
      continue;
    }
    const sum = total(
      parts.map((part) => part.text(row)),
      'sum',
      Number(scale),
    );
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
  ...calculating('', 'VARCHAR', QuotientForm.Text, (rowCount) => new Texts(rowCount)),
  ...calculating('_key', 'VARCHAR', QuotientForm.Key, (rowCount) => new Keys(rowCount)),
  ...calculating('_parts', PARTS, QuotientForm.Parts, (rowCount) => new Parts(rowCount)),
  {
    name: 'duckgres_numeric_of_parts',
    argumentCount: 5,
    cannotFail: true,
    returns: 'VARCHAR',
    callVector: sumsOfParts,
  },
  {
    name: 'duckgres_numeric_spread',
    argumentCount: 4,
    constantCount: 1,
    cannotFail: true,
    returns: 'VARCHAR',
    callVector: spreads,
  },
  {
    name: 'duckgres_numeric_unscaled',
    argumentCount: 4,
    constantCount: 3,
    returns: 'DECIMAL(38,0)',
    callVector: unscaledValues,
  },
];
