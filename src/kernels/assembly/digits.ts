/** Decimal digits, eight at a time in a 64-bit word whose lowest byte is the first. */

import { byteAt, PERIOD, ZERO } from './bytes';

export const ZEROS: u64 = 0x3030303030303030;

/** The highest power of ten that 64 bits hold. */
export const MAX_POWER: i32 = 19;

const POWERS: usize = memory.data<u64>([
  1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000, 1000000000, 10000000000, 100000000000, 1000000000000,
  10000000000000, 100000000000000, 1000000000000000, 10000000000000000, 100000000000000000, 1000000000000000000,
  10000000000000000000,
]);

export function powerOfTen(exponent: i32): u64 {
  return load<u64>(POWERS + (usize(exponent) << 3));
}

/** The digits of a number below 10^8, each from 0 to 9. The products stand for divisions by 100 and by 10. */
export function eightDigits(value: u32): u64 {
  const upper = value / 10000;
  const quads = u64(upper) | (u64(value - upper * 10000) << 32);
  const hundreds = ((quads * 10486) >> 20) & 0x7f0000007f;
  const pairs = hundreds | ((quads - hundreds * 100) << 16);
  const tens = ((pairs * 103) >> 10) & 0x000f000f000f000f;
  return tens | ((pairs - tens * 10) << 8);
}

/** The last `count` of a number's eight digits. */
export function writePadded(out: usize, value: u32, count: i32): usize {
  store<u64>(out, (eightDigits(value) | ZEROS) >> u64(64 - 8 * count));
  return out + usize(count);
}

function writeShort(out: usize, value: u32): usize {
  const digits = eightDigits(value);
  const zeroBits = ctz<u64>(digits | (u64(1) << 56)) & 56;
  store<u64>(out, (digits | ZEROS) >> zeroBits);
  return out + 8 - usize(zeroBits >> 3);
}

function writeLong(out: usize, value: u64): usize {
  const upper = value / 100000000;
  const top = upper / 100000000;
  const middle = u32(upper - top * 100000000);
  const end = top === 0 ? writeShort(out, middle) : writePadded(writeShort(out, u32(top)), middle, 8);
  return writePadded(end, u32(value - upper * 100000000), 8);
}

export function writeNatural(out: usize, value: u64): usize {
  return value < 100000000 ? writeShort(out, u32(value)) : writeLong(out, value);
}

/** Drops the zeros that end a fraction, after its first `kept` digits, and the point if no digit is left. */
export function trimFraction(point: usize, end: usize, kept: i32): usize {
  let at = end;
  while (at > point + 1 + usize(kept) && byteAt(at - 1) === ZERO) at--;
  return at === point + 1 ? point : at;
}

/** The point, then `fraction` in `scale` digits, of which there are at most 18. */
export function writeFraction(out: usize, fraction: u64, scale: i32, kept: i32): usize {
  // Adding the unit supplies the leading zeros, after a 1 that the point replaces.
  const end = writeNatural(out, powerOfTen(scale) + fraction);
  store<u8>(out, PERIOD);
  return trimFraction(out, end, kept);
}

/** Has a bit set in each byte of `digits` that is not from 0 to 9, and perhaps in bytes after such a one. */
export function nonDigits(digits: u64): u64 {
  return (digits | (digits + 0x0606060606060606)) & 0xf0f0f0f0f0f0f0f0;
}

/** The inverse of `eightDigits`. */
export function valueOfDigits(digits: u64): u64 {
  const pairs = (digits * 10 + (digits >> 8)) & 0x00ff00ff00ff00ff;
  const quads = (pairs * 100 + (pairs >> 16)) & 0x0000ffff0000ffff;
  return (quads * 10000 + (quads >> 32)) & 0xffffffff;
}

/** What `readDigits` has gathered. It wraps round past 19 digits. */
export let gathered: u64 = 0;

/** Appends the digits from `start` on to the number `before`, and gives where they end. */
export function readDigits(start: usize, end: usize, before: u64): usize {
  let value = before;
  let at = start;
  while (at < end) {
    const digits = load<u64>(at) ^ ZEROS;
    const count = min<usize>(usize(ctz<u64>(nonDigits(digits)) >> 3), end - at);
    if (count === 0) break;
    value = value * powerOfTen(i32(count)) + valueOfDigits(digits << u64(64 - 8 * count));
    at += count;
    if (count < 8) break;
  }
  gathered = value;
  return at;
}
