import type { Field, Value } from '../types/sql-type.js';
import type { Vector } from '../types/vector/vector.js';

interface HostScalars {
  BOOLEAN: boolean;
  INTEGER: number;
  UINTEGER: number;
  BIGINT: bigint;
  DOUBLE: number;
  VARCHAR: string;
  BLOB: Uint8Array;
}

type HostLists = { [Name in keyof HostScalars as `${Name}[]`]: readonly (HostScalars[Name] | null)[] };

/** The DuckDB types that a host function can take and give, and their values. */
export type HostValues = HostScalars & HostLists;
export type HostType = keyof HostValues;

/** A SQL function written in TypeScript. It runs on the tenant's thread, and may throw a PgError. */
export interface HostFunction<Context> {
  readonly name: string;
  readonly parameters: readonly HostType[];
  readonly returns: HostType;
  /** Called for every row, even one with the arguments of an earlier row, and never folded into a constant. Whatever reads its context must say so. */
  readonly volatile?: boolean;
  /** Otherwise a NULL argument gives NULL without a call. */
  readonly takesNulls?: boolean;
  /** Runs before the calls for a vector of rows, and can see the first argument of each. */
  beforeVector?(rowCount: number, firstArgument: (row: number) => Value): void;
  call(context: Context, ...args: Value[]): Value;
}

export type VectorStorage = 'VARCHAR' | 'INTEGER' | 'HUGEINT' | 'INTERVAL' | 'DECIMAL(38,0)';

/** One that takes and gives whole vectors, which is several times faster. Its arguments come in the types that the SQL gave them. */
export interface VectorFunction {
  readonly name: string;
  readonly argumentCount: number;
  /** So many of the first arguments are the same for all rows, and have only their first row. */
  readonly constantCount?: number;
  /**
   * DuckDB does not wait for this thread when it binds a call. So the first argument must be the connection's
   * `callerKey`. Any number of arguments may follow the counted ones.
   */
  readonly isUnbound?: boolean;
  /** It raises no error of the user's, so it need not know its connection, and DuckDB binds it without this thread too. */
  readonly cannotFail?: boolean;
  /** A type, or the fields of a STRUCT. */
  readonly returns: VectorStorage | Readonly<Record<string, VectorStorage>>;
  callVector(args: readonly Vector[], rowCount: number): Vector;
}

/**
 * A table function written in TypeScript, with constant text arguments. Rows are read anew at each execution.
 * A column comes as text unless it holds booleans, integers, floats or bytes, or lists of them.
 */
export interface HostTable<Context> {
  readonly name: string;
  readonly argumentCount: number;
  columns(context: Context, ...args: string[]): readonly Field[];
  rows(context: Context, ...args: string[]): readonly (readonly Value[])[];
}
