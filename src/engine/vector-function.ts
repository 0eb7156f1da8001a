/** Passes whole vectors between DuckDB and a `VectorFunction`. */

import {
  DECIMAL,
  type DuckDBDataChunk,
  DuckDBLogicalType,
  type DuckDBType,
  HUGEINT,
  INTEGER,
  INTERVAL,
  STRUCT,
  VARCHAR,
} from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import type { Vector } from '../types/vector/vector.js';
import type { VectorFunction, VectorStorage } from './host-function.js';
import { readVector } from './vectors/read.js';
import { copyInto, stringHeaders } from './vectors/write.js';

const TYPES: Readonly<Record<VectorStorage, DuckDBType>> = {
  VARCHAR,
  INTEGER,
  HUGEINT,
  INTERVAL,
  'DECIMAL(38,0)': DECIMAL(38, 0),
};

export function resultTypeOf({ returns }: VectorFunction): DuckDBType {
  if (typeof returns === 'string') return TYPES[returns];
  return STRUCT(Object.fromEntries(Object.entries(returns).map(([name, storage]) => [name, TYPES[storage]])));
}

export function writeVector(target: duckdb.Vector, vector: Vector, rowCount: number): void {
  if (vector.kind === 'struct')
    for (const [index, member] of vector.members.entries())
      writeVector(duckdb.struct_vector_get_child(target, index), member.vector, rowCount);
  else if (vector.kind === 'bytes') copyInto(target, 0, stringHeaders(target, vector, rowCount));
  else if (vector.kind === 'fixed') copyInto(target, 0, vector.data);
  else throw new TypeError(`a host function cannot give a vector of kind ${vector.kind}`);
  // DuckDB reuses the vector, with the NULLs of the last call.
  const bits = vector.validity ? Uint8Array.from(vector.validity) : new Uint8Array((rowCount + 7) >> 3).fill(0xff);
  duckdb.vector_ensure_validity_writable(target);
  duckdb.copy_data_to_vector_validity(target, 0, bits.buffer, 0, bits.length);
}

/** What is worked out from a type is kept with its object, so each plain type has only one. */
const known = new Map<number, DuckDBType>();

function typeOf(vector: duckdb.Vector): DuckDBType {
  const logical = duckdb.vector_get_column_type(vector);
  const id = duckdb.get_type_id(logical);
  const key = id === duckdb.Type.DECIMAL ? -(100 * duckdb.decimal_width(logical) + duckdb.decimal_scale(logical)) : id;
  const type = known.get(key) ?? DuckDBLogicalType.create(logical).asType();
  if (key < 0 || id <= duckdb.Type.VARCHAR) known.set(key, type);
  return type;
}

export function readArguments(host: VectorFunction, { chunk, rowCount }: DuckDBDataChunk): Vector[] {
  return Array.from({ length: duckdb.data_chunk_get_column_count(chunk) }, (_, index) => {
    const vector = duckdb.data_chunk_get_vector(chunk, index);
    return readVector(vector, typeOf(vector), index < (host.constantCount ?? 0) ? 1 : rowCount);
  });
}
