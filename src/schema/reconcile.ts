/** A record counts only as far as it still describes what DuckDB has, which another dialect or program may change. */

import { withScalars } from '../types/nested-storage.js';
import { typeOfStorage } from '../types/storage.js';
import type { CatalogStore } from './catalog-store.js';
import type { Column, Relation, SchemaObject } from './model.js';
import { derivedOid, OID_RANGES, placed } from './names.js';
import { isRelation } from './snapshot.js';
import { storedType } from './stored-columns.js';

export interface Found {
  /** As DuckDB describes it. */
  readonly relation: Relation;
  /** The OID in its definition; NaN where there is none. */
  readonly mark: number;
}

const plain = (column: Column): string =>
  withScalars(storedType(column), (scalar) => typeOfStorage(scalar).storage).replace(/[" ]/g, '');

const isHeldAsView = ({ kind, partitionOf }: Relation): boolean => kind === 'view' || partitionOf !== undefined;

/** Another program's relation was made without a mark, and so is every table of some stores. */
const isKnownByName = (record: Relation, store: CatalogStore): boolean =>
  record.oid >= OID_RANGES.derived || (!store.marksTables && !isHeldAsView(record));

function merged(actual: Relation, record: Relation, store: CatalogStore): Relation {
  if (isHeldAsView(record) !== (actual.kind === 'view')) return actual;
  const place = placed(actual.namespace, actual.name);
  if (actual.kind === 'view' && (record.partitionOf || !isKnownByName(record, store))) return { ...record, ...place };
  let highest = Math.max(record.droppedUpTo ?? 0, ...record.columns.map(({ number }) => number));
  const columns = actual.columns.map((column) => {
    const recorded = record.columns.find(({ name }) => name === column.name);
    if (!recorded || plain(recorded) !== plain(column)) return { ...column, number: recorded?.number ?? ++highest };
    return { ...recorded, notNull: column.notNull };
  });
  const exists = (name: string | undefined): boolean =>
    name === undefined || columns.some((column) => column.name === name);
  const indexes = record.indexes.filter(({ keys, native }) => !native && keys.every(({ column }) => exists(column)));
  return {
    ...record,
    ...place,
    columns,
    // A view that is known by its name may have been replaced since.
    definition: actual.definition ?? record.definition,
    constraints: record.constraints.filter((constraint) => constraint.columns.every(exists)),
    indexes: [...indexes, ...actual.indexes.filter(({ native }) => native)],
  };
}

/** The objects of one catalog. Of two records for a name, the later counts. */
export function reconcile(
  found: readonly Found[],
  records: readonly SchemaObject[],
  store: CatalogStore,
): SchemaObject[] {
  const recorded = records.filter(isRelation);
  const byOid = new Map(recorded.map((record) => [record.oid, record]));
  const byName = new Map(
    recorded.filter((record) => isKnownByName(record, store)).map((record) => [record.sql, record]),
  );
  const relations = found.map(({ relation, mark }) => {
    const record = byOid.get(mark) ?? byName.get(relation.sql);
    if (record) return merged(relation, record, store);
    // A renamed relation keeps the OID that its first name gave it.
    return byOid.has(relation.oid) ? { ...relation, oid: derivedOid(relation.oid) } : relation;
  });
  const oids = new Set(relations.map(({ oid }) => oid));
  const withoutDanglingKeys = (relation: Relation): Relation => ({
    ...relation,
    constraints: relation.constraints.filter((key) => key.kind !== 'foreign' || oids.has(key.referencedTable)),
  });
  const isOrphan = (record: SchemaObject): boolean =>
    record.kind === 'sequence' && record.ownedBy !== undefined && !oids.has(record.ownedBy.table);
  return [
    ...relations
      .map(withoutDanglingKeys)
      .map((relation) => (relation.kind !== 'view' && store.adoptTable?.(relation)) || relation),
    ...records.filter((record) => !isRelation(record) && !isOrphan(record)),
  ];
}
