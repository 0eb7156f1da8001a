/** The host functions of numerics. A kernel works them out, and exact-numeric.ts has the rows that it declines, errors included. */

import type { VectorFunction } from '../../../engine/host-function.js';
import { PART_DIGITS } from '../../../kernels/contract.js';
import { parseDecimal, rescale, ten, wholeDigits } from '../../../types/decimal.js';
import { noRoom } from '../../../types/numeric-room.js';
import { MAX_DIGITS } from '../../../types/numeric-type.js';
import { TextBuilder } from '../../../types/vector/text-builder.js';
import { valueReader } from '../../../types/vector/values.js';
import type { Vector } from '../../../types/vector/vector.js';
import { required } from '../../parse/nodes.js';
import type { Form } from '../calculation.js';
import { calculate, spread, total } from '../exact-numeric.js';
import { asIntegers, asKeys, asParts, asTexts, type Job, PARTS } from './forms.js';
import { byBigInts, type RowText, type Step, textsOf } from './program.js';

/** Of an argument that is the same for all rows. */
const constantOf = (vector: Vector | undefined): string => String(valueReader(required(vector))(0));

const jobOf = (step: Step, inputs: readonly Vector[], rowCount: number): Job => ({
  step,
  inputs,
  rowCount,
  general: () => byBigInts(step, inputs),
});

/** The two functions that give a calculation's result in one form. Only the first may stand in stored SQL. */
function calculating(form: Form, returns: VectorFunction['returns'], run: (job: Job) => Vector): VectorFunction[] {
  return [
    {
      name: `duckgres_numeric${form}`,
      argumentCount: 3,
      constantCount: 1,
      returns,
      callVector: ([operation, ...operands], rowCount) => run(jobOf([constantOf(operation), 0, 1], operands, rowCount)),
    },
    {
      name: `duckgres_calculate${form}`,
      argumentCount: 2,
      constantCount: 2,
      isUnbound: true,
      returns,
      callVector: ([, program, ...inputs], rowCount) => run(jobOf(JSON.parse(constantOf(program)), inputs, rowCount)),
    },
  ];
}

/** Its arguments are the name of the aggregate, and the count, the sum and the sum of squares. */
function spreads([named, ...inputs]: readonly Vector[], rowCount: number): Vector {
  const name = constantOf(named);
  const [lost, isRoot] = [name.endsWith('pop') ? 0n : 1n, !name.startsWith('var')];
  const excess: Step = ['-', ['*', 0, ['plain', 2, '0']], ['*', 1, 1]];
  const variance: Step = ['variance', excess, ['*', 0, ['-', 0, String(lost)]]];
  const general = (): RowText => {
    const readers = inputs.map(textsOf);
    return (row) => {
      const [count, sum, squares] = readers.map((read) => read(row));
      if (!count || !sum || !squares || BigInt(count) <= lost) return null;
      return spread(isRoot, BigInt(count), BigInt(count) - lost, sum, squares);
    };
  };
  return asTexts({ step: isRoot ? ['deviation', variance, '0'] : variance, inputs, rowCount, general });
}

const SUM_OF_PARTS: Step = ['round', ['+', ['+', 0, 1], 2], 3];

/** Its arguments are the aggregates of the fields of `PARTS`. The texts of `rest` are joined by spaces. */
function sumsOfParts(vectors: readonly Vector[], rowCount: number): Vector {
  const inputs = vectors
    .slice(0, 4)
    .map((vector, place) =>
      vector.kind === 'fixed' && place < 3 ? { ...vector, scale: place * PART_DIGITS } : vector,
    );
  const sums = asTexts(jobOf(SUM_OF_PARTS, inputs, rowCount));
  const rests = required(vectors[4]);
  if (rests.kind !== 'bytes' || rests.spans.every((number, index) => index % 2 === 0 || number === 0)) return sums;
  const [sumOf, restOf, results] = [textsOf(sums), textsOf(rests), new TextBuilder(rowCount)];
  for (let row = 0; row < rowCount; row++) {
    const [sum, rest] = [sumOf(row), restOf(row)];
    if (sum !== null) results.putText(row, rest === null ? sum : total([sum, ...rest.split(' ')], 'sum'));
  }
  return results.finish();
}

/** Its arguments are a column's name, a DECIMAL's precision and scale, and a number. It is an error if that would lose a digit. */
function unscaledValues([column, ...others]: readonly Vector[], rowCount: number): Vector {
  const [precision = 0, scale = 0] = others
    .slice(0, 2)
    .map((vector) => Math.min(MAX_DIGITS, Number(constantOf(vector))));
  const values = required(others[2]);
  const step: Step = ['within', ['plain', ['*', 0, String(ten(scale))], '0'], String(precision)];
  const general = (): RowText => {
    const textOf = textsOf(values);
    return (row) => {
      const text = String(textOf(row));
      const number = parseDecimal(calculate('plain', text, '0'));
      if (!number || number.scale > scale || wholeDigits(number) + scale > precision)
        throw noRoom(constantOf(column), text);
      return String(rescale(number, scale).unscaled);
    };
  };
  return asIntegers({ step, inputs: [values], rowCount, general });
}

export const NUMERIC_VECTOR_FUNCTIONS: readonly VectorFunction[] = [
  ...calculating('', 'VARCHAR', asTexts),
  ...calculating('_key', 'VARCHAR', asKeys),
  ...calculating('_parts', PARTS, asParts),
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
