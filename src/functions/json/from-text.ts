/** The cast from text to jsonb, from bytes to bytes. */

import type { VectorFunction } from '../../engine/host-function.js';
import { plainJsonbInto } from '../../types/json/plain.js';
import { normalizeJsonb } from '../../types/json/print.js';
import { TextBuilder } from '../../types/vector/text-builder.js';
import { bufferOf, isValid } from '../../types/vector/vector.js';

class Documents extends TextBuilder {
  put(row: number, text: Buffer, start: number, length: number): void {
    // A comma or a colon gains a space.
    this.reserve(2 * length);
    const end = plainJsonbInto(text, start, length, this.data, this.length);
    if (end === undefined) this.putText(row, normalizeJsonb(text.toString('utf8', start, start + length)));
    else this.endRow(row, end);
  }
}

export const JSONB_FROM_TEXT: VectorFunction = {
  name: 'duckgres_jsonb_from_text',
  argumentCount: 1,
  returns: 'VARCHAR',
  callVector([texts], rowCount) {
    const results = new Documents(rowCount, 100);
    if (texts?.kind !== 'bytes' || texts.content !== 'text') return results.finish();
    const [data, { spans, validity }] = [bufferOf(texts.data), texts];
    for (let row = 0; row < rowCount; row++)
      if (isValid(validity, row)) results.put(row, data, spans[2 * row] ?? 0, spans[2 * row + 1] ?? 0);
    return results.finish();
  },
};
