import { PgError } from './error.js';

/** Reads big-endian fields, and never past the end. What it returns are views on its input. */
export class ByteReader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get remaining(): number {
    return this.#bytes.length - this.#at;
  }

  byte(): number {
    return this.#bytes.readUInt8(this.#advance(1));
  }

  int16(): number {
    return this.#bytes.readInt16BE(this.#advance(2));
  }

  uint16(): number {
    return this.#bytes.readUInt16BE(this.#advance(2));
  }

  int32(): number {
    return this.#bytes.readInt32BE(this.#advance(4));
  }

  uint32(): number {
    return this.#bytes.readUInt32BE(this.#advance(4));
  }

  int64(): bigint {
    return this.#bytes.readBigInt64BE(this.#advance(8));
  }

  bytes(count: number): Buffer {
    return this.#bytes.subarray(this.#advance(count), this.#at);
  }

  rest(): Buffer {
    return this.bytes(this.remaining);
  }

  #advance(count: number): number {
    if (count < 0 || count > this.remaining) {
      throw new PgError('protocol_violation', 'insufficient data left in message');
    }
    this.#at += count;
    return this.#at - count;
  }
}
