/** DuckDB's results, as streams of chunks. */

import { type DuckDBMaterializedResult, type DuckDBResult, ResultReturnType, StatementType } from '@duckdb/node-api';
import { PgError } from '../pg/error.js';
import type { RowStream } from './api.js';
import type { Calls } from './calls.js';
import { readChunk } from './vectors/read.js';

function lostError(): PgError {
  return new PgError('data_exception', 'the query failed part-way through its result', {
    detail: 'DuckDB does not keep the error of a streamed result, and running the query again did not show it.',
    hint: 'Run it as CREATE TEMP TABLE … AS to see the error.',
  });
}

export function heldRows(result: DuckDBMaterializedResult): RowStream {
  const types = result.columnTypes();
  let taken = 0;
  return {
    close() {},
    next: async () => (taken < result.chunkCount ? readChunk(result.getChunk(taken++), types) : undefined),
  };
}

/** `reproduce` looks for the error of a stream that failed, where the query may run again. */
export function streamedRows(
  result: DuckDBResult,
  calls: Calls,
  reproduce: (() => Promise<PgError | undefined>) | undefined,
): RowStream {
  const types = result.columnTypes();
  let open = true;
  return {
    close() {
      open = false;
    },
    async next() {
      if (!open) throw new PgError('invalid_cursor_state', 'the result has been closed');
      const chunk = await calls.make(() => result.fetchChunk());
      if (chunk && chunk.rowCount > 0) return readChunk(chunk, types);
      // A stream that was cut short ends like a whole one, but for this.
      if (result.returnType !== ResultReturnType.INVALID) return undefined;
      throw calls.cutShortBy() ?? (await reproduce?.()) ?? lostError();
    },
  };
}

/** CREATE TABLE AS gives its count as a row. */
export async function rowsChanged(result: DuckDBResult): Promise<number> {
  if (result.statementType !== StatementType.CREATE) return result.rowsChanged;
  const chunk = await result.fetchChunk();
  return chunk?.rowCount ? Number(chunk.getColumnValues(0)[0]) : 0;
}
