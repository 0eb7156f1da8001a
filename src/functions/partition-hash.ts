/** The hash by which PostgreSQL picks a row's partition, so that a dump's rows fit theirs. */

import { SQL, type Sql } from '../sql/fragment.js';
import type { Expr } from '../translate/expr.js';
import { hostFunction, type Library } from '../translate/library.js';
import { fillTemplate } from '../translate/routines/emit.js';
import { T } from '../types/builtin.js';
import type { SqlType } from '../types/sql-type.js';
import { hashOf } from './lookup-hash.js';

const SEED = 0x7a5b22367996dcfdn;
const COMBINING = 0x49a0f4dd15e5a8e3n;

/** A bigint is folded into 32 bits, in a way that keeps the value of a smaller integer. */
function integerBytes(value: bigint): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(Number(BigInt.asUintN(32, value ^ (value < 0n ? ~(value >> 32n) : value >> 32n))));
  return bytes;
}

/** A key's first letter says whether an integer, hexadecimal digits or text follow. */
export function bytesOf(key: string): Buffer {
  if (key.startsWith('i')) return integerBytes(BigInt(key.slice(1)));
  return Buffer.from(key.slice(1), key.startsWith('x') ? 'hex' : 'utf8');
}

function remainderOf(keys: readonly (string | null)[], modulus: number): number {
  let hash = 0n;
  for (const key of keys)
    if (key !== null) hash ^= BigInt.asUintN(64, hashOf(bytesOf(key), SEED) + COMBINING + (hash << 54n) + (hash >> 7n));
  return Number(hash % BigInt(modulus));
}

const INTEGER_KEY = "'i' || CAST($1 AS BIGINT)";
/** PostgreSQL counts time from the year 2000. */
const MOMENT_KEY = "'i' || (epoch_us($1) - 946684800000000)";

const KEYS_BY_STORAGE: Readonly<Record<string, string>> = {
  BOOLEAN: INTEGER_KEY,
  SMALLINT: INTEGER_KEY,
  INTEGER: INTEGER_KEY,
  BIGINT: INTEGER_KEY,
  DATE: "'i' || ($1 - DATE '2000-01-01')",
  TIMESTAMP: MOMENT_KEY,
  TIMESTAMPTZ: MOMENT_KEY,
  UUID: "'x' || replace(CAST($1 AS VARCHAR), '-', '')",
  BLOB: "'x' || hex($1)",
};

/** Gives nothing for a type whose hash is not known here. */
export function hashKeyTemplate(type: SqlType): string | undefined {
  if (type.category !== 'S') return KEYS_BY_STORAGE[type.storage];
  return type.oid === T.citext.oid ? "'t' || lower($1)" : "'t' || $1";
}

export function remainderSql(values: readonly Expr[], modulus: number): Sql {
  const keys = values.map((value) => fillTemplate(hashKeyTemplate(value.type) ?? '', [value]));
  return SQL`duckgres_hash_remainder([${SQL.join(keys)}], ${modulus})`;
}

export const PARTITION_HASH: Library = {
  hostFunctions: [
    hostFunction(
      { name: 'duckgres_hash_remainder', parameters: ['VARCHAR[]', 'INTEGER'], returns: 'INTEGER' },
      (_, keys, modulus) => remainderOf(keys, modulus),
    ),
  ],
};
