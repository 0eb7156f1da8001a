import type { ByteWriter } from '../pg/byte-writer.js';
import { PgError } from '../pg/error.js';
import type { Chunk } from './chunk.js';
import { cellsOf } from './output/cells.js';
import { type Cells, type MessageLayout, type Stripe, writeMessages } from './output/stripe.js';
import type { FormatSettings, ResultColumn } from './sql-type.js';
import { isValid } from './vector/vector.js';

export interface RowEncoder {
  /** Writes a message for each row from `from` up to `to`. When it throws, it has written nothing. */
  encode(chunk: Chunk, from: number, to: number, out: ByteWriter): void;
}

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

/** Each value follows its length, which is -1 for NULL. */
function appendSized(stripe: Stripe, { validity, write }: Cells): void {
  const { from, count, out, ends, marks } = stripe;
  for (let k = 0; k < count; k++) ends[k] = marks[k] = (ends[k] ?? 0) + 4;
  write(stripe);
  for (let k = 0; k < count; k++) {
    const start = marks[k] ?? 0;
    // V8 does not inline a DataView call that has a branch among its arguments.
    const length = isValid(validity, from + k) ? (ends[k] ?? 0) - start : -1;
    out.setInt32(start - 4, length);
  }
}

function fillRows(stripe: Stripe, columns: readonly Cells[]): void {
  const { count, out, ends } = stripe;
  for (let k = 0; k < count; k++) {
    const at = ends[k] ?? 0;
    out.setUint16(at, columns.length);
    ends[k] = at + 2;
  }
  for (const cells of columns) appendSized(stripe, cells);
}

/** Writes DataRow messages. A row of binary COPY is the same but for the `kind` of its message. */
export function rowEncoder(
  columns: readonly ResultColumn[],
  binary: readonly boolean[],
  format: FormatSettings,
  kind = 'D',
): RowEncoder {
  const layout: MessageLayout = {
    kind: kind.charCodeAt(0),
    framingBytes: 2 + 4 * columns.length,
    growth: 1,
    fill: fillRows,
  };
  return {
    encode(chunk, from, to, out) {
      writeMessages(chunkCells(chunk, columns, binary, format, from, to), layout, from, to, out);
    },
  };
}
