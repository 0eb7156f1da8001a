export const LF: u32 = 0x0a;
export const CR: u32 = 0x0d;
export const SPACE: u32 = 0x20;
export const PLUS: u32 = 0x2b;
export const MINUS: u32 = 0x2d;
export const PERIOD: u32 = 0x2e;
export const ZERO: u32 = 0x30;
export const COLON: u32 = 0x3a;
export const BACKSLASH: u32 = 0x5c;

/** `\.`, which ends COPY's data, as `load<u16>` reads it. */
export const END_MARKER: u32 = 0x2e5c;

/** What a kernel gives, in place of where it ended, for a value that it leaves to the general code. */
export const DECLINED: usize = 0;

/** From this length on, the engine's own copy is faster than a loop. */
const LONG_BYTES: usize = 256;

export function byteAt(at: usize): u32 {
  return load<u8>(at);
}

export function writeByte(out: usize, byte: u32): usize {
  store<u8>(out, byte);
  return out + 1;
}

/** Gives where the copy ends. It may overwrite 16 bytes after that. */
export function copyBytes(out: usize, source: usize, length: usize): usize {
  v128.store(out, v128.load(source));
  if (length >= LONG_BYTES) memory.copy(out, source, length);
  else for (let done: usize = 16; done < length; done += 16) v128.store(out + done, v128.load(source + done));
  return out + length;
}

export function sameBytes(left: usize, right: usize, length: usize): bool {
  for (let index: usize = 0; index < length; index++) if (byteAt(left + index) !== byteAt(right + index)) return false;
  return true;
}

/** Marks the bytes that equal `byte`. */
export function matching(bytes: v128, byte: u32): v128 {
  return i8x16.eq(bytes, i8x16.splat(i8(byte)));
}

export function lineBreaks(bytes: v128): v128 {
  return v128.or(matching(bytes, LF), matching(bytes, CR));
}

/** Copies a value of 1, 2, 4 or 8 bytes, in the other byte order. */
export function copyReversed(out: usize, source: usize, width: usize): usize {
  if (width === 8) store<u64>(out, bswap<u64>(load<u64>(source)));
  else if (width === 4) store<u32>(out, bswap<u32>(load<u32>(source)));
  else if (width === 2) store<u16>(out, bswap<u16>(load<u16>(source)));
  else store<u8>(out, load<u8>(source));
  return out + width;
}
