/** Numbers of about 31 digits, each held as a pair of floats, and their way to and from limbs. */

import { Operation } from '../../contract';
import { powerOfTen } from '../digits';
import { cut } from './arithmetic';
import { BASE, Limbs, limbAt, MAX_SCALE, open, POINT, setLimb, trim } from './limbs';

/** Cuts a float into two halves whose products are exact. */
const SPLITTER: f64 = 134217729;

export const PAIR_BYTES: i32 = 16;
const REST: usize = memory.data(PAIR_BYTES, 16);

/** The number `high + low`. Its methods change it in place. */
@unmanaged
export class Pair {
  high: f64 = 0;
  low: f64 = 0;

  set(high: f64, low: f64): Pair {
    const sum = high + low;
    this.high = sum;
    this.low = low - (sum - high);
    return this;
  }

  add(high: f64, low: f64): Pair {
    const sum = this.high + high;
    const added = sum - this.high;
    return this.set(sum, this.high - (sum - added) + (high - added) + this.low + low);
  }

  multiply(high: f64, low: f64): Pair {
    const own = this.high;
    const a = SPLITTER * own - (SPLITTER * own - own);
    const b = SPLITTER * high - (SPLITTER * high - high);
    const product = own * high;
    const error = a * b - product + a * (high - b) + (own - a) * b + (own - a) * (high - b);
    return this.set(product, error + own * low + this.low * high);
  }

  divide(high: f64, low: f64): Pair {
    const rough = this.high / high;
    const rest = changetype<Pair>(REST).set(high, low).multiply(-rough, 0).add(this.high, this.low);
    return this.set(rough, rest.high / high);
  }
}

/** More limbs than this would be lost in a pair. */
const MAX_LIMBS: i32 = 5;

/** Reads the leading limbs as a whole number, and gives the power of the base that they are to be multiplied by. */
export function readLimbs(number: Limbs, into: Pair): i32 {
  const end = min(number.end, number.first + MAX_LIMBS);
  into.set(limbAt(number, number.first), 0);
  for (let index = number.first + 1; index < end; index++) into.multiply(BASE, 0).add(limbAt(number, index), 0);
  return POINT - end;
}

export function readSigned(number: Limbs, into: Pair): Pair {
  const power = readLimbs(number, into);
  for (let step = power; step < 0; step++) into.divide(BASE, 0);
  for (let step = 0; step < power; step++) into.multiply(BASE, 0);
  return number.isNegative ? into.set(-into.high, -into.low) : into;
}

/** Rounds `value` × base^`power`, which is off by 10^-`accuracy` at most, unless that could change the result. */
export function writeRounded(value: Pair, power: i32, scale: i32, accuracy: i32, out: Limbs): bool {
  if (scale + 4 > accuracy || scale + 4 > MAX_SCALE) return false;
  const isNegative = value.high < 0;
  if (isNegative) value.set(-value.high, -value.low);
  let first = POINT - 1 - power;
  let unit: f64 = 1;
  for (; value.high >= unit * BASE; unit *= BASE) first--;
  if (unit > 1) value.divide(unit, 0);
  const last = POINT + (scale >> 3);
  // A greater power of ten is no exact float.
  if (first < 1 || first > last || unit > 1e22) return false;
  open(out, first, last + 1, isNegative, scale);
  for (let index = first; index < last; index++) {
    const limb = floor(value.high) - f64(floor(value.high) === value.high && value.low < 0);
    setLimb(out, index, u32(limb));
    value.add(-limb, 0).multiply(BASE, 0);
  }
  setLimb(out, last, min(u32(value.high), BASE - 1));
  const kept = value.high / f64(powerOfTen(8 - (scale & 7)));
  return abs(kept - floor(kept) - 0.5) > 3e-4 && trim(out) && cut(out, scale, Operation.Round);
}
