/** `jsonb_pretty`, from bytes to bytes. A jsonb's text is canonical, so only the space between its tokens changes. */

import type { VectorFunction } from '../../engine/host-function.js';
import { TextRewriter } from '../../types/vector/text-builder.js';

const [LINE_FEED, SPACE, QUOTE, COMMA, BACKSLASH] = [0x0a, 0x20, 0x22, 0x2c, 0x5c];
const INDENT = 4;

/** Clearing this bit makes a brace a bracket. */
const BRACE_BIT = 0x20;
const [OPENING, CLOSING] = [0x5b, 0x5d];

class Documents extends TextRewriter {
  protected put(row: number, text: Buffer, start: number, end: number): void {
    this.reserve(end - start);
    let { data, length: out } = this;
    let depth = 0;
    for (let at = start; at < end; at++) {
      let byte = text[at] ?? 0;
      data[out++] = byte;
      if (byte === QUOTE) {
        do {
          byte = text[++at] ?? 0;
          data[out++] = byte;
          if (byte === BACKSLASH) data[out++] = text[++at] ?? 0;
        } while (byte !== QUOTE && at < end);
      }
      const opens = (byte & ~BRACE_BIT) === OPENING;
      const nextCloses = at + 1 < end && ((text[at + 1] ?? 0) & ~BRACE_BIT) === CLOSING;
      if (!opens && !nextCloses && byte !== COMMA) continue;
      depth += Number(opens) - Number(nextCloses);
      // A line break takes the place of the space after a comma.
      if (byte === COMMA) at++;
      const next = out + 1 + INDENT * depth;
      if (next + end - at > data.length) {
        this.reserve(next + end - at - this.length);
        data = this.data;
      }
      data[out++] = LINE_FEED;
      while (out < next) data[out++] = SPACE;
    }
    this.endRow(row, out);
  }
}

export const JSONB_PRETTY: VectorFunction = {
  name: 'duckgres_jsonb_pretty',
  argumentCount: 1,
  returns: 'VARCHAR',
  callVector: ([documents], rowCount) => new Documents(rowCount, 200).rewrite(documents, rowCount),
};
