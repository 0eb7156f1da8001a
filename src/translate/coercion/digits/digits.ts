/**
 * A number of ordinary length in digits of base 10,000, its _limbs_. It is a register that row after row is read into,
 * since making a BigInt and a string for each would cost several times the arithmetic.
 */

import { TWO_TO_32 } from '../../../types/vector/vector.js';

export const BASE = 10_000;
/** The index of the first limb after the point, and the number of limbs. */
export const [POINT, LIMBS] = [12, 32];
export const MAX_SCALE = 4 * (LIMBS - POINT - 1);
export const MAX_TEXT_LENGTH = 4 * LIMBS + 2;
/** What each of a limb's four decimal digits is worth. */
export const UNITS = Int32Array.of(1000, 100, 10, 1);

const [MINUS, DOT, ZERO] = [45, 46, 48];

/** The four characters of each limb, as one little-endian word. */
let limbTexts: Uint32Array | undefined;
const textOfLimb = (limb: number): number =>
  UNITS.reduce((word, unit, place) => word | ((ZERO + (Math.floor(limb / unit) % 10)) << (8 * place)), 0);

export class Digits {
  /** All but those from `first` up to `end` are zero. The first limb of all stays free, for a carry. */
  readonly limbs = new Int32Array(LIMBS);
  first = POINT;
  end = POINT;
  isNegative = false;
  /** How many decimals it shows. */
  scale = 0;

  get isZero(): boolean {
    return this.first === this.end;
  }

  /** The power of 10,000 that the first limb counts. */
  get weight(): number {
    return this.isZero ? 0 : POINT - 1 - this.first;
  }

  at(index: number): number {
    return this.limbs[index] ?? 0;
  }

  /** Makes it zero, ready for the limbs from `first` up to `end` to be filled, and then for `trim`. */
  open(first: number, end: number, isNegative: boolean, scale: number): void {
    for (let index = this.first; index < this.end; index++) this.limbs[index] = 0;
    this.first = first;
    this.end = end;
    this.isNegative = isNegative;
    this.scale = scale;
  }

  /** Leaves out zeros at both ends, and tells whether the number is of a length that can be worked with. */
  trim(): boolean {
    while (this.first < this.end && this.at(this.first) === 0) this.first++;
    while (this.first < this.end && this.at(this.end - 1) === 0) this.end--;
    if (this.isZero) this.open(POINT, POINT, false, this.scale);
    return this.first > 0 && this.scale <= MAX_SCALE;
  }

  copy(other: Digits): boolean {
    this.open(other.first, other.end, other.isNegative, other.scale);
    for (let index = other.first; index < other.end; index++) this.limbs[index] = other.at(index);
    return true;
  }

  /** Reads `unscaled / 10 ** scale`, of a safe integer and a DECIMAL's scale. */
  readUnscaled(unscaled: number, scale: number): boolean {
    let index = POINT + ((scale + 3) >> 2);
    this.open(index, index, unscaled < 0, scale);
    const unit = UNITS[(scale + 3) & 3] ?? 1;
    let rest = Math.floor(Math.abs(unscaled) / (BASE / unit));
    this.limbs[--index] = (Math.abs(unscaled) - rest * (BASE / unit)) * unit;
    for (; rest >= BASE; rest = Math.floor(rest / BASE)) this.limbs[--index] = rest - Math.floor(rest / BASE) * BASE;
    this.limbs[--index] = rest;
    this.first = index;
    return this.trim();
  }

  /** The same of a whole number of 128 bits, given as its size in four words, the highest last. They are used up. */
  readWords(words: Uint32Array, isNegative: boolean, scale: number): boolean {
    let index = POINT + ((scale + 3) >> 2);
    this.open(index, index, isNegative, scale);
    let unit = UNITS[(scale + 3) & 3] ?? 1;
    for (let top = words.length - 1; top >= 0; unit = 1) {
      const divisor = BASE / unit;
      let rest = 0;
      for (let at = top; at >= 0; at--) {
        const part = rest * TWO_TO_32 + (words[at] ?? 0);
        const quotient = Math.floor(part / divisor);
        words[at] = quotient;
        rest = part - quotient * divisor;
      }
      this.limbs[--index] = rest * unit;
      while (top >= 0 && words[top] === 0) top--;
    }
    this.first = index;
    return this.trim();
  }

  /** Reads plain digits, with or without a minus and a point. Gives false for any other text, and for a long one. */
  readText(text: Uint8Array, start: number, end: number): boolean {
    const from = text[start] === MINUS ? start + 1 : start;
    let point = from;
    while (point < end && text[point] !== DOT) point++;
    const scale = Math.max(0, end - point - 1);
    let place = 4 * POINT - (point - from);
    if (point === from || place < 4 || scale > MAX_SCALE) return false;
    this.open(place >> 2, POINT + ((scale + 3) >> 2), from > start, scale);
    let limb = 0;
    for (let at = from; at < end; at++) {
      if (at === point) continue;
      const digit = (text[at] ?? 0) - ZERO;
      if (digit < 0 || digit > 9) return false;
      limb = limb * 10 + digit;
      if ((++place & 3) > 0) continue;
      this.limbs[(place >> 2) - 1] = limb;
      limb = 0;
    }
    if ((place & 3) > 0) this.limbs[place >> 2] = limb * (UNITS[(place - 1) & 3] ?? 1);
    return this.trim();
  }

  /** The decimals up to the last that is not zero. */
  get leastScale(): number {
    if (this.end <= POINT) return 0;
    const last = this.at(this.end - 1);
    return 4 * (this.end - POINT) - (last % 10 > 0 ? 0 : last % 100 > 0 ? 1 : last % 1000 > 0 ? 2 : 3);
  }

  /** Prints it as PostgreSQL does, and gives the end of the text. It needs `MAX_TEXT_LENGTH` bytes. */
  writeText(out: DataView, start: number): number {
    limbTexts ??= Uint32Array.from({ length: BASE }, (_, limb) => textOfLimb(limb));
    let at = start;
    if (this.isNegative) out.setUint8(at++, MINUS);
    const first = Math.min(this.first, POINT - 1);
    const leading = this.at(first);
    const zeros = leading >= 1000 ? 0 : leading >= 100 ? 1 : leading >= 10 ? 2 : 3;
    out.setUint32(at, (limbTexts[leading] ?? 0) >>> (8 * zeros), true);
    at += 4 - zeros;
    for (let index = first + 1; index < POINT; index++, at += 4)
      out.setUint32(at, limbTexts[this.at(index)] ?? 0, true);
    if (this.scale === 0) return at;
    out.setUint8(at++, DOT);
    const end = at + this.scale;
    for (let index = POINT; at < end; index++, at += 4) out.setUint32(at, limbTexts[this.at(index)] ?? 0, true);
    return end;
  }
}
