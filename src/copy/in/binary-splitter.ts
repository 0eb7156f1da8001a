import { NULL_FIELD } from '../../kernels/contract.js';
import { Workspace } from '../../kernels/workspace.js';
import { PgError } from '../../pg/error.js';
import { viewOf } from '../../types/vector/vector.js';
import { BINARY_SIGNATURE } from '../bytes.js';
import { badFormat, Fields, MAX_ROW_BYTES, type RowError, rowTooLong, type Splitter } from './fields.js';

const FIXED_HEADER_BYTES = BINARY_SIGNATURE.length + 8;
const TRAILER = -1;

/** Splits the binary format. */
export class BinarySplitter implements Splitter {
  readonly fields: Fields;
  #at = 0;
  #last = false;
  #line = 0;
  #stage: 'header' | 'rows' | 'ended' = 'header';

  constructor(columnCount: number) {
    this.fields = new Fields(new Workspace(), columnCount);
  }

  get backlog(): number {
    return this.fields.length - this.#at;
  }

  add(bytes: Buffer, last: boolean): number {
    this.fields.append(this.#at, bytes);
    this.#at = 0;
    this.#last = last;
    return bytes.length;
  }

  split(): RowError | undefined {
    const { fields } = this;
    const view = viewOf(fields.data);
    fields.rowCount = 0;
    try {
      if (this.#stage === 'header') this.#skipHeader(view);
      while (this.#stage === 'rows' && this.#cutRow(view, fields)) {
        if (fields.rowCount === fields.capacity) return undefined;
      }
      if (this.#stage === 'ended' && this.backlog > 0) throw badFormat('received copy data after EOF marker');
      if (this.#last && (this.backlog > 0 || this.#stage === 'header')) throw badFormat('unexpected EOF in COPY data');
      return undefined;
    } catch (error) {
      if (!(error instanceof PgError)) throw error;
      return { error, line: this.#line + 1 };
    }
  }

  #skipHeader(view: DataView): void {
    const { data: bytes, length } = this.fields;
    if (length < FIXED_HEADER_BYTES && !this.#last) return;
    if (!BINARY_SIGNATURE.equals(bytes.subarray(0, Math.min(length, BINARY_SIGNATURE.length)))) {
      throw badFormat('COPY file signature not recognized');
    }
    if (length < FIXED_HEADER_BYTES) throw badFormat('invalid COPY file header');
    if (view.getUint16(BINARY_SIGNATURE.length) !== 0)
      throw badFormat('unrecognized critical flags in COPY file header');
    const extension = view.getInt32(FIXED_HEADER_BYTES - 4);
    if (extension < 0) throw badFormat('invalid COPY file header (missing length)');
    if (length < FIXED_HEADER_BYTES + extension) return;
    this.#at = FIXED_HEADER_BYTES + extension;
    this.#stage = 'rows';
  }

  /** Whether there was a whole row. */
  #cutRow(view: DataView, fields: Fields): boolean {
    const end = this.fields.length;
    if (this.#at + 2 > end) return false;
    const count = view.getInt16(this.#at);
    let at = this.#at + 2;
    if (count === TRAILER) {
      this.#at = at;
      this.#stage = 'ended';
      return false;
    }
    if (count !== fields.columnCount) throw badFormat(`row field count is ${count}, expected ${fields.columnCount}`);
    for (let column = 0; column < count; column++) {
      if (at + 4 > end) return false;
      const length = view.getInt32(at);
      if (length < NULL_FIELD) throw badFormat('invalid field size');
      if (length > MAX_ROW_BYTES) throw rowTooLong();
      fields.set(column, at + 4, length);
      at += 4 + Math.max(0, length);
    }
    if (at > end) return false;
    fields.endRow(++this.#line, at);
    this.#at = at;
    return true;
  }
}
