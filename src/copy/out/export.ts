import { ByteWriter } from '../../pg/byte-writer.js';
import type { CopyOutput } from '../../translate/plan.js';
import { T } from '../../types/builtin.js';
import { type Chunk, chunkOf } from '../../types/chunk.js';
import { encodingNamed } from '../../types/encoding.js';
import { rowEncoder } from '../../types/row-encoder.js';
import type { FormatSettings, ResultColumn } from '../../types/sql-type.js';
import { BINARY_SIGNATURE, MESSAGE_HEADER_BYTES } from '../bytes.js';
import type { CopyOptions } from '../options.js';
import { delimitedEncoder } from './delimited.js';

/** The signature, no flags and no extension. */
const BINARY_HEADER = Buffer.concat([BINARY_SIGNATURE, Buffer.alloc(8)]);
const BINARY_TRAILER = Buffer.from([0xff, 0xff]);

/** Writes one format's CopyData messages. */
interface Sink {
  write(chunk: Chunk): void;
  end(): void;
}

export function writeCopyData(out: ByteWriter, ...pieces: Uint8Array[]): void {
  const start = out.beginMessage('d');
  for (const piece of pieces) out.raw(piece);
  out.endMessage(start);
}

/** The header shares a message with whatever follows it, as in PostgreSQL: drivers that read row by row rely on that. */
function binarySink(columns: readonly ResultColumn[], format: FormatSettings, { out }: CopyOutput): Sink {
  const encoder = rowEncoder(
    columns,
    columns.map(() => true),
    format,
    'd',
  );
  let started = false;
  return {
    write(chunk) {
      if (chunk.rowCount === 0) return;
      if (!started) {
        const first = new ByteWriter();
        encoder.encode(chunk, 0, 1, first);
        writeCopyData(out, BINARY_HEADER, first.take().subarray(MESSAGE_HEADER_BYTES));
      }
      encoder.encode(chunk, started ? 0 : 1, chunk.rowCount, out);
      started = true;
    },
    end: () => writeCopyData(out, ...(started ? [] : [BINARY_HEADER]), BINARY_TRAILER),
  };
}

function delimitedSink(
  columns: readonly ResultColumn[],
  options: CopyOptions,
  format: FormatSettings,
  { out }: CopyOutput,
): Sink {
  const encoding = options.encoding ?? encodingNamed(format.clientEncoding);
  if (options.header) {
    const titles = columns.map(({ name }) => ({ name, type: T.text }));
    const header = chunkOf(
      titles.map(({ type }) => type),
      [titles.map(({ name }) => name)],
    );
    delimitedEncoder(titles, { ...options, forceQuote: [] }, encoding, format).encode(header, 0, 1, out);
  }
  const encoder = delimitedEncoder(columns, options, encoding, format);
  return { write: (chunk) => encoder.encode(chunk, 0, chunk.rowCount, out), end() {} };
}

/** Writes rows as they come, and gives their number. */
export async function exportRows(
  output: CopyOutput,
  format: FormatSettings,
  columns: readonly ResultColumn[],
  chunks: AsyncIterable<Chunk>,
  options: CopyOptions,
): Promise<number> {
  const binary = options.format === 'binary';
  const sink = binary ? binarySink(columns, format, output) : delimitedSink(columns, options, format, output);
  let count = 0;
  for await (const chunk of chunks) {
    sink.write(chunk);
    count += chunk.rowCount;
    await output.flush();
  }
  sink.end();
  output.finish();
  return count;
}
