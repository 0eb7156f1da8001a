import { createHash } from 'node:crypto';
import { TEMP_CATALOG } from '../engine/api.js';
import { quoteName } from '../pg/quote.js';
import type { Namespace, SchemaMember, SchemaObject } from './model.js';

/** Starts the names of the tables that a statement makes for its own use. */
export const SCRATCH_PREFIX = 'duckgres_scratch_';

/** The only column, in DuckDB, of a table that has none. */
export const FILLER_COLUMN = 'duckgres_filler';
/** Starts the names of the indexes that keep expressions unique. */
export const KEY_INDEX_PREFIX = 'duckgres_key_';

/** Stands in DuckDB's definition of a relation, so that a later one of the same name is not taken for it. */
export const markOf = ({ oid }: SchemaObject): string => `duckgres_oid_${oid}`;
export const MARK = /duckgres_oid_(\d+)/;

/** OIDs are counted up in a private database, drawn at random in a lake, and else follow from a name. */
export const OID_RANGES = { counted: 16384, drawn: 2 ** 28, derived: 2 ** 30, end: 2 ** 31 };
const PUBLIC_OID = 2200;

/** Even, like every object's: the odd number after it is for its row or array type. */
export function derivedOid(...names: readonly (string | number)[]): number {
  const hash = createHash('md5').update(JSON.stringify(names)).digest().readUInt32BE();
  return OID_RANGES.derived + 2 * (hash % (OID_RANGES.derived / 2));
}

/** A schema of DuckDB's, before any record is applied to it. */
export function plainNamespace(catalog: string, engineName: string, defaultCatalog: string): Namespace {
  const name = catalog === TEMP_CATALOG ? 'pg_temp' : engineName === 'main' ? 'public' : engineName;
  return {
    kind: 'schema',
    catalog,
    name,
    isNamedPublic: engineName === 'public' || undefined,
    oid: catalog === defaultCatalog && name === 'public' ? PUBLIC_OID : derivedOid(catalog, name),
  };
}

export const TEMP_NAMESPACE = plainNamespace(TEMP_CATALOG, 'main', '');

export function namespaceSql({ catalog, name, isNamedPublic }: Namespace): string {
  return `${quoteName(catalog)}.${quoteName((name === 'public' && !isNamedPublic) || catalog === TEMP_CATALOG ? 'main' : name)}`;
}

/** The part of an object that says where it is. */
export function placed(namespace: Namespace, name: string): Pick<SchemaMember, 'namespace' | 'name' | 'sql'> {
  return { namespace, name, sql: `${namespaceSql(namespace)}.${quoteName(name)}` };
}

export const catalogOf = (object: SchemaObject): string =>
  (object.kind === 'schema' ? object : object.namespace).catalog;
export const isTemporary = (object: SchemaObject): boolean => catalogOf(object) === TEMP_CATALOG;

/** The name that clients see. The `public` of a catalog other than the default goes by that catalog's name. */
export function visibleName({ catalog, name }: Namespace, defaultCatalog: string): string {
  if (catalog === defaultCatalog || catalog === TEMP_CATALOG) return name;
  return name === 'public' ? catalog : `${catalog}.${name}`;
}
