/** The readable views of `pg_catalog`. */

import { startOf } from '../../schema/counters.js';
import type { Relation } from '../../schema/model.js';
import type { Catalog } from '../catalog.js';
import { type Row, systemTables } from '../facts.js';
import { indexDefinition, viewDefinition } from '../functions/definitions.js';

function ofKind(kind: Relation['kind'], prefix: string): (catalog: Catalog) => Row[] {
  return (catalog) =>
    catalog.schema.relations
      .filter((relation) => relation.kind === kind)
      .map((relation) => ({
        schemaname: catalog.nameOf(relation.namespace),
        [`${prefix}name`]: relation.name,
        [`${prefix}owner`]: catalog.session.user,
        hasindexes: relation.indexes.length > 0,
        hasrules: false,
        hastriggers:
          relation.triggers !== undefined || relation.constraints.some((constraint) => constraint.kind === 'foreign'),
        rowsecurity: false,
        ispopulated: !relation.unpopulated,
        definition: viewDefinition(catalog, relation),
      }));
}

/** DuckDB keeps no such counters, so they are NULL. */
const tableStatistics = (catalog: Catalog): Row[] =>
  catalog.tables.map(({ oid, name, namespace }) => ({
    relid: oid,
    schemaname: catalog.nameOf(namespace),
    relname: name,
  }));

const indexStatistics = (catalog: Catalog): Row[] =>
  [...catalog.indexes.values()].map(({ table, index }) => ({
    relid: table.oid,
    indexrelid: index.oid,
    schemaname: catalog.nameOf(table.namespace),
    relname: table.name,
    indexrelname: index.name,
  }));

function withSystem(kind: string, prefix: string, own: (catalog: Catalog) => Row[]): (catalog: Catalog) => Row[] {
  const flags = { hasindexes: false, hasrules: false, hastriggers: false, rowsecurity: false };
  return (catalog) => [
    ...own(catalog),
    ...systemTables()
      .filter((table) => table.kind === kind)
      .map(({ schema, name }) => ({
        ...flags,
        schemaname: schema,
        [`${prefix}name`]: name,
        [`${prefix}owner`]: catalog.session.user,
      })),
  ];
}

export const VIEW_ROWS: Readonly<Record<string, (catalog: Catalog) => readonly Row[]>> = {
  pg_tables: withSystem('r', 'table', ofKind('table', 'table')),
  pg_views: withSystem('v', 'view', ofKind('view', 'view')),
  pg_matviews: ofKind('materialized view', 'matview'),
  pg_indexes: (catalog) =>
    [...catalog.indexes.values()].map((entry) => ({
      schemaname: catalog.nameOf(entry.table.namespace),
      tablename: entry.table.name,
      indexname: entry.index.name,
      indexdef: indexDefinition(catalog, entry, false),
    })),
  pg_sequences: (catalog) =>
    catalog.sequences.map((sequence) => {
      const { last, called } = sequence.native ? startOf(sequence) : catalog.schema.counters.position(sequence);
      return {
        schemaname: catalog.nameOf(sequence.namespace),
        sequencename: sequence.name,
        sequenceowner: catalog.session.user,
        data_type: sequence.type.oid,
        start_value: sequence.start,
        min_value: sequence.min,
        max_value: sequence.max,
        increment_by: sequence.increment,
        cycle: sequence.cycle,
        cache_size: BigInt(sequence.cache ?? 1),
        last_value: called ? last : null,
      };
    }),
  ...Object.fromEntries(
    ['stat_all', 'stat_user', 'statio_all', 'statio_user'].flatMap((kind) => [
      [`pg_${kind}_tables`, tableStatistics],
      [`pg_${kind}_indexes`, indexStatistics],
    ]),
  ),
};
