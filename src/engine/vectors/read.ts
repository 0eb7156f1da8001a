import { type DuckDBDataChunk, type DuckDBType, DuckDBTypeId as Id, STRUCT, UTINYINT } from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import { unsupported } from '../../pg/error.js';
import type { Chunk } from '../../types/chunk.js';
import {
  type BytesVector,
  decimalLayout,
  type Layout,
  type StructVector,
  type Vector,
  viewOf,
  WIDTHS,
} from '../../types/vector/vector.js';
import { sqlTypeOf } from './sql-type.js';
import { readStrings } from './strings.js';
import { readVariants } from './variant.js';

const LAYOUTS: Partial<Record<Id, Layout>> = {
  [Id.BOOLEAN]: 'bool',
  [Id.TINYINT]: 'int8',
  [Id.SMALLINT]: 'int16',
  [Id.INTEGER]: 'int32',
  [Id.BIGINT]: 'int64',
  [Id.HUGEINT]: 'int128',
  [Id.UTINYINT]: 'uint8',
  [Id.USMALLINT]: 'uint16',
  [Id.UINTEGER]: 'uint32',
  [Id.UBIGINT]: 'uint64',
  [Id.UHUGEINT]: 'uint128',
  [Id.FLOAT]: 'float32',
  [Id.DOUBLE]: 'float64',
  [Id.DATE]: 'date',
  [Id.TIME]: 'time',
  [Id.TIME_NS]: 'timeNanos',
  [Id.TIME_TZ]: 'timetz',
  [Id.TIMESTAMP]: 'timestamp',
  [Id.TIMESTAMP_TZ]: 'timestamptz',
  [Id.TIMESTAMP_S]: 'timestampSeconds',
  [Id.TIMESTAMP_MS]: 'timestampMillis',
  [Id.TIMESTAMP_NS]: 'timestampNanos',
  [Id.INTERVAL]: 'interval',
  [Id.UUID]: 'uuid',
};

const CONTENTS: Partial<Record<Id, BytesVector['content']>> = {
  [Id.VARCHAR]: 'text',
  [Id.BLOB]: 'blob',
  [Id.GEOMETRY]: 'blob',
  [Id.BIT]: 'bit',
  [Id.BIGNUM]: 'bignum',
};

/** A list entry is two 64-bit numbers: an offset into the child, and a length. */
const LIST_ENTRY_BYTES = 16;

function layoutOf(type: DuckDBType): Layout | undefined {
  if (type.typeId === Id.DECIMAL) return decimalLayout(type.width);
  return LAYOUTS[type.typeId === Id.ENUM ? type.internalTypeId : type.typeId];
}

function readValidity(vector: duckdb.Vector, count: number): Uint8Array | undefined {
  return duckdb.vector_get_validity(vector, Math.ceil(count / 64) * 8) ?? undefined;
}

function readList(vector: duckdb.Vector, childType: DuckDBType, count: number): { spans: Uint32Array; child: Vector } {
  const entries = viewOf(duckdb.vector_get_data(vector, count * LIST_ENTRY_BYTES));
  const spans = new Uint32Array(2 * count).map((_, index) => entries.getUint32(index * 8, true));
  return {
    spans,
    child: readVector(duckdb.list_vector_get_child(vector), childType, duckdb.list_vector_get_size(vector)),
  };
}

function readMembers(
  vector: duckdb.Vector,
  names: readonly string[],
  types: readonly DuckDBType[],
  count: number,
): StructVector['members'] {
  return types.map((type, index) => ({
    name: names[index] || `f${index + 1}`,
    vector: readVector(duckdb.struct_vector_get_child(vector, index), type, count),
  }));
}

export function readVector(vector: duckdb.Vector, source: DuckDBType, count: number): Vector {
  const type = sqlTypeOf(source);
  if (count === 0 || source.typeId === Id.SQLNULL) return { kind: 'values', type, values: [] };
  const validity = readValidity(vector, count);
  const layout = layoutOf(source);
  if (layout) {
    const data = duckdb.vector_get_data(vector, count * WIDTHS[layout]);
    const scale = source.typeId === Id.DECIMAL ? source.scale : undefined;
    const labels = source.typeId === Id.ENUM ? source.values : undefined;
    return { kind: 'fixed', type, validity, layout, data, scale, labels };
  }
  const content = CONTENTS[source.typeId];
  if (content) return { kind: 'bytes', type, validity, content, ...readStrings(vector, count, validity) };
  switch (source.typeId) {
    case Id.LIST:
      return { kind: 'list', type, validity, ...readList(vector, source.valueType, count) };
    case Id.MAP:
      return {
        kind: 'map',
        type,
        validity,
        ...readList(vector, STRUCT({ key: source.keyType, value: source.valueType }), count),
      };
    case Id.ARRAY: {
      const spans = new Uint32Array(2 * count).map((_, index) => (index % 2 ? 1 : index / 2) * source.length);
      const child = readVector(duckdb.array_vector_get_child(vector), source.valueType, count * source.length);
      return { kind: 'list', type, validity, spans, child };
    }
    case Id.STRUCT:
      return {
        kind: 'struct',
        type,
        validity,
        members: readMembers(vector, source.entryNames, source.entryTypes, count),
      };
    case Id.UNION: {
      const members = readMembers(vector, ['tag', ...source.memberTags], [UTINYINT, ...source.memberTypes], count);
      return { kind: 'union', type, validity, members };
    }
    case Id.VARIANT:
      return { kind: 'values', type, values: readVariants(vector, count) };
    default:
      throw unsupported(`a result of DuckDB's type ${source}`, 'Cast it to text.');
  }
}

/** Copies a chunk out of DuckDB's memory, so the result outlives it. */
export function readChunk({ chunk, rowCount }: DuckDBDataChunk, types: readonly DuckDBType[]): Chunk {
  const vectors = types.map((type, column) => readVector(duckdb.data_chunk_get_vector(chunk, column), type, rowCount));
  return { rowCount, vectors };
}
