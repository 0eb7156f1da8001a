import { T } from '../builtin.js';
import { type BytesVector, markValid, viewOf } from './vector.js';

/** A validity mask in which every row is NULL. */
export const noValidRows = (rowCount: number): Uint8Array => new Uint8Array((rowCount + 7) >> 3);

/** Makes a vector of texts, row by row. A row that is left out is NULL. */
export class TextBuilder {
  protected data: Buffer;
  protected view: DataView;
  protected length = 0;
  readonly #spans: Uint32Array;
  readonly #validity: Uint8Array;

  constructor(rowCount: number, usualLength = 24) {
    this.data = Buffer.allocUnsafe(rowCount * usualLength);
    this.view = viewOf(this.data);
    this.#spans = new Uint32Array(2 * rowCount);
    this.#validity = noValidRows(rowCount);
  }

  protected reserve(bytes: number): void {
    if (this.length + bytes <= this.data.length) return;
    this.data = Buffer.concat([this.data], 2 * (this.length + bytes));
    this.view = viewOf(this.data);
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
