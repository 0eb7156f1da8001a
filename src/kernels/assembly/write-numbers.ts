import { NEGATIVE_SIGN } from '../contract';
import { DECLINED, MINUS, PERIOD, writeByte } from './bytes';
import { Column, integerAt } from './column';
import { powerOfTen, trimFraction, writeNatural, writePadded, writeScaled } from './digits';
import { divide, isZero, negate } from './wide';

const MAX_NARROW_SCALE: i32 = 18;
/** Any decimal with this many digits survives the trip through a double. */
const FLOAT_DIGITS: i32 = 15;

const magnitude: usize = memory.data(16, 16);
/** Parts of a number, the least significant first. */
const groups: usize = memory.data(64, 4);

/** Puts a value's size in `magnitude`, and tells whether it is negative. */
function takeMagnitude(cell: usize, width: usize): bool {
  const low = integerAt(cell, width);
  const high = width === 16 ? load<i64>(cell, 8) : low >> 63;
  store<i64>(magnitude, low);
  store<i64>(magnitude, high, 8);
  if (high < 0) negate(magnitude);
  return high < 0;
}

function writeWide(out: usize, cell: usize, column: Column): usize {
  const scale = column.scale;
  const start = takeMagnitude(cell, column.width) ? writeByte(out, MINUS) : out;
  let count = 0;
  while (!isZero(magnitude) || 8 * count <= scale) store<u32>(groups + 4 * count++, divide(magnitude, 100000000));
  count--;
  const top = load<u32>(groups + 4 * count);
  // There must be a digit before the point.
  const least = scale + 1 - 8 * count;
  let end = least > 0 && top < u32(powerOfTen(least)) ? writePadded(start, top, least) : writeNatural(start, top);
  while (count > 0) end = writePadded(end, load<u32>(groups + 4 * --count), 8);
  const point = end - usize(scale);
  memory.copy(point + 1, point, usize(scale));
  store<u8>(point, PERIOD);
  return trimFraction(point, end + 1, column.keptDecimals);
}

export function writeNumber(out: usize, cell: usize, column: Column): usize {
  const value = integerAt(cell, column.width);
  if (column.width === 16 && (load<i64>(cell, 8) !== value >> 63 || column.scale > MAX_NARROW_SCALE))
    return writeWide(out, cell, column);
  store<u8>(out, MINUS);
  const scale = column.scale;
  const kept = column.keptDecimals;
  return inline.always(writeScaled(out + usize(value < 0), u64(abs<i64>(value)), scale, kept));
}

/** Takes a double that is written without an exponent, in at most 15 digits. */
export function writeFloat(out: usize, value: f64): usize {
  const size = abs<f64>(value);
  if (!(size < 1e15) || (size < 1e-4 && size !== 0)) return DECLINED;
  let scale = FLOAT_DIGITS;
  while (size >= f64(powerOfTen(FLOAT_DIGITS - scale))) scale--;
  const unit = f64(powerOfTen(scale));
  const digits = nearest<f64>(size * unit);
  // Both operands are exact, so the quotient is the double that these digits read as.
  if (digits / unit !== size) return DECLINED;
  store<u8>(out, MINUS);
  return writeScaled(out + usize(reinterpret<i64>(value) < 0), u64(digits), scale, 0);
}

function decimalsShown(column: Column, groupCount: i32): i32 {
  const fractionGroups = (column.scale + 3) >> 2;
  let shown = 4 * fractionGroups;
  for (let index = 0; index < fractionGroups; index++) {
    let group = index < groupCount ? load<u32>(groups + 4 * index) : 0;
    for (let place = 0; place < 4 && group % 10 === 0; place++) {
      group /= 10;
      shown--;
    }
    if (group !== 0) break;
  }
  return max<i32>(shown, column.keptDecimals);
}

/** Splits `magnitude` into base-10000 `groups` that meet at the point, and gives their number. */
function splitIntoGroups(scale: i32): i32 {
  let count = 0;
  const odd = scale & 3;
  if (load<u64>(magnitude, 8) !== 0) {
    if (odd > 0) store<u32>(groups + 4 * count++, divide(magnitude, u32(powerOfTen(odd))) * u32(powerOfTen(4 - odd)));
    while (!isZero(magnitude)) store<u32>(groups + 4 * count++, divide(magnitude, 10000));
    return count;
  }
  let rest = load<u64>(magnitude);
  if (odd > 0) {
    const higher = rest / powerOfTen(odd);
    store<u32>(groups + 4 * count++, u32((rest - higher * powerOfTen(odd)) * powerOfTen(4 - odd)));
    rest = higher;
  }
  for (; rest > 0; rest /= 10000) store<u32>(groups + 4 * count++, u32(rest % 10000));
  return count;
}

export function writeBinaryNumeric(out: usize, cell: usize, column: Column): usize {
  const isNegative = takeMagnitude(cell, column.width);
  const count = splitIntoGroups(column.scale);
  let lowest = 0;
  while (lowest < count && load<u32>(groups + 4 * lowest) === 0) lowest++;
  const weight = lowest === count ? 0 : count - 1 - ((column.scale + 3) >> 2);
  const shown = column.keptDecimals === column.scale ? column.scale : decimalsShown(column, count);
  store<u16>(out, bswap<u16>(u16(count - lowest)));
  store<u16>(out, bswap<u16>(u16(weight)), 2);
  store<u16>(out, isNegative ? bswap<u16>(u16(NEGATIVE_SIGN)) : 0, 4);
  store<u16>(out, bswap<u16>(u16(shown)), 6);
  let end = out + 8;
  for (let index = count - 1; index >= lowest; index--, end += 2)
    store<u16>(end, bswap<u16>(u16(load<u32>(groups + 4 * index))));
  return end;
}
