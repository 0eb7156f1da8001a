/** Fewer reads than Node's own 64 KB would take. */
const BUFFER_BYTES = 256 * 1024;
const MAX_SPARE = 8;

const spare: Buffer[] = [];

/** All tenants' replies are read into this. */
export const READ_BUFFER = Buffer.allocUnsafeSlow(BUFFER_BYTES);

/** Shorter replies are cut from Node's shared pool. */
const MIN_RECYCLED_BYTES = Buffer.poolSize / 2;

/**
 * Copies what was just read, for a write that ends later and then calls `release`. A new buffer for each would make V8
 * collect the whole heap after every 64 MB, which takes longer than encrypting them.
 */
export function keepRead(length: number): { data: Buffer; release?: () => void } {
  if (length < MIN_RECYCLED_BYTES) return { data: Buffer.from(READ_BUFFER.subarray(0, length)) };
  const buffer = spare.pop() ?? Buffer.allocUnsafeSlow(BUFFER_BYTES);
  READ_BUFFER.copy(buffer, 0, 0, length);
  return {
    data: buffer.subarray(0, length),
    release() {
      if (spare.length < MAX_SPARE) spare.push(buffer);
    },
  };
}
