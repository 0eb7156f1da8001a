import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { PgError } from '../../pg/error.js';
import { type Chunk, deserializeChunk, serializeChunk } from '../../types/chunk.js';

const MEMORY_BYTES = 16 * 1024 * 1024;
const MAX_DISK_BYTES = 8 * 1024 ** 3;

/** The memory and disk space that one session's unread results share. */
export class SpoolSpace {
  readonly directory: string;
  readonly #limitKilobytes: () => number;
  memoryBytes = 0;
  #diskBytes = 0;

  /** `limitKilobytes` can lower the limit on disk space; a negative one leaves it. */
  constructor(directory: string, limitKilobytes: () => number) {
    this.directory = directory;
    this.#limitKilobytes = limitKilobytes;
  }

  get memoryIsFull(): boolean {
    return this.memoryBytes > MEMORY_BYTES;
  }

  claimDisk(bytes: number): void {
    const wanted = this.#limitKilobytes() * 1024;
    const limit = wanted < 0 ? MAX_DISK_BYTES : Math.min(wanted, MAX_DISK_BYTES);
    if (this.#diskBytes + bytes > limit) {
      const message = `temporary file size exceeds temp_file_limit (${limit / 1024}kB)`;
      throw new PgError('configuration_limit_exceeded', message, {
        hint: 'Read or close open cursors before running other statements.',
      });
    }
    this.#diskBytes += bytes;
  }

  releaseDisk(bytes: number): void {
    this.#diskBytes -= bytes;
  }
}

export interface SpoolExtent {
  readonly offset: number;
  readonly length: number;
}

/** Calls are synchronous: they are short, and the thread pool may be taken up by queries. */
function onDisk<Result>(operation: () => Result): Result {
  try {
    return operation();
  } catch (error) {
    const code = error instanceof Error && 'code' in error ? error.code : undefined;
    throw new PgError(code === 'ENOSPC' ? 'disk_full' : 'io_error', `could not use a temporary file: ${code}`);
  }
}

/** Chunks on disk. The file is unlinked at once, so not even a crash leaves it behind. */
export class SpoolFile {
  readonly #space: SpoolSpace;
  readonly #descriptor: number;
  #size = 0;

  constructor(space: SpoolSpace) {
    const file = path.join(space.directory, `spool-${randomUUID()}`);
    this.#space = space;
    this.#descriptor = onDisk(() => fs.openSync(file, 'ax+', 0o600));
    onDisk(() => fs.unlinkSync(file));
  }

  write(chunk: Chunk): SpoolExtent {
    const bytes = serializeChunk(chunk);
    const extent = { offset: this.#size, length: bytes.length };
    this.#space.claimDisk(bytes.length);
    this.#size += bytes.length;
    onDisk(() => fs.appendFileSync(this.#descriptor, bytes));
    return extent;
  }

  read({ offset, length }: SpoolExtent): Chunk {
    const bytes = Buffer.allocUnsafeSlow(length);
    onDisk(() => fs.readSync(this.#descriptor, bytes, 0, length, offset));
    return deserializeChunk(bytes);
  }

  close(): void {
    this.#space.releaseDisk(this.#size);
    fs.closeSync(this.#descriptor);
  }
}
