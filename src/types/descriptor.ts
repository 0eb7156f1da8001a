import type { TypeCategory } from './sql-type.js';

/** Names a pair of text and binary formats in `codec.ts`. */
export type CodecName =
  | 'bit'
  | 'bool'
  | 'bpchar'
  | 'bytea'
  | 'char'
  | 'date'
  | 'float4'
  | 'float8'
  | 'geometry'
  | 'hstore'
  | 'inet'
  | 'int2'
  | 'int2vector'
  | 'int4'
  | 'int8'
  | 'interval'
  | 'json'
  | 'jsonb'
  | 'jsonpath'
  | 'ltree'
  | 'macaddr'
  | 'macaddr8'
  | 'money'
  | 'name'
  | 'numeric'
  | 'oid'
  | 'oidvector'
  | 'range'
  | 'record'
  | 'text'
  | 'tid'
  | 'time'
  | 'timestamp'
  | 'timestamptz'
  | 'timetz'
  | 'tsvector'
  | 'uuid'
  | 'varchar'
  | 'void'
  | 'xml';

/** Where a cast is applied without being asked for: anywhere, in an assignment, or nowhere. */
export type Coercion = 'implicit' | 'assignment' | 'explicit';

/** How a type behaves. Arrays, records and the user's types have none of these traits. */
export interface TypeTraits {
  /** `pg_type.typlen`. Without it, the length varies. */
  readonly length?: number;
  /** The standard's name for it. `%` is where the modifiers go. */
  readonly sqlName?: string;
  /** Without it, the type's values are plain text. */
  readonly codec?: CodecName;
  /** What may follow its name in parentheses. */
  readonly modifier?: 'characters' | 'bits' | 'seconds' | 'interval' | 'numeric';
  /** It wins when several types of its category would do. */
  readonly preferred?: boolean;
  /** Its casts to other types, by name. Those among numbers, among OIDs, and to and from text need no listing. */
  readonly casts?: Readonly<Partial<Record<Coercion, readonly string[]>>>;
  /** A number widens implicitly to those of a higher rank. */
  readonly rank?: number;
  /** The most decimal digits that an integer has. */
  readonly digits?: number;
  /** The bits of an integer or of a float's mantissa. */
  readonly binaryPrecision?: number;
  /** One of the catalog's vectors: a list of this type that counts from 0. */
  readonly vectorOf?: string;
  /** An OID, which is read and shown as a number or as the name of its object. */
  readonly objectId?: 'number' | 'name';
  /** It has no operators of its own, and uses those of `text`. */
  readonly usesTextOperators?: boolean;
  /** Held without its trailing spaces, which are put back on output. */
  readonly blankPadded?: boolean;
  /** It cannot be compared, sorted or grouped. */
  readonly unordered?: boolean;
  /** It sorts, but PostgreSQL has no `min` or `max` of it. */
  readonly lacksMinMax?: boolean;
  /** DuckDB would sort it otherwise. This function makes a key of its text. */
  readonly sortKey?: string;
  /** DuckDB tells some equal values apart. This template gives what they share, and without `sortKey` it also sorts. */
  readonly equalityKey?: string;
  /** A regular expression for the spellings that DuckDB's cast reads as PostgreSQL does, or refuses. The codec reads all others. */
  readonly plainInput?: string;
  /** A template for its text. Without it or `printedByCodec`, DuckDB's cast to VARCHAR gives that. */
  readonly output?: string;
  /** DuckDB prints it otherwise: always, or only outside the ISO style and before the year 1. */
  readonly printedByCodec?: 'always' | 'unless ISO';
  /** A range of the type of this name. */
  readonly rangeOf?: string;
  /** A multirange of the range type of this name. */
  readonly multirangeOf?: string;
  /** Few of its functions and operators exist here, so a missing one is unsupported, and not the user's mistake. */
  readonly isCarried?: boolean;
  /** It can be tested for equality, but PostgreSQL's order of it is not known here. */
  readonly lacksOrder?: boolean;
  /** What separates its values in an array's text, where that is not a comma. */
  readonly delimiter?: string;
  /** It exists once the extension of its name is created, and is in that extension's schema. */
  readonly isExtension?: boolean;
  /** Its values are JSON already. */
  readonly isJson?: boolean;
}

/** All that the server knows of a built-in type. Its functions and operators are rows in `functions/`. */
export interface TypeDescriptor extends TypeTraits {
  readonly oid: number;
  readonly arrayOid: number;
  readonly category: TypeCategory;
  /** The DuckDB type that holds it. */
  readonly storage: string;
}
