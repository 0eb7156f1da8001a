import {
  DuckDBArrayValue,
  DuckDBDecimalValue,
  DuckDBListValue,
  DuckDBStructValue,
  type DuckDBValue,
  DuckDBVariantValue,
  DuckDBVector,
} from '@duckdb/node-api';
import type duckdb from '@duckdb/node-bindings';
import { quoteJson } from '../../types/json/print.js';

function jsonOf(value: DuckDBValue): string {
  if (value instanceof DuckDBVariantValue) return jsonOf(value.value);
  if (value instanceof DuckDBListValue || value instanceof DuckDBArrayValue)
    return `[${value.items.map(jsonOf).join(',')}]`;
  if (value instanceof DuckDBStructValue) {
    return `{${Object.entries(value.entries).map(([key, member]) => `${quoteJson(key)}:${jsonOf(member)}`)}}`;
  }
  const exact = typeof value === 'bigint' || value instanceof DuckDBDecimalValue;
  const bare = exact || value === null || typeof value === 'boolean' || Number.isFinite(value);
  return bare ? String(value) : quoteJson(String(value));
}

/** A VARIANT's rows as JSON. Its layout is intricate and it is rare, so DuckDB's client library reads it. */
export function readVariants(vector: duckdb.Vector, count: number): (string | null)[] {
  return DuckDBVector.create(vector, count)
    .toArray()
    .map((value) => (value === null ? null : jsonOf(value)));
}
