/** A nest of operations, as instructions for the kernel, and as BigInt arithmetic for the rows that the kernel declines. */

import {
  COLUMN_BYTES,
  EXP_STEPS,
  Known,
  Operation,
  Protection,
  REGISTER_BYTES,
  Writer,
} from '../../../kernels/contract.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { MAX_DIGITS } from '../../../types/numeric-type.js';
import { noValidRows } from '../../../types/vector/text-builder.js';
import { valueReader } from '../../../types/vector/values.js';
import { SIGNED_LAYOUTS, type Vector, WIDTHS } from '../../../types/vector/vector.js';
import { required } from '../../parse/nodes.js';
import { calculate } from '../exact-numeric.js';
import { fixedExp, fixedLn } from '../transcendental.js';

/** An operation on two steps, the digits of a constant, or the place of an input. */
export type Step = readonly [operation: string, left: Step, right: Step] | string | number;

/** The digits of a row, or NULL. */
export type RowText = (row: number) => string | null;

const OPERATIONS: ReadonlyMap<string, Operation> = new Map([
  ['same', Operation.Same],
  ['round', Operation.Round],
  ['trunc', Operation.Trunc],
  ['floor', Operation.Floor],
  ['ceil', Operation.Ceil],
  ['shown', Operation.Shown],
  ['within', Operation.Within],
  ['+', Operation.Add],
  ['-', Operation.Subtract],
  ['*', Operation.Multiply],
  ['/', Operation.Divide],
  ['div', Operation.DivideWhole],
  ['%', Operation.Remainder],
  ['variance', Operation.Variance],
  ['abs', Operation.Abs],
  ['compare', Operation.Compare],
  ['sqrt', Operation.Root],
  ['deviation', Operation.Deviation],
  ['ln', Operation.Ln],
  ['log', Operation.Log],
  ['exp', Operation.Exp],
  ['power', Operation.Power],
]);

const FINITE = 'finite ';

/** The same in the kernel's own operations. */
function expanded(step: Step): Step {
  if (typeof step !== 'object') return step;
  const [name, left, right] = step;
  if (name.startsWith(FINITE)) return ['within', [name.slice(FINITE.length), left, right], String(MAX_DIGITS)];
  // Neither looks at its second operand, but to see whether that is NULL.
  if (typeof right === 'string' && name === 'plain') return ['shown', left, '0'];
  return typeof right === 'string' && name === 'sign' ? ['compare', left, '0'] : step;
}

const FIXED_BITS = 192n;

function knownPair(known: Known, whole: number): readonly [number, number] {
  const fixed =
    known === Known.Ln
      ? fixedLn({ unscaled: BigInt(whole), scale: 0 }, FIXED_BITS)
      : fixedExp((BigInt(whole) << FIXED_BITS) / BigInt(EXP_STEPS), FIXED_BITS);
  const [high, unit] = [Number(fixed), Number(1n << FIXED_BITS)];
  return [high / unit, Number(fixed - BigInt(high)) / unit];
}

/** A column that is neither of integers, DECIMALs nor texts has all its rows declined. */
function described(workspace: Workspace, vector: Vector, rowCount: number): number {
  // A NULL that has no type comes with no mask either.
  const validity = vector.kind === 'values' ? noValidRows(rowCount) : vector.validity;
  const [at, mask] = [workspace.allocate(COLUMN_BYTES), validity ? workspace.put(validity) : 0];
  const describe = (writer: Writer, data = 0, spans = 0, width = 0, scale = 0): void =>
    workspace.kernels.describeColumn(at, writer, data, mask, spans, width, scale, scale, Protection.None);
  if (vector.kind === 'fixed' && SIGNED_LAYOUTS.has(vector.layout))
    describe(Writer.Number, workspace.put(vector.data), 0, WIDTHS[vector.layout], vector.scale);
  else if (vector.kind === 'bytes' && vector.content === 'text')
    describe(Writer.Spans, workspace.put(vector.data), workspace.put(vector.spans));
  else describe(Writer.Float);
  return at;
}

/** Makes it the kernel's program. A part that is repeated is worked out once. */
export function loadProgram(workspace: Workspace, outermost: Step, inputs: readonly Vector[], rowCount: number): void {
  const instructions: (readonly [operation: Operation, left: number, right: number])[] = [];
  const places = new Map<string, number>();
  const once = (key: string, instruction: () => (typeof instructions)[number]): number => {
    const place = places.get(key) ?? instructions.push(instruction()) - 1;
    places.set(key, place);
    return place;
  };
  const placeOf = (given: Step): number => {
    const step = expanded(given);
    if (typeof step === 'number')
      return once(`#${step}`, () => [Operation.Input, described(workspace, required(inputs[step]), rowCount), 0]);
    if (typeof step === 'string')
      return once(`=${step}`, () => [Operation.Constant, workspace.put(Buffer.from(step)), step.length]);
    const [name, left, right] = [step[0], placeOf(step[1]), placeOf(step[2])];
    return once(`${left} ${right} ${name}`, () => [OPERATIONS.get(name) ?? Operation.None, left, right]);
  };
  placeOf(outermost);
  const registers = workspace.allocate(instructions.length * REGISTER_BYTES);
  const words = instructions.flatMap(([operation, ...operands]) => {
    const takesRegisters = operation !== Operation.Input && operation !== Operation.Constant;
    return [operation, ...operands.map((operand) => (takesRegisters ? registers + operand * REGISTER_BYTES : operand))];
  });
  workspace.knownPair = knownPair;
  workspace.kernels.useProgram(workspace.put(Uint32Array.from(words)), instructions.length, registers);
}

export function textsOf(vector: Vector): RowText {
  if (vector.kind === 'values') return () => null;
  const value = valueReader(vector);
  return (row) => value(row)?.toString() ?? null;
}

/** Every operation that has its operands is done, and raises its error, even if the result is NULL. */
export function byBigInts(step: Step, inputs: readonly Vector[]): RowText {
  if (typeof step === 'string') return () => step;
  if (typeof step === 'number') return textsOf(required(inputs[step]));
  const [name, left, right] = [step[0], byBigInts(step[1], inputs), byBigInts(step[2], inputs)];
  return (row) => {
    const [a, b] = [left(row), right(row)];
    return a === null || b === null ? null : calculate(name, a, b);
  };
}
