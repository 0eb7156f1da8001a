import { randomUUID } from 'node:crypto';
import {
  BIGINT,
  BLOB,
  BOOLEAN,
  DATE,
  DECIMAL,
  DOUBLE,
  DuckDBTableFunction,
  type DuckDBType,
  FLOAT,
  INTEGER,
  LIST,
  SMALLINT,
  TIMESTAMP,
  TIMESTAMPTZ,
  VARCHAR,
} from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import { quoteName } from '../../pg/quote.js';
import { SQL } from '../../sql/fragment.js';
import { castableTextVector, castFromText } from '../../types/castable-text.js';
import type { Chunk } from '../../types/chunk.js';
import { storedShape } from '../../types/numeric-type.js';
import type { Field } from '../../types/sql-type.js';
import type { Layout, Vector } from '../../types/vector/vector.js';
import { type FlatVector, type Piece, writeList } from './write.js';

const FUNCTION_NAME = 'duckgres_chunks';

const FIXED_TYPES: Partial<Record<Layout, DuckDBType>> = {
  bool: BOOLEAN,
  int16: SMALLINT,
  int32: INTEGER,
  int64: BIGINT,
  float32: FLOAT,
  float64: DOUBLE,
  date: DATE,
  timestamp: TIMESTAMP,
  timestamptz: TIMESTAMPTZ,
};

/** The columns of each open source, under a key that SQL cannot guess. */
const offers = new Map<string, readonly (readonly Piece[])[]>();

/** DuckDB lets go of what a call is given only much later, so that is the key alone and never the rows. */
class Scan {
  readonly key: string;
  done = false;

  constructor(key: string) {
    this.key = key;
  }
}

function flatten(vector: Vector | undefined): FlatVector {
  if (vector?.kind === 'values') return castableTextVector(vector);
  if (vector?.kind === 'fixed' || vector?.kind === 'bytes') return vector;
  throw new TypeError(`a vector of kind ${vector?.kind} cannot be offered to DuckDB`);
}

function typeOf(vector: FlatVector | undefined): DuckDBType {
  if (vector?.kind !== 'fixed') return vector?.content === 'blob' ? BLOB : VARCHAR;
  const shape = storedShape(vector.type);
  const type = shape ? DECIMAL(shape.precision, shape.scale) : FIXED_TYPES[vector.layout];
  if (!type) throw new TypeError(`a vector of layout ${vector.layout} cannot be offered to DuckDB`);
  return type;
}

/**
 * Lends DuckDB some rows as a FROM item with these columns, for as long as `use` runs.
 * The chunks come from `chunkOf` or from COPY's reader, and a column's vectors are all of one kind.
 */
export async function withChunks<Result>(
  columns: readonly Field[],
  chunks: readonly Chunk[],
  use: (sourceSql: string) => Promise<Result>,
): Promise<Result> {
  const key = randomUUID();
  offers.set(
    key,
    columns.map((_, index) => chunks.map(({ vectors, rowCount }): Piece => [flatten(vectors[index]), rowCount])),
  );
  const unnested = columns.map((_, index) => `unnest(c${index}) AS c${index}`);
  const typed = columns.map(
    ({ name, type }, index) => `${castFromText(type, SQL`c${index}`).text} AS ${quoteName(name)}`,
  );
  try {
    return await use(
      `(SELECT ${typed.join(', ')} FROM (SELECT ${unnested.join(', ')} FROM ${FUNCTION_NAME}('${key}')))`,
    );
  } finally {
    offers.delete(key);
  }
}

/**
 * The table function behind `withChunks`, to be registered once. It gives a single row of lists: each call must wait
 * for this thread, so DuckDB gets everything at once, and then works on while this thread reads more input.
 */
export function chunkFunction(): DuckDBTableFunction {
  return DuckDBTableFunction.create({
    name: FUNCTION_NAME,
    parameterTypes: [VARCHAR],
    bindFunction(info) {
      const key = String(info.getParameter(0));
      const columns = offers.get(key);
      if (!columns) return info.setError(`${FUNCTION_NAME} is for the server's own use`);
      for (const [index, pieces] of columns.entries()) info.addResultColumn(`c${index}`, LIST(typeOf(pieces[0]?.[0])));
      info.setBindData(new Scan(key));
    },
    initFunction(info) {
      if (info.bindData instanceof Scan) info.setInitData(new Scan(info.bindData.key));
    },
    mainFunction({ initData: scan }, output) {
      if (!(scan instanceof Scan) || scan.done) return;
      scan.done = true;
      const columns = offers.get(scan.key);
      if (!columns) throw new Error(`the rows of ${FUNCTION_NAME} are gone`);
      for (const [index, pieces] of columns.entries())
        writeList(duckdb.data_chunk_get_vector(output.chunk, index), pieces);
      output.rowCount = 1;
    },
  });
}
