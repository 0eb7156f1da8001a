/** The cast from text to jsonb, from bytes to bytes. */

import type { VectorFunction } from '../../engine/host-function.js';
import { plainJsonbInto } from '../../types/json/plain.js';
import { normalizeJsonb } from '../../types/json/print.js';
import { TextRewriter } from '../../types/vector/text-builder.js';

class Documents extends TextRewriter {
  protected put(row: number, text: Buffer, start: number, stop: number): void {
    const length = stop - start;
    // A comma or a colon gains a space.
    this.reserve(2 * length);
    const end = plainJsonbInto(text, start, length, this.data, this.length);
    if (end === undefined) this.putText(row, normalizeJsonb(text.toString('utf8', start, stop)));
    else this.endRow(row, end);
  }
}

export const JSONB_FROM_TEXT: VectorFunction = {
  name: 'duckgres_jsonb_from_text',
  argumentCount: 1,
  returns: 'VARCHAR',
  callVector: ([texts], rowCount) => new Documents(rowCount, 100).rewrite(texts, rowCount),
};
