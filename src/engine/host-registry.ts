import {
  ANY,
  DuckDBDataChunk,
  DuckDBScalarFunction,
  DuckDBScalarFunctionInfo,
  DuckDBTableFunction,
  type DuckDBType,
  SQLNULL,
  VARCHAR,
} from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import type { Value } from '../types/sql-type.js';
import { valueReader } from '../types/vector/values.js';
import { transferType } from './bind.js';
import type { HostFunction, HostTable, VectorFunction } from './host-function.js';
import { STEADY_ERROR } from './raise.js';
import { readArguments, resultTypeOf, writeVector } from './vector-function.js';
import { readValues, writeValues } from './vectors/host-values.js';
import { readChunk } from './vectors/read.js';

/** Runs `work` for the connection that called, known by its id or its `callerKey`, and keeps what it throws for that connection. */
export type OnBehalf<Context> = (caller: number | string, work: (context: Context) => void) => void;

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

interface Callable<Context> {
  readonly parameterTypes: readonly DuckDBType[];
  readonly returnType: DuckDBType;
  readonly volatile?: boolean;
  evaluate(context: Context, input: DuckDBDataChunk, output: duckdb.Vector): void;
}

const byVectors = (host: VectorFunction): Callable<unknown> => ({
  parameterTypes: Array.from({ length: host.argumentCount }, () => ANY),
  returnType: resultTypeOf(host),
  evaluate(_, input, output) {
    const { rowCount } = input;
    if (rowCount > 0) writeVector(output, host.callVector(readArguments(host, input), rowCount), rowCount);
  },
});

type Declaration = Omit<Parameters<typeof DuckDBScalarFunction.create>[0], 'mainFunction'>;

/** The client's own callback hides the result's vector behind an object that takes one value at a time. */
function withCallback(declaration: Declaration, callback: duckdb.ScalarFunctionMainFunction): DuckDBScalarFunction {
  const created = DuckDBScalarFunction.create({ ...declaration, specialHandling: true, mainFunction: () => {} });
  duckdb.scalar_function_set_function(created.scalar_function, callback);
  return created;
}

function unboundFunction(host: VectorFunction, onBehalf: OnBehalf<unknown>): DuckDBScalarFunction {
  const parameterTypes = Array.from({ length: host.argumentCount }, () => VARCHAR);
  const declaration = { name: host.name, parameterTypes, varArgsType: ANY, returnType: resultTypeOf(host) };
  return withCallback(declaration, (_, handle, output) => {
    const input = new DuckDBDataChunk(handle);
    const { rowCount } = input;
    if (rowCount === 0) return;
    const args = readArguments(host, input);
    const callerKey = args[0] && valueReader(args[0])(0);
    onBehalf(String(callerKey), () => writeVector(output, host.callVector(args, rowCount), rowCount));
  });
}

function infallibleFunction(host: VectorFunction): DuckDBScalarFunction {
  const { evaluate, ...declaration } = byVectors(host);
  return withCallback({ name: host.name, ...declaration }, (_, input, output) =>
    evaluate(undefined, new DuckDBDataChunk(input), output),
  );
}

/** So many rows show whether a column repeats its values often enough. */
const TRIAL_ROWS = 256;

/** The one argument that differs from row to row, if there is just one. */
function onlyVarying(columns: readonly (readonly Value[])[]): readonly Value[] | undefined {
  const [only, another] = columns.filter((column) => column.some((value) => value !== column[0]));
  return another ? undefined : only;
}

function byValues<Context>(host: HostFunction<Context>): Callable<Context> {
  const parameterTypes = host.parameters.map(transferType);
  const returnType = transferType(host.returns);
  const evaluate = (context: Context, input: DuckDBDataChunk, output: duckdb.Vector): void => {
    const { rowCount, vectors } = readChunk(input, parameterTypes);
    const columns = vectors.map((vector) => readValues(vector, rowCount));
    host.beforeVector?.(rowCount, (row) => columns[0]?.[row] ?? null);
    const results = new Array<Value>(rowCount);
    const args = new Array<Value>(columns.length);
    // A map takes the two zeros of a float for one.
    let keys = host.volatile || host.parameters.includes('DOUBLE') ? undefined : onlyVarying(columns);
    const known = new Map<Value | undefined, Value>();
    for (let row = 0; row < rowCount; row++) {
      if (row === TRIAL_ROWS && 4 * known.size > 3 * TRIAL_ROWS) keys = undefined;
      const earlier = keys && known.get(keys[row]);
      if (earlier !== undefined) {
        results[row] = earlier;
        continue;
      }
      let hasNull = false;
      for (let place = 0; place < args.length; place++) {
        const value = columns[place]?.[row] ?? null;
        args[place] = value;
        hasNull ||= value === null;
      }
      const result = hasNull && !host.takesNulls ? null : host.call(context, ...args);
      results[row] = result;
      if (keys) known.set(keys[row], result);
    }
    writeValues(output, returnType, results);
  };
  return { parameterTypes, returnType, volatile: host.volatile, evaluate };
}

export function scalarFunction<Context>(
  host: HostFunction<Context> | VectorFunction,
  onBehalf: OnBehalf<Context>,
): DuckDBScalarFunction {
  if ('callVector' in host && host.isUnbound) return unboundFunction(host, onBehalf);
  if ('callVector' in host && host.cannotFail) return infallibleFunction(host);
  const { evaluate, ...declaration } = 'callVector' in host ? byVectors(host) : byValues(host);
  const bindFunction: Declaration['bindFunction'] = (info) =>
    info.setBindData(new Caller(info.clientContext.connectionId));
  return withCallback({ name: host.name, ...declaration, bindFunction }, (handle, input, output) => {
    const info = new DuckDBScalarFunctionInfo(handle);
    onBehalf(carried(info.bindData, Caller).connectionId, (context) =>
      evaluate(context, new DuckDBDataChunk(input), output),
    );
  });
}

/** Its NULL type fits into any CASE. DuckDB also tries it on a constant as it plans, so no connection keeps the error. */
export function steadyErrorFunction(): DuckDBScalarFunction {
  return withCallback({ name: STEADY_ERROR, parameterTypes: [VARCHAR], returnType: SQLNULL }, (handle, input) =>
    duckdb.scalar_function_set_error(handle, String(new DuckDBDataChunk(input).getColumnVector(0).getItem(0))),
  );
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
          const values = rows.map((row) => row[index] ?? null);
          writeValues(duckdb.data_chunk_get_vector(output.chunk, position), type, values);
        }
      });
    },
  });
}
