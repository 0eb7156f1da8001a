/** Reads what DuckDB has, and lays our records over it. */

import { type Connection, HIDDEN_SCHEMA } from '../engine/api.js';
import { quoteName, quoteText } from '../pg/quote.js';
import { isList } from '../types/codecs/contract.js';
import type { Value } from '../types/sql-type.js';
import { typeOfStorage } from '../types/storage.js';
import type { StoreLookup } from './catalog-store.js';
import type { Column, Constraint, Index, Namespace, Relation, SchemaObject } from './model.js';
import { derivedOid, FILLER_COLUMN, KEY_INDEX_PREFIX, MARK, placed, plainNamespace, SCRATCH_PREFIX } from './names.js';
import { nativeSequence, SEQUENCE_FACTS } from './native-sequences.js';
import { type Found, reconcile } from './reconcile.js';

const text = (value: Value | undefined): string | undefined => (typeof value === 'string' ? value : undefined);

export function keyIndex({ oid, name, columns, enforced }: Constraint): Index {
  const keys = columns.map((column) => ({
    column,
    descending: false,
    nullsFirst: false,
    expression: { source: quoteName(column), sql: quoteName(column) },
  }));
  return { oid: oid + 1, name, method: 'btree', unique: true, unenforced: !enforced, keys, constraint: oid };
}

function columnOf([, , name, number, storage, nullable, fallback, comment]: readonly Value[]): Column {
  const sql = text(fallback);
  const type = typeOfStorage(String(storage));
  return {
    name: String(name),
    number: Number(number),
    type,
    notNull: !nullable,
    comment: text(comment),
    default: sql && sql !== 'NULL' ? { source: sql, sql } : undefined,
  };
}

function constraintOf(table: string, oid: number, [, , kind, names = null, check]: readonly Value[]): Constraint {
  const columns = isList(names) ? names.map(String) : [];
  const suffix = kind === 'PRIMARY KEY' ? ['pkey'] : [...columns, kind === 'CHECK' ? 'check' : 'key'];
  const base = {
    oid: derivedOid(oid, String(kind), ...columns, String(check)),
    name: [table, ...suffix].join('_'),
    columns,
    enforced: true,
    deferrable: false,
    initiallyDeferred: false,
  };
  if (kind === 'CHECK')
    return { ...base, kind: 'check', native: true, expression: { source: String(check), sql: String(check) } };
  return { ...base, kind: kind === 'UNIQUE' ? 'unique' : 'primary' };
}

/** `sql` is the index's whole definition. Only keys that are plain columns can be told apart in it. */
function indexOf(oid: number, columns: readonly Column[], [, , name, unique, sql]: readonly Value[]): Index {
  const list = / ON (?:"[^"]*"|[^(])*\((.*)\);$/s.exec(String(sql))?.[1] ?? '';
  const keys = (list.match(/(?:'[^']*'|"[^"]*"|\(.*\)|[^,])+/gs) ?? []).map((piece) => {
    const key = piece.trim();
    const column = columns.find((candidate) => [candidate.name, quoteName(candidate.name)].includes(key))?.name;
    const expression = { source: key, sql: column === undefined ? key : quoteName(column) };
    return { column, descending: false, nullsFirst: false, expression };
  });
  return {
    oid: derivedOid(oid, String(name)),
    name: String(name),
    method: 'btree',
    unique: unique === true,
    native: true,
    keys,
  };
}

const GENERATED = ' GENERATED ALWAYS AS(';

/** DuckDB lists a generated column's expression as its default. Only the table's definition tells the two apart. */
function isVirtual([, , name, , type]: readonly Value[], tableSql: Value | undefined): boolean {
  if (typeof tableSql !== 'string' || !tableSql.includes(GENERATED)) return false;
  const syntax = tableSql.replace(/("[^"]*")|'[^']*'/g, '$1');
  return [String(name), quoteName(String(name))].some((spelled) =>
    ['(', ', '].some((before) => syntax.includes(`${before}${spelled} ${type}${GENERATED}`)),
  );
}

function byRelation(rows: readonly Value[][]): Map<string, Value[][]> {
  const groups = new Map<string, Value[][]>();
  for (const row of rows) {
    const key = JSON.stringify(row.slice(0, 2));
    groups
      .set(key, groups.get(key) ?? [])
      .get(key)
      ?.push(row);
  }
  return groups;
}

export type RecordReader = (catalog: string, namespaces: readonly Namespace[]) => Promise<readonly SchemaObject[]>;

/** The objects of all catalogs. DuckDB lists every catalog for each question, so each is asked once. */
export async function inspect(
  connection: Connection,
  defaultCatalog: string,
  storeOf: StoreLookup,
  readRecords: RecordReader,
): Promise<SchemaObject[]> {
  const hidden = `schema_name NOT IN (${quoteText(HIDDEN_SCHEMA)}, 'pg_catalog', 'information_schema') AND database_name <> 'system'`;
  const list = (columns: string, source: string): Promise<Value[][]> =>
    connection.rows(`SELECT database_name, schema_name, ${columns} FROM ${source} AND ${hidden}`);
  const schemas = await list('1', 'duckdb_schemas() WHERE true');
  const columns = await list(
    'table_name, column_name, column_index, data_type, is_nullable, column_default, comment',
    'duckdb_columns() WHERE NOT internal',
  );
  const views = await list('view_name, sql, comment', 'duckdb_views() WHERE NOT internal');
  const catalogs = [...new Set(schemas.map(([name]) => String(name)))];
  const tables = catalogs.every((catalog) => storeOf(catalog).listsTablesCheaply)
    ? await list(
        `table_name, CASE WHEN contains(sql, '${GENERATED}') THEN sql END, comment`,
        'duckdb_tables() WHERE NOT internal',
      )
    : [];
  const indexes = await list(
    'table_name, index_name, is_unique, sql',
    `duckdb_indexes() WHERE NOT starts_with(index_name, '${KEY_INDEX_PREFIX}')`,
  );
  const constraints = await list(
    'table_name, constraint_type, constraint_column_names, expression',
    "duckdb_constraints() WHERE constraint_type IN ('PRIMARY KEY', 'UNIQUE', 'CHECK')",
  );
  const sequences = await list(SEQUENCE_FACTS, 'duckdb_sequences() WHERE true');

  const objects: SchemaObject[] = [];
  for (const catalog of catalogs) {
    const store = storeOf(catalog);
    const own = (rows: readonly Value[][]): Map<string, Value[][]> =>
      byRelation(rows.filter(([name]) => name === catalog).map((row) => row.slice(1)));
    const namespaceOf = (name: Value | undefined): Namespace => plainNamespace(catalog, String(name), defaultCatalog);
    const namespaces = schemas.filter(([name]) => name === catalog).map(([, name]) => namespaceOf(name));
    const [viewRows, tableRows, constraintRows, indexRows] = [own(views), own(tables), own(constraints), own(indexes)];
    const found = [...own(columns)].map(([key, rows]): Found => {
      const [schema, name] = rows[0] ?? [];
      const [, , sql, comment] = (viewRows.get(key) ?? tableRows.get(key))?.[0] ?? [];
      const place = placed(namespaceOf(schema), String(name));
      const oid = derivedOid(place.sql);
      const query = viewRows.has(key) ? text(sql)?.replace(/^(?:"[^"]*"|[^"])*? AS |;$/gs, '') : undefined;
      const declared = (constraintRows.get(key) ?? [])
        .filter(([, , , , check]) => store.hasNativeConstraints && !MARK.test(String(check)))
        .map((row) => constraintOf(place.name, oid, row));
      const shown = rows
        .map((row) => ({ ...columnOf(row), ...(isVirtual(row, sql) && { virtual: true }) }))
        .filter((column) => column.name !== FILLER_COLUMN);
      const relation: Relation = {
        ...place,
        oid,
        kind: viewRows.has(key) ? 'view' : 'table',
        comment: text(comment),
        columns: shown,
        constraints: declared,
        indexes: [
          ...declared.filter(({ kind }) => kind !== 'check').map(keyIndex),
          ...(indexRows.get(key) ?? []).map((row) => indexOf(oid, shown, row)),
        ],
        definition: query === undefined ? undefined : { source: query, sql: query },
        dependsOn: [],
      };
      return { relation, mark: Number(MARK.exec(String(sql ?? constraintRows.get(key)))?.[1]) };
    });
    const lasting = found.filter(({ relation }) => !relation.name.startsWith(SCRATCH_PREFIX));
    const recorded = reconcile(lasting, await readRecords(catalog, namespaces), store);
    // A record of a schema has its own OID.
    const homeOf = (plain: Namespace): Namespace =>
      recorded.find((one): one is Namespace => one.kind === 'schema' && one.name === plain.name) ?? plain;
    const natives = sequences
      .filter(([name]) => name === catalog)
      .map(([, schema, ...facts]) => nativeSequence(homeOf(namespaceOf(schema)), facts))
      .filter(({ sql }) => !recorded.some((one) => one.kind !== 'schema' && one.sql === sql));
    objects.push(...namespaces, ...recorded, ...natives);
  }
  return objects;
}
