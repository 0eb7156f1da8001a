/** Sums, products and roundings of limbs. Each function writes its result into `out`, or gives false to decline. */

import { MIN_SIGNIFICANT_DIGITS, Operation, REGISTER_BYTES } from '../../contract';
import { powerOfTen } from '../digits';
import { BASE, copy, isZero, LIMBS, Limbs, limbAt, MAX_SCALE, open, POINT, setLimb, smallWhole, trim } from './limbs';
import { readUnscaled } from './read';

function compareSizes(a: Limbs, b: Limbs): i32 {
  for (let index = min(a.first, b.first); index < a.end || index < b.end; index++)
    if (limbAt(a, index) !== limbAt(b, index)) return limbAt(a, index) < limbAt(b, index) ? -1 : 1;
  return 0;
}

export function compare(a: Limbs, b: Limbs): i32 {
  if (a.isNegative !== b.isNegative) return a.isNegative ? -1 : 1;
  return a.isNegative ? compareSizes(b, a) : compareSizes(a, b);
}

/** `b` counts with the sign that is given for it. */
export function add(a: Limbs, b: Limbs, bIsNegative: bool, out: Limbs): bool {
  const isOpposed = a.isNegative !== bIsNegative;
  const isSwapped = isOpposed && compareSizes(a, b) < 0;
  const signA = isSwapped ? -1 : 1;
  const signB = isOpposed ? -signA : 1;
  const first = min(a.first, b.first) - 1;
  open(out, first, max(a.end, b.end), isSwapped ? bIsNegative : a.isNegative, max(a.scale, b.scale));
  for (let index = out.end - 1, carry = 0; index >= first; index--) {
    const limb = signA * i32(limbAt(a, index)) + signB * i32(limbAt(b, index)) + carry;
    carry = i32(limb >= i32(BASE)) - i32(limb < 0);
    setLimb(out, index, limb - carry * BASE);
  }
  return trim(out);
}

/** 64 bits hold all the products that fall on one limb, so each is carried only once. */
export function multiply(a: Limbs, b: Limbs, out: Limbs): bool {
  const first = a.first + b.first - POINT;
  const end = a.end + b.end - POINT;
  if (first < 0 || end > LIMBS) return false;
  open(out, first, end, a.isNegative !== b.isNegative, a.scale + b.scale);
  let sum: u64 = 0;
  for (let index = end - 1; index >= first; index--) {
    const both = index + POINT - 1;
    for (let at = max(a.first, both - b.end + 1), stop = min(a.end, both - b.first + 1); at < stop; at++)
      sum += u64(limbAt(a, at)) * u64(limbAt(b, both - at));
    const carry = sum / BASE;
    setLimb(out, index, u32(sum - carry * BASE));
    sum = carry;
  }
  return trim(out);
}

/** Keeps `scale` decimals, in place. `rounding` is one of the four operations that round. */
export function cut(number: Limbs, scale: i32, rounding: Operation): bool {
  if (scale < 0 || scale > MAX_SCALE) return false;
  number.scale = scale;
  let index = POINT + (scale >> 3);
  if (index >= number.end || isZero(number)) return true;
  const unit = u32(powerOfTen(8 - (scale & 7)));
  const rest = limbAt(number, index) % unit;
  const isOutward = rounding === (number.isNegative ? Operation.Floor : Operation.Ceil);
  const raises = rounding === Operation.Round ? rest * 2 >= unit : isOutward && (rest > 0 || index + 1 < number.end);
  while (number.end > index + 1) setLimb(number, --number.end, 0);
  let limb = limbAt(number, index) - rest + (raises ? unit : 0);
  for (; limb === BASE; limb = limbAt(number, --index) + 1) setLimb(number, index, 0);
  setLimb(number, index, limb);
  number.first = min(number.first, index);
  return trim(number);
}

/** A larger exponent seldom leaves a product that limbs hold. */
const MAX_MULTIPLIED_POWER: i32 = 40;
const PRODUCT: usize = memory.data(REGISTER_BYTES, 16);

/** A small whole power, multiplied out. */
export function multipliedPower(a: Limbs, b: Limbs, out: Limbs): bool {
  const times = smallWhole(b);
  if (times < 0 || times > MAX_MULTIPLIED_POWER) return false;
  const product = changetype<Limbs>(PRODUCT);
  readUnscaled(1, 0, out);
  for (let done = 0; done < times; done++) if (!copy(out, product) || !multiply(product, a, out)) return false;
  return cut(out, max(MIN_SIGNIFICANT_DIGITS, a.scale), Operation.Round);
}
