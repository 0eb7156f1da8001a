/** PostgreSQL's hash of bytes, which is Bob Jenkins's lookup3. */

const START = 0x9e3779b9 + 3923095;
const BLOCK_BYTES = 12;

const rotated = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

const [MIXING, FINISHING] = [Int8Array.of(4, 6, 8, 16, 19, 4), Int8Array.of(14, 11, 25, 16, 4, 14, 24)];

/** The state of the hash that is being worked out. */
let [a, b, c] = [0, 0, 0];

/** Each round changes the first word by the last, and then the words move up. */
function mix(): void {
  for (const bits of MIXING) {
    const changed = (a - c) ^ rotated(c, bits);
    a = b;
    b = (c + b) | 0;
    c = changed;
  }
}

function finish(): void {
  for (const bits of FINISHING) {
    const changed = ((c ^ b) - rotated(b, bits)) | 0;
    c = a;
    a = b;
    b = changed;
  }
}

/** Little-endian, with zeros past the end. */
const wordAt = (bytes: Uint8Array, at: number): number =>
  (bytes[at] ?? 0) | ((bytes[at + 1] ?? 0) << 8) | ((bytes[at + 2] ?? 0) << 16) | ((bytes[at + 3] ?? 0) << 24);

function digest(bytes: Uint8Array, seed: bigint): void {
  a = (START + bytes.length) | 0;
  b = a;
  c = a;
  if (seed) {
    a = (a + Number(BigInt.asIntN(32, seed >> 32n))) | 0;
    b = (b + Number(BigInt.asIntN(32, seed))) | 0;
    mix();
  }
  for (let at = 0, isLast = false; !isLast; at += BLOCK_BYTES) {
    isLast = bytes.length - at < BLOCK_BYTES;
    a = (a + wordAt(bytes, at)) | 0;
    b = (b + wordAt(bytes, at + 4)) | 0;
    c = (c + (wordAt(bytes, at + 8) << (isLast ? 8 : 0))) | 0;
    if (isLast) finish();
    else mix();
  }
}

/** 32 bits, signed. */
export function shortHashOf(bytes: Uint8Array): number {
  digest(bytes, 0n);
  return b;
}

/** 64 bits, unsigned. */
export function hashOf(bytes: Uint8Array, seed: bigint): bigint {
  digest(bytes, seed);
  return (BigInt(a >>> 0) << 32n) | BigInt(b >>> 0);
}
