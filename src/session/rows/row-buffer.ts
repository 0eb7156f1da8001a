import { PgError } from '../../pg/error.js';
import { type Chunk, chunkBytes } from '../../types/chunk.js';
import type { RowSlice, RowSource } from './row-source.js';
import { type SpoolExtent, SpoolFile, type SpoolSpace } from './spool.js';

/** Consecutive rows of the result, numbered from `start`: those of one chunk, from its row `from`. */
interface Page {
  readonly start: number;
  readonly count: number;
  readonly from: number;
  readonly content: Chunk | { readonly file: SpoolFile; readonly extent: SpoolExtent };
  readonly memoryBytes: number;
}

export function forwardOnly(): PgError {
  return new PgError('object_not_in_prerequisite_state', 'cursor can only scan forward', {
    hint: 'Declare it with SCROLL option to enable backward scan.',
  });
}

/** A result whose rows, numbered from 0, are taken from their source on demand and kept until released. */
export class RowBuffer {
  readonly #space: SpoolSpace;
  readonly #pages: Page[] = [];
  #source: RowSource | undefined;
  /** The error that ended the source. It is thrown when a reader gets that far. */
  #failure: { readonly error: unknown } | undefined;
  #file: SpoolFile | undefined;
  #lastRead: { readonly page: Page; readonly chunk: Chunk } | undefined;
  #rowCount = 0;
  /** Set for a reader that may go back any distance: what memory cannot hold goes to disk. */
  keepsAll = false;

  constructor(source: RowSource, space: SpoolSpace) {
    this.#source = source;
    this.#space = space;
  }

  /** The number of rows taken from the source so far. */
  get rowCount(): number {
    return this.#rowCount;
  }

  /** Up to `limit` rows from `row` on; nothing past the end. */
  async read(row: number, limit: number): Promise<RowSlice | undefined> {
    while (row >= this.#rowCount && this.#source) await this.#pull(this.#source, this.keepsAll);
    if (row >= this.#rowCount) {
      this.throwIfFailed();
      return undefined;
    }
    const page = this.#pageOf(row);
    const from = page.from + row - page.start;
    return { chunk: this.#chunkOf(page), from, to: Math.min(from + limit, page.from + page.count) };
  }

  /** Starts the source, which fixes the data that it sees. */
  async prime(): Promise<void> {
    if (this.#source && this.#rowCount === 0) await this.#pull(this.#source, true);
  }

  /** Takes all that the source has left, so that it is needed no more. */
  async fill(): Promise<void> {
    while (this.#source) await this.#pull(this.#source, true);
  }

  throwIfFailed(): void {
    if (this.#failure) throw this.#failure.error;
  }

  /** Like `fill`, but if the source fails, closes the buffer and throws that error now. */
  async fillOrClose(): Promise<void> {
    try {
      await this.fill();
      this.throwIfFailed();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Forgets the pages that end before `row`. */
  release(row: number): void {
    for (let page = this.#pages[0]; page && page.start + page.count <= row; page = this.#pages[0]) {
      this.#space.memoryBytes -= page.memoryBytes;
      this.#pages.shift();
    }
  }

  releaseIfMemoryIsFull(row: number): void {
    if (this.#space.memoryIsFull) this.release(row);
  }

  close(): void {
    this.#endSource();
    this.release(Infinity);
    this.#file?.close();
    this.#file = undefined;
  }

  async #pull(source: RowSource, maySpool: boolean): Promise<void> {
    try {
      const slice = await source.next();
      if (slice) this.#keep(slice, maySpool && this.#space.memoryIsFull);
      else this.#endSource();
    } catch (error) {
      this.#failure = { error };
      this.#endSource();
    }
  }

  #keep({ chunk, from, to }: RowSlice, onDisk: boolean): void {
    const place = { start: this.#rowCount, count: to - from, from };
    if (onDisk) {
      this.#file ??= new SpoolFile(this.#space);
      this.#pages.push({ ...place, content: { file: this.#file, extent: this.#file.write(chunk) }, memoryBytes: 0 });
    } else {
      const memoryBytes = Math.ceil((chunkBytes(chunk) * place.count) / Math.max(chunk.rowCount, 1));
      this.#space.memoryBytes += memoryBytes;
      this.#pages.push({ ...place, content: chunk, memoryBytes });
    }
    this.#rowCount += place.count;
  }

  #endSource(): void {
    this.#source?.close?.();
    this.#source = undefined;
  }

  #pageOf(row: number): Page {
    let [low, high] = [0, this.#pages.length - 1];
    for (;;) {
      const middle = (low + high) >> 1;
      const page = low <= high ? this.#pages[middle] : undefined;
      if (!page) throw forwardOnly();
      if (row < page.start) high = middle - 1;
      else if (row >= page.start + page.count) low = middle + 1;
      else return page;
    }
  }

  #chunkOf(page: Page): Chunk {
    const { content } = page;
    if (!('file' in content)) return content;
    if (this.#lastRead?.page !== page) this.#lastRead = { page, chunk: content.file.read(content.extent) };
    return this.#lastRead.chunk;
  }
}
