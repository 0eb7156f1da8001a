/** The bytes that mean something in COPY's formats. */

export const LF = 0x0a;
export const CR = 0x0d;
export const BACKSLASH = 0x5c;
export const PERIOD = 0x2e;

/** The letters that stand for control characters after a backslash, in the text format. */
export const CONTROL_LETTERS: Readonly<Record<string, string>> = {
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};

export const BINARY_SIGNATURE = Buffer.from('PGCOPY\n\xff\r\n\0', 'latin1');

/** A 32-bit word that holds `byte` four times, for `nextStop`. */
export function repeated(byte: number): number {
  return byte * 0x01010101;
}

/**
 * Finds the next byte that is one of two repeated ones, or a control character up to CR. It reads four bytes at a
 * time, so `view` must go on for three beyond `end`. When there is none, the result is `end` or a little more.
 */
export function nextStop(view: DataView, start: number, end: number, first: number, second: number): number {
  for (let at = start; at < end; at += 4) {
    const word = view.getInt32(at, true);
    // XOR makes a matching byte zero. The subtraction then sets the top bit of any byte that is zero or too small.
    const borrows =
      (((word ^ first) - 0x01010101) | ((word ^ second) - 0x01010101) | (word - 0x0e0e0e0e)) & ~word & 0x80808080;
    if (borrows !== 0) return at + ((31 - Math.clz32(borrows & -borrows)) >> 3);
  }
  return end;
}

/** The type and length of a CopyData message. */
export const MESSAGE_HEADER_BYTES = 5;
