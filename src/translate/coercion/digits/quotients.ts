/** The commonest calculation by far, the quotient of two DECIMALs, is left to a kernel where that takes all the rows. */

import { COLUMN_BYTES, Protection, QuotientForm, Writer } from '../../../kernels/contract.js';
import { type Workspace, withSharedWorkspace } from '../../../kernels/workspace.js';
import { T } from '../../../types/builtin.js';
import { parseDecimal } from '../../../types/decimal.js';
import { MAX_DIGITS } from '../../../types/numeric-type.js';
import { TextBuilder } from '../../../types/vector/text-builder.js';
import { bothValid, type FixedVector, SIGNED_LAYOUTS, type Vector, WIDTHS } from '../../../types/vector/vector.js';
import type { Step } from './program.js';
import { hugeintVector, partsVector } from './results.js';

/** More than a quotient's text, key or parts take. */
const MAX_RESULT_BYTES = 128;

interface Operand extends Pick<FixedVector, 'layout' | 'data' | 'scale' | 'validity'> {
  readonly isConstant?: boolean;
  /** Zeros after this many decimals are not shown. */
  readonly keptDecimals?: number;
}

function operandOf(step: Step, inputs: readonly Vector[]): Operand | undefined {
  if (typeof step === 'object') {
    const [operation, held, least] = step;
    const operand = operation === 'shown' && typeof held === 'number' ? operandOf(held, inputs) : undefined;
    return operand && typeof least === 'string' && /^\d\d?$/.test(least)
      ? { ...operand, keptDecimals: Number(least) }
      : undefined;
  }
  const vector = typeof step === 'number' ? inputs[step] : undefined;
  if (vector?.kind === 'fixed' && SIGNED_LAYOUTS.has(vector.layout)) return vector;
  const known = typeof step === 'string' ? parseDecimal(step) : undefined;
  if (!known || known.scale > MAX_DIGITS || BigInt.asIntN(64, known.unscaled) !== known.unscaled) return undefined;
  return {
    layout: 'int64',
    data: new Uint8Array(BigInt64Array.of(known.unscaled).buffer),
    scale: known.scale,
    isConstant: true,
  };
}

function described(workspace: Workspace, operand: Operand): number {
  const { layout, data, scale = 0, keptDecimals = scale, validity, isConstant } = operand;
  const at = workspace.allocate(COLUMN_BYTES);
  const [values, mask] = [workspace.put(data), validity ? workspace.put(validity) : 0];
  workspace.kernels.describeColumn(
    at,
    Writer.Number,
    values,
    mask,
    0,
    WIDTHS[layout],
    scale,
    keptDecimals,
    Protection.None,
  );
  if (isConstant) workspace.kernels.repeatFirstRow(at);
  return at;
}

/** The result is a view on the shared workspace, so it must be used at once. */
export function quotientsOf(
  step: Step,
  inputs: readonly Vector[],
  rowCount: number,
  form: QuotientForm,
): Vector | undefined {
  if (typeof step !== 'object' || step[0] !== '/') return undefined;
  const [a, b] = [operandOf(step[1], inputs), operandOf(step[2], inputs)];
  if (!a || !b) return undefined;
  return withSharedWorkspace((workspace): Vector | undefined => {
    const [dividends, divisors] = [described(workspace, a), described(workspace, b)];
    const [sizes, out] = [workspace.allocate(8 * rowCount), workspace.allocate(MAX_RESULT_BYTES * rowCount)];
    const { bytes, kernels } = workspace;
    bytes.fill(0, sizes, sizes + 8 * rowCount);
    const length = kernels.divideColumns(dividends, divisors, rowCount, form, out, sizes);
    if (length < 0) return undefined;
    const [data, validity] = [bytes.subarray(out, out + length), bothValid(a.validity, b.validity)];
    if (form === QuotientForm.Parts) {
      const size = WIDTHS.int128 * rowCount;
      const parts = [0, size, 2 * size].map((at) => hugeintVector(data.subarray(at, at + size), validity));
      const scales = bytes.subarray(sizes, sizes + WIDTHS.int32 * rowCount);
      return partsVector(parts, scales, new TextBuilder(rowCount, 0).finish());
    }
    const spans = new Uint32Array(bytes.buffer, sizes, 2 * rowCount);
    return { kind: 'bytes', type: T.text, content: 'text', data, spans, validity };
  });
}
