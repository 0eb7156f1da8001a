/** Works out a nest of operations on numerics, row by row. Each instruction has a register for its result. */

import { NumberForm, Operation, REGISTER_BYTES } from '../../contract';
import { Column, isNull } from '../column';
import { prepareDigits } from '../digits';
import { add, compare, cut, multipliedPower, multiply } from './arithmetic';
import { divide, divideAt } from './divide';
import { copy, isZero, Limbs, leastScale, POINT, smallWhole, wholeDigits } from './limbs';
import { readCell, readText, readUnscaled } from './read';
import { exp, ln, log, power, root, rootAt } from './transcendental';
import { storeInteger, storeParts, writeKey, writeText } from './write';

/** The operands are registers; or a column, for an input; or the start and length of a constant's digits. */
@unmanaged
class Instruction {
  operation: Operation = Operation.Input;
  left: usize = 0;
  right: usize = 0;
}

const SCRATCH: usize = memory.data(2 * REGISTER_BYTES, 16);

function remainder(a: Limbs, b: Limbs, out: Limbs): bool {
  const times = changetype<Limbs>(SCRATCH);
  const taken = changetype<Limbs>(SCRATCH + REGISTER_BYTES);
  return divideAt(a, b, 0, Operation.Trunc, times) && multiply(times, b, taken) && add(a, taken, !a.isNegative, out);
}

function apply(operation: Operation, a: Limbs, b: Limbs, out: Limbs): bool {
  switch (operation) {
    case Operation.Same:
      return copy(a, out);
    case Operation.Round:
    case Operation.Trunc:
    case Operation.Floor:
    case Operation.Ceil:
      return copy(a, out) && cut(out, smallWhole(b), operation);
    case Operation.Shown:
      return smallWhole(b) >= 0 && copy(a, out) && cut(out, max(leastScale(a), smallWhole(b)), Operation.Round);
    case Operation.Within:
      return wholeDigits(a) + a.scale <= smallWhole(b) && copy(a, out);
    case Operation.Add:
      return add(a, b, b.isNegative, out);
    case Operation.Subtract:
      return add(a, b, !b.isNegative, out);
    case Operation.Multiply:
      return multiply(a, b, out);
    case Operation.Divide:
      return divide(a, b, out);
    case Operation.DivideWhole:
      return divideAt(a, b, 0, Operation.Trunc, out);
    case Operation.Remainder:
      return remainder(a, b, out);
    case Operation.Variance:
      return !isZero(b) && (isZero(a) || a.isNegative ? readUnscaled(0, 0, out) : divide(a, b, out));
    case Operation.Abs:
      copy(a, out);
      out.isNegative = false;
      return true;
    case Operation.Compare:
      return readUnscaled(compare(a, b), 0, out);
    case Operation.Root:
      return root(a, out);
    case Operation.Deviation:
      return rootAt(a, a.scale, out);
    case Operation.Ln:
      return ln(a, out);
    case Operation.Log:
      return log(a, b, out);
    case Operation.Exp:
      return exp(a, out);
    case Operation.Power:
      return power(a, b, out) || multipliedPower(a, b, out);
    default:
      return false;
  }
}

/** An operation is done wherever it has its operands, so that its errors show even if the result is NULL. */
function execute(instruction: Instruction, row: usize, out: Limbs): bool {
  if (instruction.operation === Operation.Input) {
    const column = changetype<Column>(instruction.left);
    out.isNull = isNull(column, row);
    return out.isNull || readCell(column, row, out);
  }
  if (instruction.operation === Operation.Constant) {
    // The first row has read it, unless that gave up before.
    if (!out.isNull) return true;
    out.isNull = !readText(instruction.left, instruction.right, out);
    return !out.isNull;
  }
  const a = changetype<Limbs>(instruction.left);
  const b = changetype<Limbs>(instruction.right);
  out.isNull = a.isNull || b.isNull;
  return out.isNull || apply(instruction.operation, a, b, out);
}

let instructions: usize = 0;
let instructionCount: usize = 0;
let registers: usize = 0;

function registerAt(index: usize): Limbs {
  return changetype<Limbs>(registers + index * REGISTER_BYTES);
}

/** The last instruction gives the result. */
export function useProgram(instructionsAt: usize, count: usize, registersAt: usize): void {
  instructions = instructionsAt;
  instructionCount = count;
  registers = registersAt;
  for (let index: usize = 0; index < count; index++) registerAt(index).isNull = true;
}

function calculateRow(row: usize): bool {
  for (let index: usize = 0; index < instructionCount; index++) {
    const instruction = changetype<Instruction>(instructions + index * offsetof<Instruction>());
    if (!inline.always(execute(instruction, row, registerAt(index)))) return false;
  }
  return true;
}

let declinedCount: usize = 0;

export function rowsDeclined(): usize {
  return declinedCount;
}

/**
 * Writes texts or keys to `out`, and the start and length of each to `sizes`; or parts, and each scale to `sizes`; or
 * integers. Gives the length of the texts. It marks each result in `validity`, and lists the rows that it declines.
 */
export function calculateRows(
  rowCount: usize,
  form: NumberForm,
  out: usize,
  sizes: usize,
  validity: usize,
  declined: usize,
): usize {
  prepareDigits();
  declinedCount = 0;
  const result = registerAt(instructionCount - 1);
  let at = out;
  for (let row: usize = 0; row < rowCount; row++) {
    let isDone = calculateRow(row);
    if (isDone && result.isNull) continue;
    if (isDone && form === NumberForm.Parts) {
      isDone = storeParts(out + (row << 4), rowCount << 4, result);
      store<i32>(sizes + (row << 2), result.scale);
    } else if (isDone && form === NumberForm.Integer) {
      isDone = result.end <= POINT;
      storeInteger(out + (row << 4), result, 0, POINT);
    } else if (isDone) {
      const start = at;
      at = form === NumberForm.Key ? writeKey(at, result) : writeText(at, result);
      store<u32>(sizes + (row << 3), start - out);
      store<u32>(sizes + (row << 3), at - start, 4);
    }
    if (isDone) store<u8>(validity + (row >> 3), load<u8>(validity + (row >> 3)) | (1 << u8(row & 7)));
    else store<u32>(declined + (declinedCount++ << 2), row);
  }
  return at - out;
}
