/** Dates and timestamps, in ISO's spelling and in binary. The readers work as those of `read-numbers.ts` do. */

import { byteAt, COLON, MINUS, PERIOD, PLUS, SPACE } from './bytes';
import {
  daysFromCivil,
  daysInMonth,
  FIRST_DAY,
  LAST_DAY,
  MICROS_PER_DAY,
  MICROS_PER_SECOND,
  POSTGRES_EPOCH_DAYS,
  SECONDS_PER_DAY,
} from './calendar';
import { gathered, nonDigits, powerOfTen, readDigits } from './digits';
import { CLOCK_SHAPE, DATE_SHAPE } from './write-moments';
import { zoneOffset } from './zone';

const DATE_LENGTH: usize = 10;
const TIMESTAMP_LENGTH: usize = 19;
const LETTER_T: u32 = 0x54;
const LETTER_Z: u32 = 0x5a;
const INVALID: i32 = i32.MIN_VALUE;

/** Where the separators of the two shapes are. */
const DATE_SEPARATORS: u64 = 0xff0000ff00000000;
const CLOCK_SEPARATORS: u64 = 0x0000ff0000ff0000;

/** The number that the digits at byte `index` and after it make. */
function pairOf(digits: u64, index: u64): u32 {
  return u32(((digits * 10 + (digits >> 8)) >> (8 * index)) & 0xff);
}

/** Above 99 unless both bytes are digits. */
function twoDigits(at: usize): u32 {
  const digits = u64(load<u16>(at)) ^ 0x3030;
  return nonDigits(digits) === 0 ? pairOf(digits, 0) : 100;
}

/** `yyyy-mm-dd`, in days. */
function dayAt(at: usize): i32 {
  const digits = load<u64>(at) ^ DATE_SHAPE;
  if ((nonDigits(digits) | (digits & DATE_SEPARATORS)) !== 0) return INVALID;
  const year = pairOf(digits, 0) * 100 + pairOf(digits, 2);
  const month = pairOf(digits, 5);
  const day = twoDigits(at + 8);
  if (year === 0 || month - 1 > 11 || day === 0 || (day > 28 && day > daysInMonth(year, month))) return INVALID;
  return daysFromCivil(year, month, day);
}

/** `hh:mm:ss`, in seconds. */
function clockAt(at: usize): i32 {
  const digits = load<u64>(at) ^ CLOCK_SHAPE;
  const hour = pairOf(digits, 0);
  const minute = pairOf(digits, 3);
  const second = pairOf(digits, 6);
  if ((nonDigits(digits) | (digits & CLOCK_SEPARATORS)) !== 0 || hour > 23 || minute > 59 || second > 59)
    return INVALID;
  return i32(hour * 3600 + minute * 60 + second);
}

/** `Z`, `+05` or `-03:30`, in seconds. */
function offsetAt(at: usize, end: usize): i32 {
  const sign = byteAt(at);
  if (end - at === 1 && sign === LETTER_Z) return 0;
  const hasMinutes = end - at === 6 && byteAt(at + 3) === COLON;
  if ((sign !== PLUS && sign !== MINUS) || (end - at !== 3 && !hasMinutes)) return INVALID;
  const hours = twoDigits(at + 1);
  const minutes = hasMinutes ? twoDigits(at + 4) : 0;
  if (hours > 15 || minutes > 59) return INVALID;
  return i32(hours * 60 + minutes) * (sign === PLUS ? 60 : -60);
}

export function readDate(start: usize, end: usize, cell: usize): bool {
  const days = end - start === DATE_LENGTH ? dayAt(start) : INVALID;
  store<i32>(cell, days);
  return days !== INVALID;
}

export function readTimestamp(start: usize, end: usize, cell: usize, maxDecimals: i32, isZoned: bool): bool {
  const between = byteAt(start + DATE_LENGTH);
  if (end - start < TIMESTAMP_LENGTH || (between !== SPACE && between !== LETTER_T)) return false;
  const days = dayAt(start);
  const clock = clockAt(start + DATE_LENGTH + 1);
  let at = start + TIMESTAMP_LENGTH;
  let micros: u64 = 0;
  if (at < end && byteAt(at) === PERIOD) {
    const first = at + 1;
    at = readDigits(first, end, 0);
    if (i32(at - first) > maxDecimals) return false;
    micros = gathered * powerOfTen(6 - i32(at - first));
  }
  const written = at < end ? offsetAt(at, end) : 0;
  if (days === INVALID || clock === INVALID || written === INVALID) return false;
  const local = i64(days) * SECONDS_PER_DAY + i64(clock);
  const offset = !isZoned ? 0 : at < end ? written : zoneOffset(local);
  store<i64>(cell, (local - i64(offset)) * MICROS_PER_SECOND + i64(micros));
  return true;
}

export function readBinaryDate(start: usize, end: usize, cell: usize): bool {
  const days = i64(bswap<i32>(load<i32>(start))) + i64(POSTGRES_EPOCH_DAYS);
  store<i32>(cell, i32(days));
  return end - start === 4 && days >= i64(FIRST_DAY) && days <= i64(LAST_DAY);
}

export function readBinaryTimestamp(start: usize, end: usize, cell: usize): bool {
  // An infinity either wraps round or stays far out of range.
  const micros = bswap<i64>(load<i64>(start)) + i64(POSTGRES_EPOCH_DAYS) * MICROS_PER_DAY;
  store<i64>(cell, micros);
  return end - start === 8 && micros >= i64(FIRST_DAY) * MICROS_PER_DAY && micros < i64(LAST_DAY) * MICROS_PER_DAY;
}
