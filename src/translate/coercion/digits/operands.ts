/** A host function's arguments as numbers: integers and DECIMALs as DuckDB holds them, and any other numeric as its text. */

import { decimalText } from '../../../types/decimal.js';
import { valueReader } from '../../../types/vector/values.js';
import { type FixedVector, TWO_TO_32, type Vector, viewOf } from '../../../types/vector/vector.js';
import type { Digits } from './digits.js';

/** Of a row that is not NULL. */
export interface Operand {
  read(row: number, into: Digits): boolean;
  text(row: number): string;
}

export function readString(text: string, into: Digits): boolean {
  return into.readText(Buffer.from(text), 0, text.length);
}

const WORDS: Partial<Record<FixedVector['layout'], number>> = { int16: 0, int32: 1, int64: 2, int128: 4 };

const SIZE = new Uint32Array(4);

class Unscaled implements Operand {
  readonly #view: DataView;
  readonly #words: number;
  readonly #scale: number;

  constructor({ data, scale = 0 }: FixedVector, words: number) {
    this.#view = viewOf(data);
    this.#words = words;
    this.#scale = scale;
  }

  /** It is exact if it is a safe integer. */
  #number(row: number): number {
    const words = this.#words;
    if (words === 0) return this.#view.getInt16(2 * row, true);
    const start = 4 * words * row;
    let number = this.#view.getInt32(start + 4 * words - 4, true);
    for (let word = words - 2; word >= 0; word--)
      number = number * TWO_TO_32 + this.#view.getUint32(start + 4 * word, true);
    return number;
  }

  read(row: number, into: Digits): boolean {
    const number = this.#number(row);
    if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return into.readUnscaled(number, this.#scale);
    const [start, isNegative] = [4 * this.#words * row, number < 0];
    SIZE.fill(0);
    for (let word = 0, carry = Number(isNegative); word < this.#words; word++) {
      const held = this.#view.getUint32(start + 4 * word, true);
      SIZE[word] = (isNegative ? ~held : held) + carry;
      if (SIZE[word] !== 0) carry = 0;
    }
    return into.readWords(SIZE, isNegative, this.#scale);
  }

  text(row: number): string {
    const start = 4 * this.#words * row;
    const unscaled =
      this.#words === 4
        ? (this.#view.getBigInt64(start + 8, true) << 64n) + this.#view.getBigUint64(start, true)
        : this.#words === 2
          ? this.#view.getBigInt64(start, true)
          : BigInt(this.#number(row));
    return decimalText({ unscaled, scale: this.#scale });
  }
}

export function operandOf(vector: Vector): Operand {
  const words = vector.kind === 'fixed' ? WORDS[vector.layout] : undefined;
  if (vector.kind === 'fixed' && words !== undefined) return new Unscaled(vector, words);
  const value = valueReader(vector);
  const text = (row: number): string => String(value(row));
  if (vector.kind !== 'bytes' || vector.content !== 'text') return { text, read: () => false };
  const { data, spans } = vector;
  return {
    text,
    read(row, into) {
      const start = spans[2 * row] ?? 0;
      return into.readText(data, start, start + (spans[2 * row + 1] ?? 0));
    },
  };
}
