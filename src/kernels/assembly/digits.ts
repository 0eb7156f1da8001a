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

/** The four digits of each number below 10000, each from 0 to 9. */
const QUADS: usize = memory.data(4 * 10000, 4);

/** Must come before any writing. */
export function prepareDigits(): void {
  if (load<u32>(QUADS, 4) !== 0) return;
  for (let n: u32 = 0; n < 10000; n++)
    store<u32>(QUADS + 4 * n, (n / 1000) | (((n / 100) % 10) << 8) | (((n / 10) % 10) << 16) | ((n % 10) << 24));
}

export function fourDigits(value: u32): u64 {
  return load<u32>(QUADS + (value << 2));
}

export function eightDigits(value: u32): u64 {
  const upper = value / 10000;
  return fourDigits(upper) | (fourDigits(value - upper * 10000) << 32);
}

/** The last `count` of a number's eight digits. */
export function writePadded(out: usize, value: u32, count: i32): usize {
  store<u64>(out, (eightDigits(value) | ZEROS) >> u64(64 - 8 * count));
  return out + usize(count);
}

/** Writes the first `count` of eight digits, without the zeros that lead them. */
function writeLeading(out: usize, digits: u64, count: i32): usize {
  const zeroBits = ctz<u64>(digits | (u64(1) << u64(8 * count - 8))) & 56;
  store<u64>(out, (digits | ZEROS) >> zeroBits);
  return out + usize(count) - usize(zeroBits >> 3);
}

export function writeShort(out: usize, value: u32): usize {
  return writeLeading(out, eightDigits(value), 8);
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

/** The point, then the last `scale` of eight digits, less the zeros that end them after the first `kept`. */
export function writeFraction(out: usize, digits: u64, scale: i32, kept: i32): usize {
  const fraction = digits >> u64(64 - 8 * scale);
  const count = max<i32>(kept, 8 - i32(clz<u64>(fraction) >> 3));
  store<u8>(out, PERIOD);
  store<u64>(out, fraction | ZEROS, 1);
  return count === 0 ? out : out + 1 + usize(count);
}

function writeLongScaled(out: usize, size: u64, scale: i32, kept: i32): usize {
  const unit = powerOfTen(scale);
  const whole = size / unit;
  const point = writeNatural(out, whole);
  // Adding the unit supplies the leading zeros, after a 1 that the point replaces.
  const end = writeNatural(point, unit + size - whole * unit);
  store<u8>(point, PERIOD);
  return trimFraction(point, end, kept);
}

/** Writes `size` ÷ 10^`scale`, with at most 18 decimals and at least `kept`. */
export function writeScaled(out: usize, size: u64, scale: i32, kept: i32): usize {
  if (scale >= 8) return writeLongScaled(out, size, scale, kept);
  const upper = size < 100000000 ? 0 : size / 100000000;
  const digits = eightDigits(u32(size - upper * 100000000));
  let point: usize;
  if (upper === 0) point = writeLeading(out, digits, 8 - scale);
  else {
    point = writeNatural(out, upper) + usize(8 - scale);
    store<u64>(point - usize(8 - scale), digits | ZEROS);
  }
  return scale === 0 ? point : writeFraction(point, digits, scale, kept);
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
