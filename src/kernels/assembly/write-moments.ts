/** Dates and times, in the ISO style and in binary. */

import { COLON, DECLINED, MINUS, PLUS, SPACE, writeByte } from './bytes';
import {
  civilFromDays,
  FIRST_DAY,
  LAST_DAY,
  MICROS_PER_DAY,
  MICROS_PER_SECOND,
  POSTGRES_EPOCH_DAYS,
  SECONDS_PER_DAY,
} from './calendar';
import { eightDigits, fourDigits, writeFraction, writePadded, ZEROS } from './digits';
import { zoneOffset } from './zone';

/** "infinity", "0000-00-" and "00:00:00", as `store<u64>` writes them. */
const INFINITY: u64 = 0x7974696e69666e69;
export const DATE_SHAPE: u64 = 0x2d30302d30303030;
export const CLOCK_SHAPE: u64 = 0x30303a30303a3030;

const FIRST_MICRO: i64 = i64(FIRST_DAY) * MICROS_PER_DAY;

function writeInfinity(out: usize, isNegative: bool): usize {
  const at = isNegative ? writeByte(out, MINUS) : out;
  store<u64>(at, INFINITY);
  return at + 8;
}

/** Rows mostly share a few years, so each day's text is kept, in a slot that its number picks. */
const DAY_SLOTS: i32 = 4096;
const SPELLED_DAYS: usize = memory.data(16 * DAY_SLOTS, 16);

function spellDay(slot: usize, days: i32): void {
  const digits = eightDigits(civilFromDays(days));
  store<u64>(slot, DATE_SHAPE | (digits & 0xffffffff) | ((digits & 0xffff00000000) << 8));
  store<u16>(slot, u16((digits | ZEROS) >> 48), 8);
}

function writeDay(out: usize, days: i32): usize {
  const slot = SPELLED_DAYS + (usize(days & (DAY_SLOTS - 1)) << 4);
  // Never 0, which an unused slot has.
  const key = days - FIRST_DAY + 1;
  if (load<i32>(slot, 12) !== key) {
    spellDay(slot, days);
    store<i32>(slot, key, 12);
  }
  v128.store(out, v128.load(slot));
  return out + 10;
}

export function writeDate(out: usize, days: i32): usize {
  if (days >= FIRST_DAY && days <= LAST_DAY) return inline.always(writeDay(out, days));
  return abs<i32>(days) === i32.MAX_VALUE ? writeInfinity(out, days < 0) : DECLINED;
}

function writeClock(out: usize, seconds: u32, micros: u32): usize {
  const minutes = seconds / 60;
  const hours = minutes / 60;
  const pairs = (fourDigits(hours) >> 16) | (fourDigits(minutes - hours * 60) << 8);
  store<u64>(out, CLOCK_SHAPE | pairs | (fourDigits(seconds - minutes * 60) << 32));
  return micros === 0 ? out + 8 : writeFraction(out + 8, eightDigits(micros), 6, 0);
}

export function writeTime(out: usize, micros: i64): usize {
  const seconds = micros / MICROS_PER_SECOND;
  return writeClock(out, u32(seconds), u32(micros - seconds * MICROS_PER_SECOND));
}

function writeOffset(out: usize, offset: i32): usize {
  const size = u32(abs<i32>(offset));
  let end = writePadded(writeByte(out, offset < 0 ? MINUS : PLUS), size / 3600, size < 360000 ? 2 : 3);
  if (size % 3600 !== 0) end = writePadded(writeByte(end, COLON), (size / 60) % 60, 2);
  return size % 60 === 0 ? end : writePadded(writeByte(end, COLON), size % 60, 2);
}

function isUsual(micros: i64): bool {
  return micros >= FIRST_MICRO && micros < i64(LAST_DAY + 1) * MICROS_PER_DAY;
}

export function writeTimestamp(out: usize, micros: i64, isZoned: bool): usize {
  if (!isUsual(micros)) return abs<i64>(micros) === i64.MAX_VALUE ? writeInfinity(out, micros < 0) : DECLINED;
  // Counting from the first day keeps the divisions from rounding towards 1970.
  const elapsed = u64(micros - FIRST_MICRO);
  const utc = elapsed / u64(MICROS_PER_SECOND);
  const offset = isZoned ? zoneOffset(i64(utc) + i64(FIRST_DAY) * SECONDS_PER_DAY) : 0;
  const local = u64(i64(utc) + i64(offset));
  const days = local / u64(SECONDS_PER_DAY);
  if (days > u64(LAST_DAY - FIRST_DAY)) return DECLINED;
  const clock = writeByte(inline.always(writeDay(out, i32(days) + FIRST_DAY)), SPACE);
  const end = writeClock(clock, u32(local - days * u64(SECONDS_PER_DAY)), u32(elapsed - utc * u64(MICROS_PER_SECOND)));
  return isZoned ? writeOffset(end, offset) : end;
}

export function writeBinaryDate(out: usize, days: i32): usize {
  if (days < FIRST_DAY || days > LAST_DAY) return DECLINED;
  store<i32>(out, bswap<i32>(days - POSTGRES_EPOCH_DAYS));
  return out + 4;
}

export function writeBinaryTimestamp(out: usize, micros: i64): usize {
  if (!isUsual(micros)) return DECLINED;
  store<i64>(out, bswap<i64>(micros - i64(POSTGRES_EPOCH_DAYS) * MICROS_PER_DAY));
  return out + 8;
}
