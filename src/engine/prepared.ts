import {
  type DuckDBMaterializedResult,
  type DuckDBPreparedStatement,
  DuckDBTypeId,
  StatementType,
} from '@duckdb/node-api';
import type { PgError } from '../pg/error.js';
import { T } from '../types/builtin.js';
import type { ResultColumn, SqlType, TypedValue } from '../types/sql-type.js';
import type { Prepared, RowStream } from './api.js';
import { bind, parameterNumbers } from './bind.js';
import type { Calls } from './calls.js';
import { heldRows, rowsChanged, streamedRows } from './results.js';
import { sqlTypeOf } from './vectors/sql-type.js';

/** What a statement needs of its connection. */
export interface StatementHost {
  readonly calls: Calls;
  /** Runs a statement that may write and commit. */
  writing<Result>(sql: string, call: () => Promise<Result>): Promise<Result>;
  /** Runs `sql` again only to see it fail, and gives the error if it does. */
  reproduce(sql: string, parameters: readonly TypedValue[]): Promise<PgError | undefined>;
}

function times<Item>(count: number, item: (index: number) => Item): Item[] {
  return Array.from({ length: count }, (_, index) => item(index));
}

export class EngineStatement implements Prepared {
  readonly #host: StatementHost;
  readonly #sql: string;
  readonly #statement: DuckDBPreparedStatement;
  readonly #numbers: readonly number[];
  readonly kind: string;
  #busy = false;
  #closed = false;

  constructor(host: StatementHost, sql: string, statement: DuckDBPreparedStatement) {
    this.#host = host;
    this.#sql = sql;
    this.#statement = statement;
    this.#numbers = parameterNumbers(statement);
    this.kind = StatementType[statement.statementType];
  }

  get parameterTypes(): readonly SqlType[] {
    return times(Math.max(0, ...this.#numbers), (index) => {
      const slot = this.#numbers.indexOf(index + 1) + 1;
      const known = slot > 0 && this.#statement.parameterTypeId(slot) !== DuckDBTypeId.INVALID;
      return known ? sqlTypeOf(this.#statement.parameterType(slot)) : T.unknown;
    });
  }

  get columns(): readonly ResultColumn[] {
    const statement = this.#statement;
    return times(statement.columnCount, (index) => ({
      name: statement.columnName(index),
      type: statement.columnTypeId(index) === DuckDBTypeId.INVALID ? T.opaque : sqlTypeOf(statement.columnType(index)),
    }));
  }

  async run(parameters: readonly TypedValue[]): Promise<number> {
    return rowsChanged(await this.result(parameters));
  }

  /** The whole result, held by DuckDB. */
  result(parameters: readonly TypedValue[]): Promise<DuckDBMaterializedResult> {
    const execute = (): Promise<DuckDBMaterializedResult> => this.#execute(parameters, () => this.#statement.run());
    return this.kind === 'SELECT' ? execute() : this.#host.writing(this.#sql, execute);
  }

  async whole(parameters: readonly TypedValue[]): Promise<RowStream> {
    return heldRows(await this.result(parameters));
  }

  async stream(parameters: readonly TypedValue[], repeatable: boolean): Promise<RowStream> {
    if (this.kind !== 'SELECT') return this.whole(parameters);
    const { calls, reproduce } = this.#host;
    const result = await this.#execute(parameters, () => this.#statement.stream());
    return streamedRows(result, calls, repeatable ? () => reproduce(this.#sql, parameters) : undefined);
  }

  close(): void {
    this.#closed = true;
    if (this.#busy) return;
    const { calls } = this.#host;
    if (calls.wasAbandoned) void calls.settled().then(() => this.#statement.destroySync());
    else this.#statement.destroySync();
  }

  async #execute<Result>(parameters: readonly TypedValue[], start: () => Promise<Result>): Promise<Result> {
    this.#busy = true;
    try {
      return await this.#host.calls.make(() => {
        bind(this.#statement, this.#numbers, parameters);
        return start();
      });
    } finally {
      this.#busy = false;
      if (this.#closed) this.close();
    }
  }
}
