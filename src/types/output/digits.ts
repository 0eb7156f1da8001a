/** Numbers written straight into a buffer. Each writer gives where it ended, and may overwrite three bytes after that. */

const ZEROS = 0x30303030;

/** The four ASCII digits of each number below 10000, the first in the lowest byte. */
const QUADS = Int32Array.from(
  { length: 10_000 },
  (_, n) => ZEROS | (n / 1000) | (((n / 100) % 10) << 8) | (((n / 10) % 10) << 16) | ((n % 10) << 24),
);

/** Below this, a double holds an integer exactly, and the floor of its quotient by a power of ten is exact. */
export const EXACT_LIMIT = 2 ** 52;

export const POWERS_OF_TEN = Float64Array.from({ length: 16 }, (_, power) => 10 ** power);

export function writeFourDigits(out: DataView, at: number, value: number): number {
  out.setInt32(at, QUADS[value] ?? 0, true);
  return at + 4;
}

export function writeLeadingPair(out: DataView, at: number, value: number): number {
  out.setInt16(at, (QUADS[value] ?? 0) >> 16, true);
  return at + 2;
}

/** Two digits, after the byte `separator`. */
export function writeTwoDigits(out: DataView, at: number, separator: number, value: number): number {
  out.setInt32(at, (((QUADS[value] ?? 0) >> 16) << 8) | separator, true);
  return at + 3;
}

function writeLeadingDigits(out: DataView, at: number, value: number): number {
  const zeros = value < 100 ? (value < 10 ? 3 : 2) : value < 1000 ? 1 : 0;
  out.setInt32(at, (QUADS[value] ?? 0) >> (8 * zeros), true);
  return at + 4 - zeros;
}

function writeBelowHundredMillion(out: DataView, at: number, value: number): number {
  const upper = (value / 10_000) | 0;
  const end = writeLeadingDigits(out, at, upper === 0 ? value : upper);
  return upper === 0 ? end : writeFourDigits(out, end, value - upper * 10_000);
}

function writeLarge(out: DataView, at: number, value: number): number {
  const high = Math.floor(value / 1e8);
  const low = (value - high * 1e8) | 0;
  const upper = (low / 10_000) | 0;
  const end = writeFourDigits(out, writeBelowHundredMillion(out, at, high | 0), upper);
  return writeFourDigits(out, end, low - upper * 10_000);
}

/** `value` is a whole number from 0 up to `EXACT_LIMIT`. */
export function writeNatural(out: DataView, at: number, value: number): number {
  return value < 1e8 ? writeBelowHundredMillion(out, at, value | 0) : writeLarge(out, at, value);
}

/** The point, then `fraction / unit`, where `unit` is a power of ten. Zeros after the first `kept` digits are dropped. */
export function writeFraction(out: DataView, at: number, fraction: number, unit: number, kept: number): number {
  if (kept === 0 && fraction === 0) return at;
  // Adding the unit supplies the leading zeros, after a 1 that the point replaces.
  let end = writeNatural(out, at, unit + fraction);
  out.setUint8(at, 0x2e);
  while (end > at + 1 + kept && out.getUint8(end - 1) === 0x30) end--;
  return end;
}

export function writeAscii(out: DataView, at: number, text: string): number {
  for (let index = 0; index < text.length; index++) out.setUint8(at + index, text.charCodeAt(index));
  return at + text.length;
}
