/** The forms in which a host function hands a column of numerics to DuckDB. Each takes the rows that are not NULL, in order. */

import { PART_DIGITS } from '../../../kernels/contract.js';
import { T } from '../../../types/builtin.js';
import { KEY, keyOfNumber } from '../../../types/numeric-key.js';
import { noValidRows, TextBuilder } from '../../../types/vector/text-builder.js';
import { type FixedVector, markValid, TWO_TO_32, type Vector } from '../../../types/vector/vector.js';
import { BASE, Digits, MAX_TEXT_LENGTH, POINT } from './digits.js';
import { readString } from './operands.js';

export interface Results {
  putDigits(row: number, number: Digits): void;
  putText(row: number, text: string): void;
  finish(): Vector;
}

export class Texts extends TextBuilder implements Results {
  putDigits(row: number, number: Digits): void {
    this.reserve(MAX_TEXT_LENGTH);
    this.endRow(row, number.writeText(this.view, this.length));
  }
}

const [DOT, ZERO, NINE] = [46, 48, 57];

/** As types/numeric-key.ts makes them. */
export class Keys extends Texts {
  override putDigits(row: number, number: Digits): void {
    this.reserve(MAX_TEXT_LENGTH + 5);
    const { data, length: start } = this;
    // The character for a negative number's length takes three bytes, of which the last replaces the minus.
    const first = start + (number.isNegative ? 4 : 2);
    let end = number.writeText(this.view, number.isNegative ? first - 1 : first);
    const whole = end - first - (number.scale > 0 ? number.scale + 1 : 0);
    while (end > first && (data[end - 1] === ZERO || data[end - 1] === DOT)) end--;
    data[start] = (number.isNegative ? KEY.negative : KEY.positive).charCodeAt(0);
    if (number.isNegative) {
      const mark = KEY.longest - whole;
      data[start + 1] = 0xe0 | (mark >> 12);
      data[start + 2] = 0x80 | ((mark >> 6) & 63);
      data[start + 3] = 0x80 | (mark & 63);
      for (let at = first; at < end; at++) if (data[at] !== DOT) data[at] = ZERO + NINE - (data[at] ?? 0);
      data[end++] = KEY.end.charCodeAt(0);
    } else data[start + 1] = KEY.shortest + whole;
    this.endRow(row, end);
  }

  override putText(row: number, text: string): void {
    super.putText(row, keyOfNumber(text));
  }
}

export function hugeintVector(data: Uint8Array, validity: Uint8Array | undefined): FixedVector {
  return { kind: 'fixed', type: T.numeric, layout: 'int128', data, validity };
}

/** A column of 128-bit integers. */
export class Hugeints {
  readonly #words: Uint32Array;

  constructor(rowCount: number) {
    this.#words = new Uint32Array(4 * rowCount);
  }

  /** Puts the whole number that the limbs from `from` up to `to` make, with the number's sign. It must fit. */
  put(row: number, number: Digits, from: number, to: number): void {
    if (from >= number.end || to <= number.first) return;
    const words = this.#words;
    let index = Math.max(from, number.first);
    let lowest = 0;
    let rough = 0;
    // Of up to six limbs, a float is right in all but the lowest word, which wrapping arithmetic gives.
    for (const end = Math.min(to, index + 6); index < end; index++) {
      lowest = (Math.imul(lowest, BASE) + number.at(index)) | 0;
      rough = rough * BASE + number.at(index);
    }
    const upper = Math.floor((rough - (lowest >>> 0)) / TWO_TO_32 + 0.5);
    const low = 4 * row;
    words[low] = lowest;
    words[low + 1] = upper;
    words[low + 2] = upper / TWO_TO_32;
    for (; index < to; index++)
      for (let at = low, carry = number.at(index); at < low + 4; at++) {
        const word = (words[at] ?? 0) * BASE + carry;
        words[at] = word;
        carry = Math.floor(word / TWO_TO_32);
      }
    if (!number.isNegative) return;
    for (let at = low, carry = 1; at < low + 4; at++) {
      words[at] = ~(words[at] ?? 0) + carry;
      if (words[at] !== 0) carry = 0;
    }
  }

  finish(validity: Uint8Array): FixedVector {
    return hugeintVector(new Uint8Array(this.#words.buffer), validity);
  }
}

const PART_LIMBS = PART_DIGITS / 4;

export const PARTS = {
  whole: 'HUGEINT',
  first: 'HUGEINT',
  second: 'HUGEINT',
  scale: 'INTEGER',
  rest: 'VARCHAR',
} as const;

/** The three columns of whole numbers, and those of `scale` and `rest`, as one. */
export function partsVector(parts: readonly FixedVector[], scales: Uint8Array, rest: Vector): Vector {
  const scale: Vector = { kind: 'fixed', type: T.int4, layout: 'int32', data: scales, validity: parts[0]?.validity };
  return { kind: 'struct', type: T.record, members: [...parts, scale, rest].map((vector) => ({ name: '', vector })) };
}

const PARSED = new Digits();

/** Whole numbers that DuckDB can add up. A number that is too long for them, or is not finite, stays a text, in `rest`. */
export class Parts implements Results {
  readonly #parts: readonly Hugeints[];
  readonly #scales: Int32Array;
  readonly #rest: Texts;
  readonly #validity: Uint8Array;

  constructor(rowCount: number) {
    this.#parts = [new Hugeints(rowCount), new Hugeints(rowCount), new Hugeints(rowCount)];
    this.#scales = new Int32Array(rowCount);
    this.#rest = new Texts(rowCount, 0);
    this.#validity = noValidRows(rowCount);
  }

  putDigits(row: number, number: Digits): void {
    markValid(this.#validity, row);
    this.#scales[row] = number.scale;
    if (number.first < POINT - PART_LIMBS || number.end > POINT + 2 * PART_LIMBS) this.#rest.putDigits(row, number);
    else
      for (let part = 0, from = POINT - PART_LIMBS; part < 3; part++, from += PART_LIMBS)
        this.#parts[part]?.put(row, number, from, from + PART_LIMBS);
  }

  putText(row: number, text: string): void {
    markValid(this.#validity, row);
    if (readString(text, PARSED)) this.putDigits(row, PARSED);
    else this.#rest.putText(row, text);
  }

  finish(): Vector {
    const parts = this.#parts.map((part) => part.finish(this.#validity));
    return partsVector(parts, new Uint8Array(this.#scales.buffer), this.#rest.finish());
  }
}
