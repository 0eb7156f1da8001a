/** Reads what DuckDB has, and lays our records over it. */

import { type Connection, LAKE_CATALOG } from '../engine/api.js';
import { quoteName, quoteText } from '../pg/quote.js';
import { isList } from '../types/codecs/contract.js';
import type { Value } from '../types/sql-type.js';
import { typeOfStorage } from '../types/storage.js';
import type { Column, Constraint, Index, Namespace, Relation, SchemaObject } from './model.js';
import { derivedOid, HIDDEN_SCHEMA, placed, plainNamespace, SCRATCH_PREFIX } from './names.js';
import { isRelation } from './snapshot.js';

const text = (value: Value | undefined): string | undefined => (typeof value === 'string' ? value : undefined);
const plain = (storage: string): string => typeOfStorage(storage).storage.replace(/[" ]/g, '');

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

/** A record counts only as far as it still describes the relation, which DuckDB's dialect may have altered. */
function reconciled(actual: Relation, record: Relation | undefined): Relation {
  if (!record || (record.kind === 'view') !== (actual.kind === 'view')) return actual;
  let highest = Math.max(0, ...record.columns.map(({ number }) => number));
  const columns = actual.columns.map((column) => {
    const recorded = record.columns.find(({ name }) => name === column.name);
    if (!recorded) return { ...column, number: ++highest };
    return record.kind === 'view' || plain(recorded.type.storage) === plain(column.type.storage)
      ? recorded
      : { ...column, number: recorded.number };
  });
  const exists = (name: string | undefined): boolean =>
    name === undefined || columns.some((column) => column.name === name);
  return {
    ...record,
    columns,
    constraints: record.constraints.filter((constraint) => constraint.columns.every(exists)),
    indexes: record.indexes.filter(({ keys }) => keys.every(({ column }) => exists(column))),
  };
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
  const views = await list('view_name, sql', 'duckdb_views() WHERE NOT internal');
  const constraints = await list(
    'table_name, constraint_type, constraint_column_names, expression',
    "duckdb_constraints() WHERE constraint_type IN ('PRIMARY KEY', 'UNIQUE', 'CHECK')",
  );

  const objects: SchemaObject[] = [];
  for (const catalog of new Set(schemas.map(([name]) => String(name)))) {
    const own = (rows: readonly Value[][]): Map<string, Value[][]> =>
      byRelation(rows.filter(([name]) => name === catalog).map((row) => row.slice(1)));
    const namespaceOf = (name: Value | undefined): Namespace => plainNamespace(catalog, String(name), defaultCatalog);
    const namespaces = schemas.filter(([name]) => name === catalog).map(([, name]) => namespaceOf(name));
    const records = await readRecords(catalog, namespaces);
    const recorded = new Map(records.filter(isRelation).map((record) => [record.sql, record]));
    const [viewRows, constraintRows] = [own(views), own(constraints)];
    objects.push(...namespaces, ...records.filter((record) => !isRelation(record)));
    for (const [key, rows] of own(columns)) {
      const [schema, table] = rows[0] ?? [];
      const place = placed(namespaceOf(schema), String(table));
      if (place.name.startsWith(SCRATCH_PREFIX)) continue;
      const oid = derivedOid(place.sql);
      const query = text(viewRows.get(key)?.[0]?.[2])?.replace(/^.*? AS |;$/gs, '');
      const declared =
        catalog === LAKE_CATALOG
          ? []
          : (constraintRows.get(key) ?? []).map((row) => constraintOf(place.name, oid, row));
      const actual: Relation = {
        ...place,
        oid,
        kind: viewRows.has(key) ? 'view' : 'table',
        columns: rows.map(columnOf),
        constraints: declared,
        indexes: declared.filter(({ kind }) => kind !== 'check').map(keyIndex),
        definition: query === undefined ? undefined : { source: query, sql: query },
        dependsOn: [],
      };
      objects.push(reconciled(actual, recorded.get(place.sql)));
    }
  }
  return objects;
}
