/** The escapes of COPY's text format and the quotes of CSV, applied to a value that has been written. */

import { Protection } from '../contract';
import { BACKSLASH, byteAt, CR, END_MARKER, lineBreaks, matching, sameBytes } from './bytes';

export let delimiter: u32 = 0;
export let nullText: usize = 0;
export let nullLength: usize = 0;
let quote: u32 = 0;
let prefix: u32 = 0;
let replacements: usize = 0;

/** The `table` has, for each byte, what is written after `escapeByte` in its place, or 0. */
export function useDelimited(
  delimiterByte: u32,
  quoteByte: u32,
  escapeByte: u32,
  table: usize,
  nullStart: usize,
  nullBytes: usize,
): void {
  delimiter = delimiterByte;
  quote = quoteByte;
  prefix = escapeByte;
  replacements = table;
  nullText = nullStart;
  nullLength = nullBytes;
}

/** Moves a value `shift` bytes on, replacing as it goes, and gives its new end. */
function expand(start: usize, end: usize, shift: usize): usize {
  let target = end + shift;
  for (let at = start; at < end; at++) target += usize(byteAt(replacements + byteAt(at)) !== 0);
  const newEnd = target;
  for (let at = end; at > start; ) {
    const byte = byteAt(--at);
    const replacement = byteAt(replacements + byte);
    store<u8>(--target, replacement !== 0 ? replacement : byte);
    if (replacement !== 0) store<u8>(--target, prefix);
  }
  return newEnd;
}

function hasSpecial(start: usize, end: usize, isCsv: bool): bool {
  for (let at = start; at < end; at += 16) {
    const bytes = v128.load(at);
    const others = isCsv
      ? v128.or(matching(bytes, quote), lineBreaks(bytes))
      : v128.or(matching(bytes, BACKSLASH), i8x16.le_u(bytes, i8x16.splat(i8(CR))));
    const found = i8x16.bitmask(v128.or(matching(bytes, delimiter), others));
    if (found !== 0) return at + usize(ctz<i32>(found)) < end;
  }
  return false;
}

/** Unquoted, these would read back as NULL, or as the end of the data. */
function isReserved(start: usize, length: usize, isAlone: bool): bool {
  if (length === nullLength && sameBytes(start, nullText, length)) return true;
  return isAlone && length === 2 && u32(load<u16>(start)) === END_MARKER;
}

/** Gives the value's new end. `isAlone` says that its row has no other. */
export function protect(start: usize, end: usize, protection: Protection, isAlone: bool): usize {
  if (protection === Protection.Escape) return hasSpecial(start, end, false) ? expand(start, end, 0) : end;
  const needsQuotes =
    protection === Protection.Quote || hasSpecial(start, end, true) || isReserved(start, end - start, isAlone);
  if (!needsQuotes) return end;
  const closing = expand(start, end, 1);
  store<u8>(start, quote);
  store<u8>(closing, quote);
  return closing + 1;
}
