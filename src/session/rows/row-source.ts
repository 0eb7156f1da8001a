import type { Chunk } from '../../types/chunk.js';

/** The rows of `chunk` from `from` up to, but not including, `to`. */
export interface RowSlice {
  readonly chunk: Chunk;
  readonly from: number;
  readonly to: number;
}

export interface RowSource {
  next(): Promise<RowSlice | undefined>;
  close?(): void;
}

export function wholeChunk(chunk: Chunk): RowSlice {
  return { chunk, from: 0, to: chunk.rowCount };
}

export function sourceOfChunks(chunks: readonly Chunk[]): RowSource {
  const remaining = chunks.values();
  return {
    async next() {
      const { value } = remaining.next();
      return value && wholeChunk(value);
    },
  };
}
