/** `pg_type.typcategory`. */
export type TypeCategory = 'A' | 'B' | 'C' | 'D' | 'E' | 'I' | 'N' | 'P' | 'R' | 'S' | 'T' | 'U' | 'V' | 'X' | 'Z';

/** A PostgreSQL type, and how DuckDB holds its values. Compare types by `oid` or `name`, never by identity. */
export interface SqlType {
  /** `pg_type.typname`, such as `int4` or `_text`. */
  readonly name: string;
  readonly oid: number;
  readonly category: TypeCategory;
  /** `atttypmod`: -1 when there is none. */
  readonly typmod: number;
  /** The DuckDB type, as SQL. It varies within a type: a numeric may be any DECIMAL, HUGEINT or DOUBLE. */
  readonly storage: string;
  /** A numeric whose storage has more decimals than its values: trailing zeros are not shown. */
  readonly padded?: boolean;
  /** The decimals that every value of a padded numeric has, and shows even if they are zeros. */
  readonly leastScale?: number;
  /** An array's scalar type. */
  readonly element?: SqlType;
  /** How deeply an array's lists nest in DuckDB. */
  readonly dimensions?: number;
  /** An array that was cast from one of the catalog's vectors, and counts from 0 as they do. */
  readonly fromZero?: boolean;
  /** An enum's labels, in order. */
  readonly labels?: readonly string[];
  /** A record's fields, held as a STRUCT with these names. */
  readonly fields?: readonly Field[];
  /** Set for user-defined types only. */
  readonly schema?: string;
  readonly arrayOid?: number;
  /** How text sorts, where that was said. Its `name` is empty where operands disagree. */
  readonly collation?: { readonly name: string; readonly isExplicit?: boolean };
  /** Set where it was declared as a domain. All else is of the domain's base type, as which values are computed and sent. */
  readonly domain?: Domain;
}

export interface Domain {
  readonly oid: number;
  readonly name: string;
  readonly schema: string;
  readonly notNull: boolean;
  /** Each is DuckDB's SQL, with `$1` for the value. */
  readonly checks: readonly { readonly name: string; readonly sql: string }[];
  readonly defaultSql?: string;
  /** The domain that this one is made from, if any. */
  readonly base?: Domain;
}

export interface Field {
  readonly name: string;
  readonly type: SqlType;
}

export interface ResultColumn extends Field {
  /** The table column that this one shows unchanged. */
  readonly source?: { readonly tableOid: number; readonly columnNumber: number };
}

/**
 * One value outside a vector: a parameter, a constant, or an argument of a host function.
 * `int8` is a bigint; the smaller integers, `oid` and floats are numbers; `bytea` is bytes; an array is a list.
 * Every other type is a string, spelled so that DuckDB's cast to the type's storage reads it exactly.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | readonly Value[];

export interface TypedValue {
  readonly type: SqlType;
  readonly value: Value;
}

/** The session settings that shape how values are read and written. */
export interface FormatSettings {
  readonly timeZone: string;
  readonly dateStyle: 'ISO' | 'SQL' | 'Postgres' | 'German';
  readonly dateOrder: 'MDY' | 'DMY' | 'YMD';
  readonly intervalStyle: 'postgres' | 'postgres_verbose' | 'sql_standard' | 'iso_8601';
  readonly extraFloatDigits: number;
  readonly byteaOutput: 'hex' | 'escape';
  /** PostgreSQL's canonical name, such as `UTF8` or `LATIN1`. */
  readonly clientEncoding: string;
  /** What `now` and `today` stand for, in microseconds since 1970. Without it, the clock is read. */
  readonly transactionTime?: bigint;
}
