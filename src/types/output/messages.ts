/** Has the kernels write a message for each row: the columns are copied into their memory, and the messages out of it. */

import { COLUMN_BYTES, Protection, Writer } from '../../kernels/contract.js';
import { type Workspace, withSharedWorkspace } from '../../kernels/workspace.js';
import type { ByteWriter } from '../../pg/byte-writer.js';
import { PgError } from '../../pg/error.js';
import type { Chunk } from '../chunk.js';
import type { FormatSettings } from '../sql-type.js';
import { timeZoneNamed } from '../time-zone.js';
import { type Vector, WIDTHS } from '../vector/vector.js';
import { type Cells, cellsOf, codecCells, type SpanCells } from './cells.js';
import type { ColumnFormat } from './writers.js';

/** More than any number, date or UUID takes, in text or binary. */
const MAX_FIXED_BYTES = 48;
/** A message's kind and length, and a DataRow's count of values. */
const HEADER_BYTES = 7;
/** A value's length, or else its delimiter and quotes. */
const FRAMING_BYTES = 4;
/** Rows that could take more than this are written in several rounds. */
const ROUND_BYTES = 4 * 1024 * 1024;
/** PostgreSQL's own limit. */
const MAX_ROW_BYTES = 2 ** 30;
/** Copying this much of other rows' bytes costs about as much as a call to copy one row's own. */
const COPY_CALL_BYTES = 512;

/** What COPY's text and CSV formats add to the values. */
export interface Delimiting {
  readonly delimiter: number;
  readonly quote: number;
  /** Comes before each byte that has a replacement. */
  readonly prefix: number;
  /** For each byte, what is written in its place, or 0. */
  readonly replacements: Uint8Array;
  readonly nullText: Uint8Array;
  /** A value that `isPlain` has only digits, and the signs and separators of numbers and dates. */
  protection(column: number, isPlain: boolean): Protection;
}

export interface MessageLayout {
  readonly kind: number;
  readonly columns: readonly ColumnFormat[];
  readonly format: FormatSettings;
  /** Without it, each value follows its length. */
  readonly delimiting?: Delimiting;
}

function spanBytes({ spans }: SpanCells, from: number, to: number): number {
  let sum = 0;
  for (let at = 2 * from + 1; at < 2 * to; at += 2) sum += spans[at] ?? 0;
  return sum;
}

/** Copies the values of some rows, which take `size` bytes, and gives the places of those and of their spans. */
function putSpans(workspace: Workspace, cells: SpanCells, from: number, to: number, size: number): [number, number] {
  let { data } = cells;
  let spans = cells.spans.subarray(2 * from, 2 * to);
  if (data.length > size + COPY_CALL_BYTES * (to - from)) {
    data = Buffer.allocUnsafe(size);
    spans = spans.slice();
    for (let span = 0, at = 0; span < spans.length; span += 2) {
      const [start, length] = [spans[span] ?? 0, spans[span + 1] ?? 0];
      data.set(cells.data.subarray(start, start + length), at);
      spans[span] = at;
      at += length;
    }
  }
  return [workspace.put(data), workspace.put(spans)];
}

/** Writes some rows of one chunk. */
class MessageWriter {
  readonly #layout: MessageLayout;
  readonly #vectors: readonly Vector[];
  readonly #cells: Cells[];
  readonly #end: number;

  constructor(layout: MessageLayout, { vectors }: Chunk, from: number, to: number) {
    this.#layout = layout;
    this.#vectors = vectors;
    this.#end = to;
    this.#cells = layout.columns.map((column, index) => cellsOf(this.#vector(index), column, from, to));
  }

  /** Writes at least one of the rows from `from` on, or makes ready to, and gives the next. */
  writeRound(workspace: Workspace, from: number, most: number, out: ByteWriter): number {
    const to = Math.min(this.#end, from + most);
    const { kind, columns, delimiting } = this.#layout;
    const sizes = this.#cells.map((cells) =>
      cells.kind === 'fixed' ? MAX_FIXED_BYTES * (to - from) : spanBytes(cells, from, to),
    );
    const size = sizes.reduce((sum, part) => sum + part, 0);
    const framing =
      (to - from) * (HEADER_BYTES + columns.length * (FRAMING_BYTES + (delimiting?.nullText.length ?? 0)));
    if (size + framing > ROUND_BYTES && to - from > 1) {
      const middle = from + ((to - from) >> 1);
      let next = from;
      while (next < middle) next = this.writeRound(workspace, next, middle - next, out);
      return next;
    }
    if (size >= MAX_ROW_BYTES) throw new PgError('program_limit_exceeded', 'a row of the result is longer than 1 GB');

    const { kernels } = workspace;
    workspace.clear();
    const described = this.#describe(workspace, from, to, sizes);
    // At worst, every byte is escaped.
    const start = workspace.allocate(framing + (delimiting ? 2 : 1) * size);
    const end = kernels.writeRows(kind, delimiting !== undefined, described, columns.length, from, to - from, start);
    out.raw(workspace.bytes.subarray(start, end >>> 0));
    const next = from + kernels.rowsWritten();
    if (next < to) this.#useCodec(kernels.declinedColumn(), next);
    return next;
  }

  #vector(index: number): Vector {
    const vector = this.#vectors[index];
    if (!vector) throw new PgError('internal_error', 'the result has fewer columns than were described');
    return vector;
  }

  #useCodec(index: number, from: number): void {
    const column = this.#layout.columns[index];
    if (column) this.#cells[index] = codecCells(this.#vector(index), column, from, this.#end);
  }

  #describe(workspace: Workspace, from: number, to: number, sizes: readonly number[]): number {
    const { kernels } = workspace;
    const { columns, format, delimiting } = this.#layout;
    if (delimiting) {
      const { delimiter, quote, prefix, replacements, nullText } = delimiting;
      kernels.useDelimited(
        delimiter,
        quote,
        prefix,
        workspace.put(replacements),
        workspace.put(nullText),
        nullText.length,
      );
    }
    const first = workspace.allocate(COLUMN_BYTES * columns.length);
    for (const [index, cells] of this.#cells.entries()) {
      const at = first + COLUMN_BYTES * index;
      const protection = delimiting?.protection(index, cells.kind === 'fixed') ?? Protection.None;
      const mask = cells.kind === 'fixed' ? cells.vector.validity : cells.validity;
      const validity = mask ? workspace.put(mask) : 0;
      if (cells.kind === 'bytes') {
        const [data, spans] = putSpans(workspace, cells, from, to, sizes[index] ?? 0);
        kernels.describeColumn(at, Writer.Spans, data, validity, spans, 0, 0, 0, protection);
        continue;
      }
      const { vector, writer, keptDecimals } = cells;
      const width = WIDTHS[vector.layout];
      const data = workspace.put(vector.data.subarray(from * width, to * width));
      kernels.describeColumn(at, writer, data, validity, 0, width, vector.scale ?? 0, keptDecimals, protection);
      if (writer !== Writer.Timestamptz) continue;
      const zone = timeZoneNamed(format.timeZone);
      workspace.useZone(zone.fixedOffset, zone.offsetAt);
    }
    return first;
  }
}

/** Writes a message for each row from `from` up to `to`. When it throws, it has written nothing. */
export function writeMessages(layout: MessageLayout, chunk: Chunk, from: number, to: number, out: ByteWriter): void {
  const before = out.length;
  try {
    const writer = new MessageWriter(layout, chunk, from, to);
    withSharedWorkspace((workspace) => {
      for (let row = from; row < to; ) row = writer.writeRound(workspace, row, to - row, out);
    });
  } catch (error) {
    out.length = before;
    throw error;
  }
}
