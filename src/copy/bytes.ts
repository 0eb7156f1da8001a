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

/** A table with a 1 for each of the characters. */
export function byteSet(characters: string): Uint8Array {
  const set = new Uint8Array(256);
  for (const byte of Buffer.from(characters)) set[byte] = 1;
  return set;
}
