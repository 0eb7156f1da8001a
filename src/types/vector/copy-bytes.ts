/** From this length on, a native copy is faster than a loop. */
const LONG_BYTES = 160;

/** A double moves eight bytes at once, but a NaN's bits may not survive it. */
function copyEight(source: DataView, start: number, target: DataView, at: number): void {
  const bits = source.getFloat64(start, true);
  if (Number.isNaN(bits)) target.setBigInt64(at, source.getBigInt64(start, true), true);
  else target.setFloat64(at, bits, true);
}

/** Gives where the copy ends. */
export function copyBytes(source: DataView, start: number, length: number, target: DataView, at: number): number {
  if (length >= LONG_BYTES) {
    new Uint8Array(target.buffer, target.byteOffset + at).set(
      new Uint8Array(source.buffer, source.byteOffset + start, length),
    );
    return at + length;
  }
  if (length >= 8) {
    // The last move overlaps the one before, which spares a loop over the remainder.
    for (let done = 0; done < length - 8; done += 8) copyEight(source, start + done, target, at + done);
    copyEight(source, start + length - 8, target, at + length - 8);
  } else if (length >= 4) {
    target.setInt32(at, source.getInt32(start, true), true);
    target.setInt32(at + length - 4, source.getInt32(start + length - 4, true), true);
  } else {
    for (let done = 0; done < length; done++) target.setUint8(at + done, source.getUint8(start + done));
  }
  return at + length;
}
