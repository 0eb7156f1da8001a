import {
  type DuckDBDataChunk,
  DuckDBScalarFunction,
  DuckDBTableFunction,
  type DuckDBType,
  type DuckDBVector,
  VARCHAR,
} from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import type { Value } from '../types/sql-type.js';
import { valueReader } from '../types/vector/values.js';
import { transferType, transferValue } from './bind.js';
import type { HostFunction, HostTable } from './host-function.js';
import { readChunk } from './vectors/read.js';

/** Runs `work` for the connection that called, and keeps what it throws for that connection. */
export type OnBehalf<Context> = (connectionId: number, work: (context: Context) => void) => void;

/** What DuckDB carries from a call's binding to its execution. */
class Caller {
  readonly connectionId: number;
  readonly args: readonly string[];

  constructor(connectionId: number, args: readonly string[] = []) {
    this.connectionId = connectionId;
    this.args = args;
  }
}

class Scan {
  readonly wanted: readonly number[];
  rows: readonly (readonly Value[])[] | undefined;
  next = 0;

  constructor(wanted: readonly number[]) {
    this.wanted = wanted;
  }
}

function carried<Data>(data: unknown, kind: new (...args: never[]) => Data): Data {
  if (data instanceof kind) return data;
  throw new TypeError('DuckDB called a host function without its data');
}

function fill(vector: DuckDBVector, type: DuckDBType, count: number, value: (row: number) => Value): void {
  for (let row = 0; row < count; row++) vector.setItem(row, transferValue(type, value(row)));
  vector.flush();
}

export function scalarFunction<Context>(
  host: HostFunction<Context>,
  onBehalf: OnBehalf<Context>,
): DuckDBScalarFunction {
  const parameterTypes = host.parameters.map(transferType);
  const returnType = transferType(host.returns);
  const evaluate = (context: Context, input: DuckDBDataChunk, output: DuckDBVector): void => {
    const readers = readChunk(input, parameterTypes).vectors.map((vector) => valueReader(vector));
    if (readers[0]) host.beforeVector?.(input.rowCount, readers[0]);
    fill(output, returnType, input.rowCount, (row) => {
      const args = readers.map((read) => read(row));
      return host.takesNulls || !args.includes(null) ? host.call(context, ...args) : null;
    });
  };
  return DuckDBScalarFunction.create({
    name: host.name,
    parameterTypes,
    returnType,
    volatile: host.volatile,
    specialHandling: true,
    bindFunction: (info) => info.setBindData(new Caller(info.clientContext.connectionId)),
    mainFunction: (info, input, output) =>
      onBehalf(carried(info.bindData, Caller).connectionId, (context) => evaluate(context, input, output)),
  });
}

export function tableFunction<Context>(host: HostTable<Context>, onBehalf: OnBehalf<Context>): DuckDBTableFunction {
  return DuckDBTableFunction.create({
    name: host.name,
    parameterTypes: Array.from({ length: host.argumentCount }, () => VARCHAR),
    supportsProjectionPushdown: true,
    bindFunction(info) {
      const args = Array.from({ length: host.argumentCount }, (_, index) => String(info.getParameter(index)));
      const caller = new Caller(info.clientContext.connectionId, args);
      info.setBindData(caller);
      onBehalf(caller.connectionId, (context) => {
        for (const { name, type } of host.columns(context, ...args))
          info.addResultColumn(name, transferType(type.storage));
        info.setCardinality(host.rows(context, ...args).length, false);
      });
    },
    initFunction: (info) => info.setInitData(new Scan(info.getColumnIndexes())),
    mainFunction(info, output) {
      const { connectionId, args } = carried(info.bindData, Caller);
      const scan = carried(info.initData, Scan);
      onBehalf(connectionId, (context) => {
        scan.rows ??= host.rows(context, ...args);
        const rows = scan.rows.slice(scan.next, scan.next + duckdb.vector_size());
        const columns = host.columns(context, ...args);
        scan.next += rows.length;
        output.rowCount = rows.length;
        for (const [position, index] of scan.wanted.entries()) {
          const type = transferType(columns[index]?.type.storage ?? '');
          fill(output.getColumnVector(position), type, rows.length, (row) => rows[row]?.[index] ?? null);
        }
      });
    },
  });
}
