import { quoteName } from '../pg/quote.js';
import { arrayOf, T } from './builtin.js';
import { withModifiers } from './modifiers.js';
import { numericIn } from './numeric-type.js';
import type { Field, SqlType } from './sql-type.js';

/** The types that are PostgreSQL's own, storage and all. */
const NATIVE: readonly SqlType[] = [
  ...[T.bool, T.int2, T.int4, T.int8, T.float4, T.float8, T.text, T.bytea, T.json, T.uuid, T.varbit],
  ...[T.date, T.time, T.timetz, T.timestamp, T.timestamptz, T.interval],
];

/** DuckDB's other types, under the nearest PostgreSQL type that holds all their values. */
const NEAREST: Readonly<Record<string, SqlType>> = {
  TINYINT: T.int2,
  UTINYINT: T.int2,
  USMALLINT: T.int4,
  UINTEGER: T.int8,
  UBIGINT: numericIn(''),
  HUGEINT: numericIn(''),
  UHUGEINT: numericIn(''),
  BIGNUM: numericIn(''),
  TIMESTAMP_S: T.timestamp,
  TIMESTAMP_MS: T.timestamp,
  TIMESTAMP_NS: T.timestamp,
  TIME_NS: T.time,
  GEOMETRY: T.bytea,
  STRUCT: T.json,
  MAP: T.json,
  UNION: T.json,
  VARIANT: T.json,
};

const BY_STORAGE = new Map<string, SqlType>([
  ...NATIVE.map((type) => [type.storage, type] as const),
  ['TIMESTAMP WITH TIME ZONE', T.timestamptz],
  ['TIME WITH TIME ZONE', T.timetz],
  ['"NULL"', T.text],
]);

export function listOfStorage(member: SqlType, storage = `${member.storage}[]`): SqlType {
  return { ...arrayOf(member.element ?? member, (member.dimensions ?? 0) + 1), storage };
}

/** The names of a record's fields in its STRUCT, which allows none twice, whatever its case. */
export function memberNames(fields: readonly Field[]): string[] {
  const taken = new Set<string>();
  return fields.map(({ name }, index) => {
    const own = taken.has(name.toLowerCase()) ? `${name}:${index}` : name;
    taken.add(name.toLowerCase());
    return own;
  });
}

export function recordOf(fields: readonly Field[]): SqlType {
  const members = memberNames(fields).map((name, index) => `${quoteName(name)} ${fields[index]?.type.storage}`);
  return { ...T.record, fields, storage: `STRUCT(${members.join(', ')})` };
}

/** The PostgreSQL type that stands for a DuckDB type, spelled as `duckdb_columns()` spells it. */
export function typeOfStorage(storage: string): SqlType {
  const native = BY_STORAGE.get(storage);
  if (native) return native;
  const brackets = storage.endsWith(']') ? storage.lastIndexOf('[') : -1;
  if (brackets > 0) {
    const member = typeOfStorage(storage.slice(0, brackets));
    return listOfStorage(member, member.storage + storage.slice(brackets));
  }
  const [name = '', ...modifiers] = storage.split(/[(,)]/, 3);
  if (name === 'DECIMAL') return withModifiers(T.numeric, modifiers.map(Number));
  return { ...(NEAREST[name] ?? T.text), storage };
}
