import type { ByteWriter } from '../pg/byte-writer.js';
import type { Chunk } from './chunk.js';
import { type Delimiting, type MessageLayout, writeMessages } from './output/messages.js';
import type { FormatSettings, ResultColumn } from './sql-type.js';

export interface RowEncoder {
  /** Writes a message for each row from `from` up to `to`. When it throws, it has written nothing. */
  encode(chunk: Chunk, from: number, to: number, out: ByteWriter): void;
}

/** Writes DataRow messages. A row of binary COPY is the same but for the `kind` of its message. */
export function rowEncoder(
  columns: readonly ResultColumn[],
  binary: readonly boolean[],
  format: FormatSettings,
  kind = 'D',
  delimiting?: Delimiting,
): RowEncoder {
  const layout: MessageLayout = {
    kind: kind.charCodeAt(0),
    columns: columns.map(({ type }, index) => ({ type, binary: binary[index] ?? false, format })),
    format,
    delimiting,
  };
  return { encode: (chunk, from, to, out) => writeMessages(layout, chunk, from, to, out) };
}
