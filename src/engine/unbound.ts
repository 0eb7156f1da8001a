/**
 * Outside a transaction, preparing and running are two transactions of DuckDB's. A commit between them adds rows that the
 * plan's statistics lack, which gives wrong values or an error. So such a statement is planned in the call that runs it.
 */

import type { DuckDBMaterializedResult, DuckDBResult } from '@duckdb/node-api';
import type { TypedValue } from '../types/sql-type.js';
import type { RowStream, Runnable } from './api.js';
import { isFailure } from './errors.js';
import type { StatementHost } from './prepared.js';
import { heldRows, rowsChanged, streamedRows } from './results.js';

export interface UnboundHost extends StatementHost {
  /** Each of these plans and runs in one call. The second takes only a plain SELECT. */
  runWhole(sql: string): Promise<DuckDBMaterializedResult>;
  startStream(sql: string): Promise<DuckDBResult>;
}

/** It has no parameters: DuckDB plans a statement that has some, and reads a table, anew for each run. */
export class UnboundStatement implements Runnable {
  readonly #host: UnboundHost;
  readonly #sql: string;
  readonly #onlyReads: boolean;

  constructor(host: UnboundHost, sql: string, onlyReads: boolean) {
    this.#host = host;
    this.#sql = sql;
    this.#onlyReads = onlyReads;
  }

  #result(): Promise<DuckDBMaterializedResult> {
    const run = (): Promise<DuckDBMaterializedResult> => this.#host.runWhole(this.#sql);
    return this.#onlyReads ? run() : this.#host.writing(this.#sql, run);
  }

  async run(): Promise<number> {
    return rowsChanged(await this.#result());
  }

  async whole(): Promise<RowStream> {
    return heldRows(await this.#result());
  }

  async stream(_: readonly TypedValue[], repeatable: boolean): Promise<RowStream> {
    if (!this.#onlyReads) return this.whole();
    const { calls, reproduce, startStream } = this.#host;
    try {
      const result = await startStream(this.#sql);
      return streamedRows(result, calls, repeatable ? () => reproduce(this.#sql, []) : undefined);
    } catch (error) {
      // It is no plain SELECT, but an EXPLAIN, a PRAGMA or a PIVOT.
      if (isFailure(error, 'unparsable')) return this.whole();
      throw error;
    }
  }

  close(): void {}
}
