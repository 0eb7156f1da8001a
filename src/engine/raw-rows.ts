/** Moves rows between connections, or across a rollback, in DuckDB's own form, so that every value stays exact. */

import { type DuckDBConnection, type DuckDBDataChunk, type DuckDBResult, ResultReturnType } from '@duckdb/node-api';
import { PgError } from '../pg/error.js';

export interface RawChunk {
  readonly rowCount: number;
  /** The column list of a table that can take it. The names are `c1`, `c2`… */
  readonly columnsSql: string;
  readonly native: DuckDBDataChunk;
}

function wrapperFor(result: DuckDBResult): (native: DuckDBDataChunk) => RawChunk {
  const columns = result.columnTypes().map((type, index) => `c${index + 1} ${type}`);
  const columnsSql = columns.join(', ');
  return (native) => ({ rowCount: native.rowCount, columnsSql, native });
}

/** What it needs of its connection's `Calls`. */
interface Calls {
  make<Result>(call: () => Promise<Result>): Promise<Result>;
  cutShortBy(): PgError | undefined;
}

export class RawRows {
  readonly #native: DuckDBConnection;
  readonly #calls: Calls;

  constructor(native: DuckDBConnection, calls: Calls) {
    this.#native = native;
    this.#calls = calls;
  }

  /** `sql` is the server's own. A result that `isSmall` is computed whole, in one call. */
  async *scan(sql: string, isSmall: boolean): AsyncIterable<RawChunk> {
    if (isSmall) {
      const result = await this.#calls.make(() => this.#native.run(sql));
      for (let index = 0; index < result.chunkCount; index++) yield wrapperFor(result)(result.getChunk(index));
      return;
    }
    const result = await this.#calls.make(() => this.#native.stream(sql));
    const wrap = wrapperFor(result);
    const fetch = (): Promise<DuckDBDataChunk | null> => this.#calls.make(() => result.fetchChunk());
    for (let chunk = await fetch(); chunk?.rowCount; chunk = await fetch()) yield wrap(chunk);
    // A stream that was cut short ends like a whole one, but for this.
    if (result.returnType === ResultReturnType.INVALID)
      throw this.#calls.cutShortBy() ?? new PgError('io_error', "could not read the transaction's rows");
  }

  /** Adds rows to a temporary table of this connection. */
  async append(table: string, chunks: AsyncIterable<RawChunk> | Iterable<RawChunk>): Promise<void> {
    const appender = await this.#calls.make(() => this.#native.createAppender(table, 'main', 'temp'));
    try {
      for await (const { native } of chunks) await this.#calls.make(async () => appender.appendDataChunk(native));
    } finally {
      await this.#calls.make(async () => appender.closeSync());
    }
  }
}
