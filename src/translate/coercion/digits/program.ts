/** Works out a nest of operations, row by row. What limbs cannot do, errors included, goes to exact-numeric.ts. */

import { isDeepStrictEqual } from 'node:util';
import { noValidRows } from '../../../types/vector/text-builder.js';
import { bothValid, isValid, type Vector } from '../../../types/vector/vector.js';
import { required } from '../../parse/nodes.js';
import { calculate } from '../exact-numeric.js';
import type { DigitsOperation } from './arithmetic.js';
import { Digits } from './digits.js';
import { type Operand, operandOf, readString } from './operands.js';
import { OPERATIONS } from './operations.js';
import type { Results } from './results.js';

/** An operation on two steps, the digits of a constant, or the place of an input. */
export type Step = readonly [operation: string, left: Step, right: Step] | string | number;

/** A step, ready for the rows of one vector. */
interface Term {
  /** Absent where no row is NULL. */
  readonly validity: Uint8Array | undefined;
  /** Of a row that is not NULL, until the next is asked for. Absent for a number that limbs cannot hold. */
  digits(row: number): Digits | undefined;
  text(row: number): string;
  /** For a row whose result is NULL anyway: raises the error of any operation that has its operands. */
  check(row: number): void;
}

class Constant implements Term {
  readonly validity = undefined;
  readonly #text: string;
  readonly #digits: Digits | undefined;

  constructor(text: string) {
    const digits = new Digits();
    this.#text = text;
    this.#digits = readString(text, digits) ? digits : undefined;
  }

  digits(): Digits | undefined {
    return this.#digits;
  }

  text(): string {
    return this.#text;
  }

  check(): void {}
}

class Input implements Term {
  readonly validity: Uint8Array | undefined;
  readonly #operand: Operand;
  readonly #digits = new Digits();

  constructor(vector: Vector, rowCount: number) {
    // A NULL that has no type comes with no mask either.
    this.validity = vector.kind === 'values' ? noValidRows(rowCount) : vector.validity;
    this.#operand = operandOf(vector);
  }

  digits(row: number): Digits | undefined {
    return this.#operand.read(row, this.#digits) ? this.#digits : undefined;
  }

  text(row: number): string {
    return this.#operand.text(row);
  }

  check(): void {}
}

class Operation implements Term {
  readonly validity: Uint8Array | undefined;
  readonly #name: string;
  readonly #quick: DigitsOperation | undefined;
  readonly #left: Term;
  readonly #right: Term;
  readonly #digits = new Digits();
  #lastRow = -1;
  #lastText = '';

  constructor(name: string, left: Term, right: Term) {
    this.validity = bothValid(left.validity, right.validity);
    this.#name = name;
    this.#quick = OPERATIONS.get(name);
    this.#left = left;
    this.#right = right;
  }

  /** Only by limbs, so it gives nothing where `text` has to do the work. */
  quickDigits(row: number): Digits | undefined {
    const a = this.#quick && this.#left.digits(row);
    const b = a && (this.#right === this.#left ? a : this.#right.digits(row));
    return a && b && this.#quick?.(a, b, this.#digits) ? this.#digits : undefined;
  }

  digits(row: number): Digits | undefined {
    return this.quickDigits(row) ?? (readString(this.text(row), this.#digits) ? this.#digits : undefined);
  }

  text(row: number): string {
    if (row !== this.#lastRow) this.#lastText = calculate(this.#name, this.#left.text(row), this.#right.text(row));
    this.#lastRow = row;
    return this.#lastText;
  }

  check(row: number): void {
    if (isValid(this.validity, row)) this.digits(row);
    else for (const operand of [this.#left, this.#right]) operand.check(row);
  }
}

function operationOf(step: Step, inputs: readonly Vector[], rowCount: number): Operation {
  if (typeof step !== 'object') throw new TypeError('a calculation needs an operation');
  const termOf = (operand: Step): Term => {
    if (typeof operand === 'string') return new Constant(operand);
    if (typeof operand === 'number') return new Input(required(inputs[operand]), rowCount);
    return operationOf(operand, inputs, rowCount);
  };
  const [name, left, right] = step;
  const first = termOf(left);
  // A square needs its operand only once.
  return new Operation(name, first, isDeepStrictEqual(left, right) ? first : termOf(right));
}

export function runProgram(step: Step, inputs: readonly Vector[], rowCount: number, results: Results): Vector {
  const outermost = operationOf(step, inputs, rowCount);
  const { validity } = outermost;
  for (let row = 0; row < rowCount; row++) {
    if (!isValid(validity, row)) {
      outermost.check(row);
      continue;
    }
    const digits = outermost.quickDigits(row);
    if (digits) results.putDigits(row, digits);
    else results.putText(row, outermost.text(row));
  }
  return results.finish();
}
