/** `information_schema`. */

import { knownTree } from '../../ddl/resolved/trees.js';
import { columnsIn, objectsIn } from '../../schema/definition-tree.js';
import type { Column, Relation } from '../../schema/model.js';
import { isTemporary } from '../../schema/names.js';
import { declaredParameters } from '../../schema/routines.js';
import type { Catalog } from '../catalog.js';
import { type Row, SYSTEM_NAMESPACES, systemTables } from '../facts.js';
import { viewDefinition } from '../functions/definitions.js';
import { isColumnWritable } from '../view-columns.js';
import { DOMAIN_ROWS } from './domains.js';
import { CONSTRAINT_ROWS } from './standard/constraints.js';
import { named, relations, routineNames, yesOrNo } from './standard/names.js';
import { PRIVILEGE_ROWS } from './standard/privileges.js';
import { typeColumns, typeFacts } from './standard/type-facts.js';
import { standardTriggerRows, triggeredColumnRows } from './triggers.js';

function columnRow(catalog: Catalog, column: Column, table?: Relation): Row {
  const sequence =
    column.identity &&
    catalog.schema.sequences.find(
      ({ ownedBy }) => ownedBy && ownedBy.table === table?.oid && ownedBy.column === column.name,
    );
  return {
    ...typeColumns(catalog, column.type),
    column_name: column.name,
    ordinal_position: column.number,
    dtd_identifier: String(column.number),
    column_default: table && column.default && !column.identity ? catalog.display(table, column.default) : null,
    is_nullable: yesOrNo(!column.notNull && !column.type.domain?.notNull),
    is_self_referencing: 'NO',
    is_identity: yesOrNo(column.identity),
    identity_generation: column.identity && (column.identity === 'always' ? 'ALWAYS' : 'BY DEFAULT'),
    ...(sequence && {
      identity_start: String(sequence.start),
      identity_increment: String(sequence.increment),
      identity_maximum: String(sequence.max),
      identity_minimum: String(sequence.min),
    }),
    identity_cycle: yesOrNo(sequence?.cycle),
    is_generated: column.generated ? 'ALWAYS' : 'NEVER',
    generation_expression: table && column.generated && catalog.display(table, column.generated),
    is_updatable: yesOrNo(table && isColumnWritable(catalog, table, column.name)),
  };
}

const systemNames = ({ session }: Catalog, { schema, name }: { schema: string; name: string }): Row => ({
  table_catalog: session.database,
  table_schema: schema,
  table_name: name,
});

export const STANDARD_ROWS: Readonly<Record<string, (catalog: Catalog) => readonly Row[]>> = {
  information_schema_catalog_name: ({ session }) => [{ catalog_name: session.database }],
  schemata: (catalog) =>
    [...Object.keys(SYSTEM_NAMESPACES), ...catalog.namespaces.map((namespace) => catalog.nameOf(namespace))].map(
      (name) => ({
        catalog_name: catalog.session.database,
        schema_name: name,
        schema_owner: name === 'public' ? 'pg_database_owner' : catalog.session.user,
      }),
    ),
  tables: (catalog) => [
    ...relations(catalog).map((relation) => ({
      ...named(catalog, 'table', relation),
      table_type: relation.kind === 'view' ? 'VIEW' : isTemporary(relation) ? 'LOCAL TEMPORARY' : 'BASE TABLE',
      is_insertable_into: yesOrNo(catalog.isWritable(relation)),
      is_typed: 'NO',
    })),
    ...systemTables().map((table) => ({
      ...systemNames(catalog, table),
      table_type: table.kind === 'v' ? 'VIEW' : 'BASE TABLE',
      is_insertable_into: 'NO',
      is_typed: 'NO',
    })),
  ],
  columns: (catalog) => [
    ...relations(catalog).flatMap((table) =>
      table.columns.map((column) => ({ ...named(catalog, 'table', table), ...columnRow(catalog, column, table) })),
    ),
    ...systemTables().flatMap((table) =>
      table.columns.map((column, index) => ({
        ...systemNames(catalog, table),
        ...columnRow(catalog, { ...column, number: index + 1 }),
      })),
    ),
  ],
  element_types: (catalog) =>
    relations(catalog).flatMap((table) =>
      table.columns.flatMap(({ number, type: { element } }) =>
        element
          ? {
              ...named(catalog, 'object', table),
              ...typeColumns(catalog, { ...element, typmod: -1 }),
              object_type: 'TABLE',
              collection_type_identifier: String(number),
              dtd_identifier: `a${number}`,
            }
          : [],
      ),
    ),
  column_udt_usage: (catalog) =>
    relations(catalog).flatMap((table) =>
      table.columns.map(({ name, type }) => ({
        ...named(catalog, 'table', table),
        ...typeColumns(catalog, type),
        column_name: name,
      })),
    ),
  views: (catalog) =>
    relations(catalog)
      .filter(({ kind }) => kind === 'view')
      .map((view) => ({
        ...named(catalog, 'table', view),
        view_definition: viewDefinition(catalog, view),
        check_option: view.checkOption?.toUpperCase() ?? 'NONE',
        ...Object.fromEntries(
          ['updatable', 'insertable_into', 'trigger_updatable', 'trigger_deletable', 'trigger_insertable_into'].map(
            (what) => [`is_${what}`, yesOrNo(!what.startsWith('trigger') && catalog.isWritable(view))],
          ),
        ),
      })),
  view_column_usage: (catalog) =>
    relations(catalog).flatMap((view) => {
      const tree = view.kind === 'view' && view.definition && knownTree(catalog.schema, view.definition);
      if (!tree) return [];
      const tables = objectsIn(tree).flatMap((oid) => catalog.schema.relationWithOid(oid) ?? []);
      return tables.flatMap((table) =>
        columnsIn(tree, view.oid, table.oid).map((column_name) => ({
          ...named(catalog, 'view', view),
          ...named(catalog, 'table', table),
          column_name,
        })),
      );
    }),
  view_table_usage: (catalog) =>
    relations(catalog).flatMap((view) =>
      view.dependsOn
        .flatMap((oid) => catalog.schema.relationWithOid(oid) ?? [])
        .map((table) => ({ ...named(catalog, 'view', view), ...named(catalog, 'table', table) })),
    ),
  ...CONSTRAINT_ROWS,
  column_column_usage: (catalog) =>
    catalog.tables.flatMap((table) =>
      table.columns.flatMap(({ name, generated }) => {
        const tree = generated && knownTree(catalog.schema, generated);
        const used = new Set(tree ? columnsIn(tree, table.oid, table.oid) : []);
        return [...used].map((column_name) => ({
          ...named(catalog, 'table', table),
          column_name,
          dependent_column: name,
        }));
      }),
    ),
  ...DOMAIN_ROWS,
  ...PRIVILEGE_ROWS,
  sequences: (catalog) =>
    catalog.sequences
      .filter(
        ({ ownedBy }) =>
          !catalog.schema
            .relationWithOid(ownedBy?.table ?? 0)
            ?.columns.some(({ name, identity }) => identity && name === ownedBy?.column),
      )
      .map((sequence) => ({
        ...named(catalog, 'sequence', sequence),
        ...typeFacts(sequence.type),
        ...{
          start_value: String(sequence.start),
          minimum_value: String(sequence.min),
          maximum_value: String(sequence.max),
          increment: String(sequence.increment),
          cycle_option: yesOrNo(sequence.cycle),
        },
      })),
  routines: (catalog) =>
    catalog.schema.functions.map((routine) => ({
      ...routineNames(catalog, routine),
      ...named(catalog, 'routine', routine),
      ...{
        routine_type: routine.isProcedure ? 'PROCEDURE' : 'FUNCTION',
        data_type: routine.isProcedure ? null : typeFacts(routine.returns).data_type,
        type_udt_name: routine.returns.name,
        routine_body: routine.language ? 'EXTERNAL' : 'SQL',
        routine_definition: routine.body,
        external_language: routine.language?.toUpperCase() ?? 'SQL',
      },
      ...{
        is_deterministic: yesOrNo(routine.volatility === 'immutable'),
        is_null_call: yesOrNo(routine.strict),
        security_type: routine.securityDefiner ? 'DEFINER' : 'INVOKER',
      },
    })),
  parameters: (catalog) =>
    catalog.schema.functions.flatMap((routine) =>
      declaredParameters(routine).map(({ name, type, mode, default: fallback }, index) => ({
        ...routineNames(catalog, routine),
        ...typeColumns(catalog, type),
        ordinal_position: index + 1,
        parameter_mode: { in: 'IN', variadic: 'IN', inout: 'INOUT', out: 'OUT', table: 'OUT' }[mode ?? 'in'],
        parameter_name: name,
        parameter_default: fallback,
      })),
    ),
  triggers: standardTriggerRows,
  triggered_update_columns: triggeredColumnRows,
  enabled_roles: ({ authority }) => [...authority.inherited(authority.current)].map((name) => ({ role_name: name })),
  character_sets: ({ session }) => [
    {
      character_set_name: 'UTF8',
      character_repertoire: 'UCS',
      form_of_use: 'UTF8',
      default_collate_catalog: session.database,
    },
  ],
  collations: ({ session }) =>
    ['default', 'C', 'POSIX'].map((name) => ({
      collation_catalog: session.database,
      collation_schema: 'pg_catalog',
      collation_name: name,
      pad_attribute: 'NO PAD',
    })),
};
