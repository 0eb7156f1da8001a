/**
 * Puts a file on the server in the place of COPY's client. DuckDB opens the user's path first, or alone, so the
 * sandbox judges it as it judges every other path.
 */

import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { appendFile, mkdir, rm } from 'node:fs/promises';
import path from 'node:path';
import { ByteWriter } from '../../pg/byte-writer.js';
import { PgError, unsupported } from '../../pg/error.js';
import { quoteText } from '../../pg/quote.js';
import { required } from '../../translate/parse/nodes.js';
import type { CopyOutput, Execution } from '../../translate/plan.js';
import { MESSAGE_HEADER_BYTES } from '../bytes.js';
import { isUrl } from './ownership.js';

const READ_BYTES = 256 * 1024;
/** DuckDB holds a whole part in memory while it copies it. */
const PART_BYTES = 4 * 1024 * 1024;

const blobCopySql = (source: string, file: string): string =>
  `COPY (${source}) TO ${quoteText(file)} (FORMAT blob, COMPRESSION 'none')`;

function fileError(error: unknown): unknown {
  if (error instanceof PgError || !(error instanceof Error) || !('syscall' in error && 'code' in error)) return error;
  const isFull = error.code === 'ENOSPC' || error.code === 'EDQUOT';
  return new PgError(isFull ? 'disk_full' : 'io_error', `could not ${error.syscall} the COPY file: ${error.code}`);
}

async function withScratchFolder({ session }: Execution, use: (folder: string) => Promise<number>): Promise<number> {
  const folder = path.join(session.connection.tempDirectory, `copy-${randomUUID()}`);
  try {
    await mkdir(folder, { mode: 0o700, recursive: true });
    return await use(folder);
  } catch (error) {
    throw fileError(error);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function* bytesOf(file: string, signal: AbortSignal): AsyncIterable<Buffer> {
  try {
    for await (const bytes of createReadStream(file, { highWaterMark: READ_BYTES })) {
      signal.throwIfAborted();
      yield bytes;
    }
  } catch (error) {
    throw fileError(error);
  }
}

/** Has `load` read the file's bytes, and gives its number of rows. */
export async function readServerFile(
  execution: Execution,
  file: string,
  load: (bytes: AsyncIterable<Buffer>) => Promise<number>,
): Promise<number> {
  const { connection } = execution.session;
  // Asking for the size makes DuckDB open the file, but not read it.
  const [found, another] = await connection.rows(`SELECT filename, size FROM read_blob(${quoteText(file)})`);
  if (!found)
    throw new PgError('undefined_file', `could not open file "${file}" for reading: No such file or directory`);
  if (another) throw new PgError('feature_not_supported', 'COPY reads several files only as CSV, JSON or Parquet');
  const opened = String(found[0]);
  if (!isUrl(opened) && !/^(?:~|file:)/.test(opened)) return load(bytesOf(opened, execution.signal));
  const streamed = await connection.s3Object(file)?.read(execution.signal);
  if (streamed) return load(streamed);
  // Only DuckDB has the credentials, and its connection is needed for the inserts.
  return withScratchFolder(execution, async (folder) => {
    const copy = path.join(folder, 'download');
    await connection.run(blobCopySql(`SELECT content FROM read_blob(${quoteText(file)})`, copy));
    return load(bytesOf(copy, execution.signal));
  });
}

/** Gathers the contents of CopyData messages in numbered files. */
class Parts implements CopyOutput {
  readonly out = new ByteWriter();
  readonly files: string[] = [];
  readonly #folder: string;
  readonly #signal: AbortSignal;
  #room = 0;
  isEmpty = true;

  constructor(folder: string, signal: AbortSignal) {
    this.#folder = folder;
    this.#signal = signal;
  }

  async flush(): Promise<void> {
    this.#signal.throwIfAborted();
    const { bytes, length } = this.out;
    let kept = 0;
    for (let at = 0; at < length; ) {
      const end = at + 1 + bytes.readInt32BE(at + 1);
      bytes.copyWithin(kept, at + MESSAGE_HEADER_BYTES, end);
      kept += end - at - MESSAGE_HEADER_BYTES;
      at = end;
    }
    if (this.#room <= 0) {
      this.files.push(path.join(this.#folder, String(this.files.length)));
      this.#room = PART_BYTES;
    }
    await appendFile(required(this.files.at(-1)), bytes.subarray(0, kept));
    this.#room -= kept;
    this.isEmpty &&= kept === 0;
    this.out.length = 0;
  }

  finish(): void {}
}

/** DuckDB uploads no empty object. Call it once DuckDB has opened the URL for writing. */
async function writeEmptyObject({ session, signal }: Execution, url: string): Promise<void> {
  if (await session.connection.s3Object(url)?.writeEmpty(signal)) return;
  const [older] = await session.connection.rows(`SELECT size FROM read_blob(${quoteText(url)})`);
  if (older && Number(older[0]) > 0)
    throw unsupported(`replacing "${url}" by an empty object`, 'Delete the object, or use FORMAT csv with HEADER.');
  if (!older)
    session.notify({
      severity: 'WARNING',
      condition: 'warning',
      message: `there is nothing to write, so "${url}" was not made`,
    });
}

/** Has `write` produce the file's bytes, and gives its number of rows. If it fails, the file is left as it was. */
export async function writeServerFile(
  execution: Execution,
  file: string,
  write: (output: CopyOutput) => Promise<number>,
): Promise<number> {
  const { connection } = execution.session;
  // A forbidden path is refused before the query runs.
  (await connection.prepare(blobCopySql("SELECT ''::BLOB", file))).close();
  return withScratchFolder(execution, async (folder) => {
    const parts = new Parts(folder, execution.signal);
    const count = await write(parts);
    await parts.flush();
    await connection.run(
      blobCopySql(`SELECT content FROM read_blob([${parts.files.map(quoteText).join(', ')}])`, file),
    );
    if (parts.isEmpty && isUrl(file)) await writeEmptyObject(execution, file);
    return count;
  });
}
