const INITIAL_BYTES = 4096;

/**
 * A growing output buffer of big-endian fields.
 * Hot loops call `reserve` once, then write to `bytes` and advance `length` themselves.
 */
export class ByteWriter {
  bytes: Buffer = Buffer.allocUnsafe(INITIAL_BYTES);
  length = 0;

  /** Makes room for `count` more bytes. It may replace `bytes`. */
  reserve(count: number): void {
    if (this.length + count <= this.bytes.length) return;
    const grown = Buffer.allocUnsafe(Math.max(this.bytes.length * 2, this.length + count));
    this.bytes.copy(grown, 0, 0, this.length);
    this.bytes = grown;
  }

  byte(value: number): this {
    this.reserve(1);
    this.bytes[this.length++] = value;
    return this;
  }

  /** Takes signed and unsigned values alike, as does `int32`. */
  int16(value: number): this {
    this.reserve(2);
    this.length = this.bytes.writeUInt16BE(value & 0xffff, this.length);
    return this;
  }

  int32(value: number): this {
    this.reserve(4);
    this.length = this.bytes.writeInt32BE(value | 0, this.length);
    return this;
  }

  raw(data: Uint8Array): this {
    this.reserve(data.length);
    this.bytes.set(data, this.length);
    this.length += data.length;
    return this;
  }

  utf8(text: string): this {
    this.reserve(text.length * 3);
    this.length += this.bytes.write(text, this.length);
    return this;
  }

  cstring(text: string): this {
    return this.utf8(text).byte(0);
  }

  /** Starts a message; hand the result to `endMessage` once its body is written. */
  beginMessage(kind: string): number {
    this.byte(kind.charCodeAt(0)).int32(0);
    return this.length - 4;
  }

  endMessage(start: number): void {
    this.bytes.writeInt32BE(this.length - start, start);
  }

  /** Hands over what was written. The caller owns it; the writer goes on in memory of its own. */
  take(): Buffer {
    const written = this.bytes.subarray(0, this.length);
    this.length = 0;
    if (written.length <= INITIAL_BYTES) return Buffer.from(written);
    this.bytes = Buffer.allocUnsafe(INITIAL_BYTES);
    return written;
  }
}
