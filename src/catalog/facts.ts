/** Names, types and OIDs of PostgreSQL 15's own catalog. scripts/record-catalog.mjs writes the files. */

import fs from 'node:fs';
import { arrayOf, builtinNamed, T } from '../types/builtin.js';
import type { Field, SqlType, Value } from '../types/sql-type.js';

/** A catalog row. A column that it leaves out is NULL, or zero, false or empty where it cannot be NULL. */
export type Row = Readonly<Record<string, Value | undefined>>;

export const OIDS = {
  catalog: 11,
  informationSchema: 13_000,
  owner: 10,
  databaseOwner: 6171,
  /** Tools hide a database with a lower OID as the system's own. */
  database: 16_384,
  heap: 2,
  btree: 403,
  defaultCollation: 100,
  sql: 14,
  plpgsql: 13_504,
  internal: 12,
};

export const SYSTEM_NAMESPACES: Readonly<Record<string, number>> = {
  pg_catalog: OIDS.catalog,
  information_schema: OIDS.informationSchema,
};

export const ACCESS_METHODS: Readonly<Record<string, number>> = {
  heap: OIDS.heap,
  btree: OIDS.btree,
  hash: 405,
  gist: 783,
  gin: 2742,
  spgist: 4000,
  brin: 3580,
};

/** Reads the file when it is first needed. */
function facts<Item>(name: string, item: (cells: string[]) => Item): () => readonly Item[] {
  let items: Item[] | undefined;
  return () => {
    items ??= fs
      .readFileSync(new URL(`facts/${name}.tsv`, import.meta.url), 'utf8')
      .split('\n')
      .filter(Boolean)
      .map((line) => item(line.split('\t')));
    return items;
  };
}

export interface SystemTable {
  readonly oid: number;
  readonly schema: string;
  readonly name: string;
  readonly kind: string;
  readonly columns: readonly (Field & { readonly notNull: boolean })[];
}

const columnType = (name: string): SqlType =>
  builtinNamed(name) ?? (name.startsWith('_') || name === 'anyarray' ? arrayOf(T.text) : T.text);

export const systemTables = facts(
  'relations',
  ([oid, schema = '', name = '', kind = '', columns = '']): SystemTable => ({
    oid: Number(oid),
    schema,
    name,
    kind,
    columns: columns.split(',').map((column) => {
      const [columnName = '', type = ''] = column.replace('!', '').split(' ');
      return { name: columnName, type: columnType(type), notNull: column.endsWith('!') };
    }),
  }),
);

export const classOid = (name: string): number => systemTables().find((table) => table.name === name)?.oid ?? 0;

const TYPE_COLUMNS = `oid typname typlen typbyval typtype typcategory typispreferred typdelim typelem typarray typalign
  typstorage typcollation typinput typoutput typreceive typsend typmodin typmodout typsubscript display`.split(/\s+/);

export const builtinTypeRows = facts('types', (cells): Row => {
  const value = (name: string, cell = ''): Value =>
    name === 'typbyval' || name === 'typispreferred' ? cell === 't' : /^-?\d+$/.test(cell) ? Number(cell) : cell;
  return Object.fromEntries(TYPE_COLUMNS.map((name, index) => [name, value(name, cells[index])]));
});

/** The functions that `pg_type` names for its types' input and output. */
export const typeHandlers = facts('handlers', ([oid, name = '', returns, args = '']) => ({
  oid: Number(oid),
  name,
  returns: Number(returns),
  args: args.split(' ').map(Number),
}));

export const operatorClasses = facts('opclasses', ([oid, name = '', family, type, method, isDefault]) => ({
  method: Number(method),
  isDefault: isDefault === 't',
  oid: Number(oid),
  name,
  family: Number(family),
  type: Number(type),
}));

export const zoneNames = facts('zones', ([name = '']) => name);

export const keywords = facts('keywords', ([word = '', category = '', bare]) => ({
  word,
  category,
  isBareLabel: bare === 't',
}));

/** Drivers that load `pg_type` look up the element of each range type. */
export const rangeRows = facts(
  'ranges',
  ([type, element, multirange]): Row => ({
    rngtypid: Number(type),
    rngsubtype: Number(element),
    rngmultitypid: Number(multirange),
  }),
);
