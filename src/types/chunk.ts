import { deserialize, serialize } from 'node:v8';
import type { SqlType, Value } from './sql-type.js';
import { valueReader } from './vector/values.js';
import type { Vector } from './vector/vector.js';

/** Some rows of a result, column by column. */
export interface Chunk {
  readonly rowCount: number;
  readonly vectors: readonly Vector[];
}

/** The estimated memory that a Value takes beyond its content. */
const VALUE_OVERHEAD = 16;

export function chunkOf(types: readonly SqlType[], rows: readonly (readonly Value[])[]): Chunk {
  const vectors = types.map(
    (type, column): Vector => ({ kind: 'values', type, values: rows.map((row) => row[column] ?? null) }),
  );
  return { rowCount: rows.length, vectors };
}

/** Without its type among `types`, a record is read as JSON. */
export function chunkValues({ rowCount, vectors }: Chunk, types: readonly SqlType[] = []): Value[][] {
  const readers = vectors.map((vector, index) => valueReader(vector, types[index]));
  return Array.from({ length: rowCount }, (_, row) => readers.map((read) => read(row)));
}

function valueBytes(value: Value): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return VALUE_OVERHEAD + value.length;
  if (value === null || typeof value !== 'object') return VALUE_OVERHEAD;
  return value.reduce<number>((sum, item) => sum + valueBytes(item), VALUE_OVERHEAD);
}

function vectorBytes(vector: Vector): number {
  switch (vector.kind) {
    case 'fixed':
      return vector.data.length;
    case 'bytes':
      return vector.data.length + vector.spans.byteLength;
    case 'list':
    case 'map':
      return vector.spans.byteLength + vectorBytes(vector.child);
    case 'struct':
    case 'union':
      return vector.members.reduce((sum, member) => sum + vectorBytes(member.vector), 0);
    case 'values':
      return valueBytes(vector.values);
  }
}

/** About how much memory a chunk holds. */
export function chunkBytes({ vectors }: Chunk): number {
  return vectors.reduce((sum, vector) => sum + vectorBytes(vector), 0);
}

/** For this process alone to read back: the format is not a stored one. */
export function serializeChunk(chunk: Chunk): Uint8Array {
  return serialize(chunk);
}

/** The chunk may be a view on `bytes`, which must then stay as they are. */
export function deserializeChunk(bytes: Uint8Array): Chunk {
  return deserialize(bytes);
}
