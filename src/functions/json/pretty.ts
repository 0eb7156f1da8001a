/** `jsonb_pretty`, from bytes to bytes. A jsonb's text is canonical, so only the space between its tokens changes. */

import type { VectorFunction } from '../../engine/host-function.js';
import { TextBuilder } from '../../types/vector/text-builder.js';
import { isValid } from '../../types/vector/vector.js';

const [LINE_FEED, SPACE, QUOTE, COMMA, BACKSLASH] = [0x0a, 0x20, 0x22, 0x2c, 0x5c];
const INDENT = 4;

/** Clearing this bit makes a brace a bracket. */
const BRACE_BIT = 0x20;
const [OPENING, CLOSING] = [0x5b, 0x5d];

class Documents extends TextBuilder {
  put(row: number, text: Uint8Array, start: number, end: number): void {
    this.reserve(end - start);
    let [out, depth, isQuoted] = [this.length, 0, false];
    for (let at = start; at < end; at++) {
      const byte = text[at] ?? 0;
      if (isQuoted || byte === QUOTE) {
        this.data[out++] = byte;
        if (byte === BACKSLASH) this.data[out++] = text[++at] ?? 0;
        else if (byte === QUOTE) isQuoted = !isQuoted;
        continue;
      }
      const bracket = byte & ~BRACE_BIT;
      if (bracket === CLOSING) out = this.#newLine(out, --depth, end - at);
      this.data[out++] = byte;
      if (byte === COMMA) out = this.#newLine(out, depth, end - ++at);
      else if (bracket === OPENING && ((text[at + 1] ?? 0) & ~BRACE_BIT) === CLOSING) depth++;
      else if (bracket === OPENING) out = this.#newLine(out, ++depth, end - at);
    }
    this.endRow(row, out);
  }

  /** It leaves room for the `rest` of the document. */
  #newLine(start: number, depth: number, rest: number): number {
    const end = start + 1 + INDENT * depth;
    this.reserve(end - this.length + rest);
    this.data[start] = LINE_FEED;
    for (let at = start + 1; at < end; at++) this.data[at] = SPACE;
    return end;
  }
}

export const JSONB_PRETTY: VectorFunction = {
  name: 'duckgres_jsonb_pretty',
  argumentCount: 1,
  returns: 'VARCHAR',
  callVector([documents], rowCount) {
    const results = new Documents(rowCount, 200);
    if (documents?.kind !== 'bytes') return results.finish();
    const { data, spans, validity } = documents;
    for (let row = 0; row < rowCount; row++) {
      const start = spans[2 * row] ?? 0;
      if (isValid(validity, row)) results.put(row, data, start, start + (spans[2 * row + 1] ?? 0));
    }
    return results.finish();
  },
};
