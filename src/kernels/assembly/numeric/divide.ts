/** Long division of limbs. Past a small divisor, floats guess each limb of the quotient, and whole numbers correct the guess. */

import { MIN_SIGNIFICANT_DIGITS, Operation } from '../../contract';
import { cut } from './arithmetic';
import {
  BASE,
  isZero,
  LIMBS,
  Limbs,
  leadingDigit,
  limbAt,
  MAX_SCALE,
  open,
  POINT,
  setLimb,
  trim,
  weightOf,
} from './limbs';

/** With one more limb, a remainder below this still fits 64 bits. */
const MAX_SMALL_DIVISOR: u64 = 180000000000;

function divideBySmall(a: Limbs, divisor: u64, shift: i32, out: Limbs): void {
  // Of a last limb that has no decimal to show, only the rounding needs to know anything.
  const end = out.end - i32((out.scale & 7) === 0);
  let from = a.first + i32(a.first + shift < out.first);
  let rest = from > a.first ? u64(limbAt(a, a.first)) : 0;
  for (; from + shift < end; from++) {
    rest = rest * BASE + (from < a.end ? limbAt(a, from) : 0);
    const limb = rest / divisor;
    rest -= limb * divisor;
    setLimb(out, from + shift, u32(limb));
  }
  if (end === out.end || end < out.first) return;
  rest = rest * BASE + (from < a.end ? limbAt(a, from) : 0);
  setLimb(out, end, rest >= divisor * (BASE / 2) ? BASE / 2 : 0);
}

/** By two limbs. The remainder is small, so it comes out right although its terms wrap round. */
function divideByShort(a: Limbs, divisor: i64, shift: i32, out: Limbs): void {
  const inverse = 1 / f64(divisor);
  let rest: i64 = 0;
  for (let from = a.first; from + shift < out.end; from++) {
    const next = from < a.end ? i64(limbAt(a, from)) : 0;
    let limb = i64((f64(rest) * BASE + f64(next)) * inverse);
    rest = rest * BASE + next - limb * divisor;
    if (rest < 0) {
      rest += divisor;
      limb--;
    } else if (rest >= divisor) {
      rest -= divisor;
      limb++;
    }
    setLimb(out, from + shift, u32(limb));
  }
}

const REMAINDER_BYTES: i32 = 4 * 3 * LIMBS;
const REMAINDER: usize = memory.data(REMAINDER_BYTES, 16);

function remainderAt(index: i32): i32 {
  return load<i32>(REMAINDER + (usize(index) << 2));
}

function setRemainder(index: i32, limb: i32): void {
  store<i32>(REMAINDER + (usize(index) << 2), limb);
}

/** Takes `times` the divisor from the limbs of the remainder that end at `last`, and gives what is then left in the limb above them. */
function takeAway(divisor: Limbs, times: i64, last: i32): i32 {
  let index = last;
  let carry: i64 = 0;
  for (let from = divisor.end - 1; from >= divisor.first; from--, index--) {
    // Raised by a multiple of the base, so that dividing rounds down.
    const limb = u64(i64(remainderAt(index)) - times * limbAt(divisor, from) + carry + i64(BASE) * (2 * i64(BASE)));
    setRemainder(index, i32(limb % BASE));
    carry = i64(limb / BASE) - 2 * i64(BASE);
  }
  setRemainder(index, remainderAt(index) + i32(carry));
  return remainderAt(index);
}

/** The guess is right, or one too high. */
function divideByLong(a: Limbs, b: Limbs, out: Limbs): void {
  memory.fill(REMAINDER, 0, REMAINDER_BYTES);
  for (let from = a.first; from < a.end; from++) setRemainder(1 + from - a.first, limbAt(a, from));
  const divisor = (f64(limbAt(b, b.first)) * BASE + limbAt(b, b.first + 1)) * BASE + limbAt(b, b.first + 2);
  for (let step = 0; out.first + step < out.end; step++) {
    let leading: f64 = 0;
    for (let index = step; index < step + 4; index++) leading = leading * BASE + remainderAt(index);
    // The margin is more than the quotient can have lost to rounding.
    let limb = i64(leading / divisor + 1e-6);
    const last = step + b.end - b.first;
    if (takeAway(b, limb, last) < 0) {
      takeAway(b, -1, last);
      limb--;
    }
    setLimb(out, out.first + step, u32(limb));
  }
}

/** `rounding` is to the nearest, or toward zero. */
export function divideAt(a: Limbs, b: Limbs, scale: i32, rounding: Operation, out: Limbs): bool {
  const first = POINT - 1 + a.first - b.first;
  if (isZero(b) || first < 1 || scale > MAX_SCALE) return false;
  open(out, first, POINT + (scale >> 3) + 1, a.isNegative !== b.isNegative, scale);
  const upper = u64(limbAt(b, b.first));
  const divisor = b.end - b.first === 1 ? upper : upper * BASE + limbAt(b, b.first + 1);
  if (b.end - b.first > 2) divideByLong(a, b, out);
  else if (divisor > MAX_SMALL_DIVISOR) divideByShort(a, divisor, POINT - b.end, out);
  else divideBySmall(a, divisor, POINT - b.end, out);
  return inline.always(trim(out)) && inline.always(cut(out, scale, rounding));
}

/** With the decimals that PostgreSQL gives a quotient. */
export function divide(a: Limbs, b: Limbs, out: Limbs): bool {
  const weight = weightOf(a) - weightOf(b) - i32(leadingDigit(a) <= leadingDigit(b));
  return divideAt(a, b, max(MIN_SIGNIFICANT_DIGITS - 4 * weight, max(a.scale, b.scale)), Operation.Round, out);
}
