import { T } from '../builtin.js';
import { type BytesVector, bufferOf, isValid, markValid, type Vector } from './vector.js';

/** A validity mask in which every row is NULL. */
export const noValidRows = (rowCount: number): Uint8Array => new Uint8Array((rowCount + 7) >> 3);

/** Makes a vector of texts, row by row. A row that is left out is NULL. */
export class TextBuilder {
  protected data: Buffer;
  protected length = 0;
  readonly #spans: Uint32Array;
  readonly #validity: Uint8Array;

  constructor(rowCount: number, usualLength = 24) {
    this.data = Buffer.allocUnsafe(rowCount * usualLength);
    this.#spans = new Uint32Array(2 * rowCount);
    this.#validity = noValidRows(rowCount);
  }

  protected reserve(bytes: number): void {
    if (this.length + bytes <= this.data.length) return;
    this.data = Buffer.concat([this.data], 2 * (this.length + bytes));
  }

  protected endRow(row: number, end: number): void {
    this.#spans[2 * row] = this.length;
    this.#spans[2 * row + 1] = end - this.length;
    markValid(this.#validity, row);
    this.length = end;
  }

  putText(row: number, text: string): void {
    this.reserve(Buffer.byteLength(text));
    this.endRow(row, this.length + this.data.write(text, this.length));
  }

  finish(): BytesVector {
    const data = this.data.subarray(0, this.length);
    return { kind: 'bytes', type: T.text, content: 'text', data, spans: this.#spans, validity: this.#validity };
  }
}

/** Makes each text of a vector from the bytes of another's. */
export abstract class TextRewriter extends TextBuilder {
  protected abstract put(row: number, text: Buffer, start: number, end: number): void;

  rewrite(texts: Vector | undefined, rowCount: number): BytesVector {
    if (texts?.kind !== 'bytes' || texts.content !== 'text') return this.finish();
    const [data, { spans, validity }] = [bufferOf(texts.data), texts];
    for (let row = 0; row < rowCount; row++) {
      const start = spans[2 * row] ?? 0;
      if (isValid(validity, row)) this.put(row, data, start, start + (spans[2 * row + 1] ?? 0));
    }
    return this.finish();
  }
}
