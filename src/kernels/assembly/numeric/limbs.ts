/** A number of ordinary length, in digits of base 100,000,000, its _limbs_. It is a register that row after row is read into. */

import { powerOfTen } from '../digits';

export const BASE: u32 = 100000000;
/** The index of the first limb after the point, and the number of limbs. */
export const POINT: i32 = 8;
export const LIMBS: i32 = 20;
export const MAX_SCALE: i32 = 8 * (LIMBS - POINT - 1);

/** Its limbs follow it, and it takes `REGISTER_BYTES` with them. */
@unmanaged
export class Limbs {
  /** All limbs but those from `first` up to `end` are zero. The first limb of all stays free, for a carry. */
  first: i32 = 0;
  end: i32 = 0;
  /** How many decimals it shows. */
  scale: i32 = 0;
  isNegative: bool = false;
  isNull: bool = false;
}

const HEADER_BYTES: usize = 16;

export function limbAt(number: Limbs, index: i32): u32 {
  return load<u32>(changetype<usize>(number) + (usize(index) << 2), HEADER_BYTES);
}

export function setLimb(number: Limbs, index: i32, limb: u32): void {
  store<u32>(changetype<usize>(number) + (usize(index) << 2), limb, HEADER_BYTES);
}

export function isZero(number: Limbs): bool {
  return number.first === number.end;
}

/** Makes it zero, ready for the limbs from `first` up to `end` to be filled, and then for `trim`. */
export function open(number: Limbs, first: i32, end: i32, isNegative: bool, scale: i32): void {
  const limbs = changetype<usize>(number) + HEADER_BYTES;
  const zeros = i32x4.splat(0);
  v128.store(limbs, zeros);
  v128.store(limbs, zeros, 16);
  v128.store(limbs, zeros, 32);
  v128.store(limbs, zeros, 48);
  v128.store(limbs, zeros, 64);
  number.first = first;
  number.end = end;
  number.scale = scale;
  number.isNegative = isNegative;
}

/** Leaves out zeros at both ends, and tells whether the number is of a length that can be worked with. */
export function trim(number: Limbs): bool {
  let first = number.first;
  let end = number.end;
  while (first < end && limbAt(number, first) === 0) first++;
  while (first < end && limbAt(number, end - 1) === 0) end--;
  if (first >= end) {
    first = POINT;
    end = POINT;
    number.isNegative = false;
  }
  number.first = first;
  number.end = end;
  return first > 0 && number.scale <= MAX_SCALE;
}

export function copy(number: Limbs, out: Limbs): bool {
  open(out, number.first, number.end, number.isNegative, number.scale);
  for (let index = number.first; index < number.end; index++) setLimb(out, index, limbAt(number, index));
  return true;
}

/** PostgreSQL counts in digits of base 10,000. This is the power of that base which its first digit counts. */
export function weightOf(number: Limbs): i32 {
  return isZero(number) ? 0 : 2 * (POINT - 1 - number.first) + i32(limbAt(number, number.first) >= 10000);
}

export function leadingDigit(number: Limbs): u32 {
  const limb = limbAt(number, number.first);
  return limb >= 10000 ? limb / 10000 : limb;
}

/** The digits before the point, not counting a lone zero. */
export function wholeDigits(number: Limbs): i32 {
  if (number.first >= POINT) return 0;
  let count = 1;
  while (limbAt(number, number.first) >= powerOfTen(count)) count++;
  return 8 * (POINT - 1 - number.first) + count;
}

/** The decimals up to the last that is not zero. */
export function leastScale(number: Limbs): i32 {
  if (number.end <= POINT) return 0;
  let scale = 8 * (number.end - POINT);
  let limb = limbAt(number, number.end - 1);
  if (limb % 10000 === 0) {
    limb /= 10000;
    scale -= 4;
  }
  for (; limb % 10 === 0; limb /= 10) scale--;
  return scale;
}

/** The value of a whole number of one limb that is not negative, and -1 for any other. */
export function smallWhole(number: Limbs): i32 {
  return number.isNegative || number.first < POINT - 1 || number.end > POINT ? -1 : limbAt(number, POINT - 1);
}
