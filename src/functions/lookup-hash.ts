/** PostgreSQL's hash of bytes, which is Bob Jenkins's lookup3. */

const START = 0x9e3779b9 + 3923095;
const BLOCK_BYTES = 12;

type State = [number, number, number];

const rotated = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

/** Each round changes the first word by the last, and then the words move up. */
function mixed([a, b, c]: State): State {
  for (const bits of [4, 6, 8, 16, 19, 4]) [a, b, c] = [b, (c + b) | 0, (a - c) ^ rotated(c, bits)];
  return [a, b, c];
}

function finished([a, b, c]: State): bigint {
  for (const bits of [14, 11, 25, 16, 4, 14, 24]) [a, b, c] = [b, ((c ^ b) - rotated(b, bits)) | 0, a];
  return (BigInt(a >>> 0) << 32n) | BigInt(b >>> 0);
}

/** Little-endian, with zeros past the end. */
const wordAt = (bytes: Uint8Array, at: number): number =>
  (bytes[at] ?? 0) | ((bytes[at + 1] ?? 0) << 8) | ((bytes[at + 2] ?? 0) << 16) | ((bytes[at + 3] ?? 0) << 24);

/** 64 bits, unsigned. With no seed, the low 32 are PostgreSQL's short hash. */
export function hashOf(bytes: Uint8Array, seed = 0n): bigint {
  const start = (START + bytes.length) | 0;
  const half = (shift: bigint): number => Number(BigInt.asIntN(32, seed >> shift));
  let state: State = seed ? mixed([(start + half(32n)) | 0, (start + half(0n)) | 0, start]) : [start, start, start];
  for (let at = 0; ; at += BLOCK_BYTES) {
    const isLast = bytes.length - at < BLOCK_BYTES;
    const [a, b, c] = state;
    state = [
      (a + wordAt(bytes, at)) | 0,
      (b + wordAt(bytes, at + 4)) | 0,
      (c + (wordAt(bytes, at + 8) << (isLast ? 8 : 0))) | 0,
    ];
    if (isLast) return finished(state);
    state = mixed(state);
  }
}
