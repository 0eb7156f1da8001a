import {
  BIGINT,
  BLOB,
  BOOLEAN,
  blobValue,
  DOUBLE,
  type DuckDBPreparedStatement,
  type DuckDBType,
  type DuckDBValue,
  FLOAT,
  INTEGER,
  LIST,
  listValue,
  SMALLINT,
  UINTEGER,
  VARCHAR,
} from '@duckdb/node-api';
import { PgError } from '../pg/error.js';
import { isList } from '../types/codecs/contract.js';
import { storageText } from '../types/literal.js';
import type { TypedValue, Value } from '../types/sql-type.js';

const NATIVE: Readonly<Record<string, DuckDBType>> = {
  BOOLEAN,
  SMALLINT,
  INTEGER,
  UINTEGER,
  BIGINT,
  FLOAT,
  DOUBLE,
  BLOB,
};

/** The type in which values of a storage cross into DuckDB: their own, or else text that SQL then casts. */
export function transferType(storage: string): DuckDBType {
  return storage.endsWith('[]') ? LIST(transferType(storage.slice(0, -2))) : (NATIVE[storage] ?? VARCHAR);
}

export function transferValue(type: DuckDBType, value: Value): DuckDBValue {
  if (value === null) return null;
  if (isList(value))
    return listValue(value.map((item) => transferValue('valueType' in type ? type.valueType : type, item)));
  if (type === VARCHAR) return storageText(value);
  // A numeric that is held as a DOUBLE, such as NaN, has a text for its value.
  if (type === DOUBLE && typeof value === 'string') return Number(value);
  return value instanceof Uint8Array ? blobValue(value) : value;
}

/** For each of the statement's slots, the number of the parameter that fills it. */
export function parameterNumbers(statement: DuckDBPreparedStatement): number[] {
  return Array.from({ length: statement.parameterCount }, (_, slot) =>
    Number(statement.parameterName(slot + 1).replace(/^p/, '')),
  );
}

export function bind(
  statement: DuckDBPreparedStatement,
  numbers: readonly number[],
  parameters: readonly TypedValue[],
): void {
  for (const [slot, number] of numbers.entries()) {
    const parameter = parameters[number - 1];
    if (!parameter) throw new PgError('undefined_parameter', `there is no parameter $${number}`);
    const type = transferType(parameter.type.storage);
    statement.bindValue(slot + 1, transferValue(type, parameter.value), type);
  }
}
