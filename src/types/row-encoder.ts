import type { ByteWriter } from '../pg/byte-writer.js';
import { PgError } from '../pg/error.js';
import type { Chunk } from './chunk.js';
import { cellsOf } from './output/cells.js';
import { type Cells, SLACK } from './output/span-cells.js';
import type { FormatSettings, ResultColumn } from './sql-type.js';
import { isValid, viewOf } from './vector/vector.js';

export interface RowEncoder {
  /** Writes a message for each row from `from` up to `to`. When it throws, it has written nothing. */
  encode(chunk: Chunk, from: number, to: number, out: ByteWriter): void;
}

/** A message's kind and length, then the number of values. */
const ROW_HEADER_BYTES = 7;

export function chunkCells(
  chunk: Chunk,
  columns: readonly ResultColumn[],
  binary: readonly boolean[],
  format: FormatSettings,
  from: number,
  to: number,
): Cells[] {
  return columns.map(({ type }, index) => {
    const vector = chunk.vectors[index];
    if (!vector) throw new PgError('internal_error', 'the result has fewer columns than were described');
    return cellsOf(vector, { type, binary: binary[index] ?? false, format }, from, to);
  });
}

function writeRows(kind: number, columns: readonly Cells[], from: number, to: number, out: ByteWriter): void {
  const framing = (to - from) * (ROW_HEADER_BYTES + 4 * columns.length) + SLACK;
  out.reserve(columns.reduce((sum, { maxBytes }) => sum + maxBytes, framing));
  const view = viewOf(out.bytes);
  let at = out.length;
  for (let row = from; row < to; row++) {
    const start = at;
    view.setUint8(start, kind);
    view.setUint16(start + 5, columns.length);
    at += ROW_HEADER_BYTES;
    for (const { validity, write } of columns) {
      const present = isValid(validity, row);
      const end = present ? write(row, view, at + 4) : at + 4;
      // V8 does not inline a DataView call that has a branch among its arguments.
      const length = present ? end - at - 4 : -1;
      view.setInt32(at, length);
      at = end;
    }
    view.setInt32(start + 1, at - start - 1);
  }
  out.length = at;
}

/** Writes DataRow messages. A row of binary COPY is the same but for the `kind` of its message. */
export function rowEncoder(
  columns: readonly ResultColumn[],
  binary: readonly boolean[],
  format: FormatSettings,
  kind = 'D',
): RowEncoder {
  return {
    encode(chunk, from, to, out) {
      writeRows(kind.charCodeAt(0), chunkCells(chunk, columns, binary, format, from, to), from, to, out);
    },
  };
}
