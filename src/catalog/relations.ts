/** The catalog's relations, as SQL names and reads them. Their rows are made when a query asks. */

import type { HostTable } from '../engine/host-function.js';
import { quoteName } from '../pg/quote.js';
import type { Cluster } from '../schema/cluster.js';
import type { QualifiedName, Schema } from '../schema/model.js';
import type { SystemRelation } from '../translate/library.js';
import type { SessionView } from '../translate/plan.js';
import type { SqlType, Value } from '../types/sql-type.js';
import { Catalog } from './catalog.js';
import { estimatedColumns } from './estimates.js';
import { type Row, rangeRows, type SystemTable, systemTables } from './facts.js';
import { domainConstraintRows } from './rows/domains.js';
import { availableExtensionRows, extensionRows } from './rows/extensions.js';
import { dependencyRows, descriptionRows } from './rows/links.js';
import { inheritanceRows, partitionedTableRows } from './rows/partitions.js';
import {
  attributeRows,
  classRows,
  constraintRows,
  defaultRows,
  indexRows,
  ruleRows,
  sequenceRows,
} from './rows/relations.js';
import { RIGHTS_COLUMNS } from './rows/rights.js';
import { aggregateRows, castRows, operatorRows, routineRows } from './rows/routines.js';
import { SERVER_ROWS } from './rows/server.js';
import { visibleRows } from './rows/standard/visibility.js';
import { STANDARD_ROWS } from './rows/standard.js';
import { triggerRows } from './rows/triggers.js';
import { enumRows, typeRows } from './rows/types.js';
import { VIEW_ROWS } from './rows/views.js';
import type { CatalogSources } from './sources.js';
import { findSystemTable } from './system-tables.js';

type Rows = readonly (readonly Value[])[];
type Makers = Readonly<Record<string, (catalog: Catalog) => readonly Row[]>>;

/** These depend only on the schema, so their rows are cached with it. */
const SCHEMA_ROWS: Makers = {
  pg_class: classRows,
  pg_attribute: attributeRows,
  pg_attrdef: defaultRows,
  pg_index: indexRows,
  pg_constraint: (catalog) => [...constraintRows(catalog), ...domainConstraintRows(catalog)],
  pg_rewrite: ruleRows,
  pg_sequence: sequenceRows,
  pg_type: typeRows,
  pg_enum: enumRows,
  pg_proc: routineRows,
  pg_trigger: triggerRows,
  pg_operator: operatorRows,
  pg_aggregate: aggregateRows,
  pg_cast: castRows,
  pg_extension: extensionRows,
  pg_available_extensions: availableExtensionRows,
  pg_inherits: inheritanceRows,
  pg_partitioned_table: partitionedTableRows,
  pg_range: rangeRows,
  pg_depend: dependencyRows,
  pg_description: descriptionRows,
};

const MAKERS: Makers = { ...SCHEMA_ROWS, ...SERVER_ROWS, ...VIEW_ROWS, ...STANDARD_ROWS };

function zeroOf({ storage, category }: SqlType): Value {
  if (category === 'A') return [];
  return { BOOLEAN: false, BIGINT: 0n, VARCHAR: '' }[storage] ?? 0;
}

function buildRows({ name, columns }: SystemTable, catalog: Catalog): Rows {
  const zeros = columns.map(({ type, notNull }) => (notNull ? zeroOf(type) : null));
  const [made, rights] = [visibleRows(name, catalog, MAKERS[name]?.(catalog) ?? []), RIGHTS_COLUMNS[name]];
  return (rights ? made.map((row) => ({ ...row, ...rights(catalog, row) })) : made).map((row) =>
    columns.map((column, index) => row[column.name] ?? zeros[index] ?? null),
  );
}

const cached = new WeakMap<Schema, { readonly cluster: Cluster; readonly tables: Map<string, Rows> }>();

function rowsOf(table: SystemTable, catalog: Catalog): Rows {
  const { schema, session } = catalog;
  if (!(table.name in SCHEMA_ROWS || table.name in STANDARD_ROWS)) return buildRows(table, catalog);
  const { cluster, current } = catalog.authority;
  const asker = table.name in SCHEMA_ROWS ? [] : [session.database, session.searchPath, current];
  const key = JSON.stringify([table.name, session.user, ...asker]);
  const known = cached.get(schema);
  const tables = known?.cluster === cluster ? known.tables : new Map<string, Rows>();
  const rows = tables.get(key) ?? buildRows(table, catalog);
  cached.set(schema, { cluster, tables: tables.set(key, rows) });
  return rows;
}

const showsDefinitions = ({ name }: SystemTable): boolean =>
  name in STANDARD_ROWS || ['pg_depend', 'pg_views', 'pg_matviews', 'pg_indexes'].includes(name);

export function relationSql({ name, columns }: SystemTable): string {
  const typed = columns.map(
    ({ name: column, type }) =>
      `CAST(${name in MAKERS ? quoteName(column) : 'NULL'} AS ${type.storage}) AS ${quoteName(column)}`,
  );
  return `(SELECT ${typed.join(', ')} ${name in MAKERS ? `FROM duckgres_catalog('${name}')` : 'WHERE false'})`;
}

export function findRelation(name: QualifiedName, session: SessionView): SystemRelation | undefined {
  const table = findSystemTable(name, session);
  return (
    table && {
      ...table,
      showsDefinitions: showsDefinitions(table),
      sql: relationSql(table),
      computed: (alias) => estimatedColumns(table, alias),
    }
  );
}

export function catalogTable(sources: CatalogSources): HostTable<SessionView> {
  const named = (name: string | undefined): SystemTable | undefined =>
    systemTables().find((table) => table.name === name);
  return {
    name: 'duckgres_catalog',
    argumentCount: 1,
    columns: (_, name) => named(name)?.columns ?? [],
    rows(session, name) {
      const table = named(name);
      return table ? rowsOf(table, new Catalog(session, sources)) : [];
    },
  };
}
