import type { Catalog, TableConstraint } from '../../catalog.js';
import type { Row } from '../../facts.js';
import { domainCheckRows } from '../domains.js';
import { referencedKey } from '../relations.js';
import { named, yesOrNo } from './names.js';

const CONSTRAINT_TYPES = { primary: 'PRIMARY KEY', unique: 'UNIQUE', check: 'CHECK', foreign: 'FOREIGN KEY' };

function perConstraint(
  rows: (catalog: Catalog, entry: TableConstraint) => readonly Row[],
): (catalog: Catalog) => Row[] {
  return (catalog) =>
    [...catalog.constraints.values()].flatMap((entry) => {
      const names = {
        ...named(catalog, 'constraint', { ...entry.table, name: entry.constraint.name }),
        ...named(catalog, 'table', entry.table),
      };
      return rows(catalog, entry).map((row) => ({ ...names, ...row }));
    });
}

/** The standard counts NOT NULL as a check. */
function notNullChecks(catalog: Catalog): Row[] {
  return catalog.tables.flatMap((table) =>
    table.columns
      .filter(({ notNull }) => notNull)
      .map(({ name, number }) => ({
        ...named(catalog, 'constraint', { ...table, name: `${table.namespace.oid}_${table.oid}_${number}_not_null` }),
        ...named(catalog, 'table', table),
        ...{
          constraint_type: 'CHECK',
          is_deferrable: 'NO',
          initially_deferred: 'NO',
          enforced: 'YES',
          check_clause: `${name} IS NOT NULL`,
        },
      })),
  );
}

const usage = perConstraint((catalog, { table, constraint }) => {
  const parent = constraint.kind === 'foreign' ? catalog.schema.relationWithOid(constraint.referencedTable) : undefined;
  return (constraint.kind === 'foreign' ? constraint.referencedColumns : constraint.columns).map((column_name) => ({
    ...named(catalog, 'table', parent ?? table),
    column_name,
  }));
});

export const CONSTRAINT_ROWS: Readonly<Record<string, (catalog: Catalog) => readonly Row[]>> = {
  table_constraints: (catalog) => [
    ...perConstraint((_, { table, constraint: { oid, kind, deferrable, initiallyDeferred, enforced } }) => [
      {
        constraint_type: CONSTRAINT_TYPES[kind],
        is_deferrable: yesOrNo(deferrable),
        initially_deferred: yesOrNo(initiallyDeferred),
        enforced: yesOrNo(enforced),
        nulls_distinct:
          kind === 'unique'
            ? yesOrNo(!table.indexes.find((index) => index.constraint === oid)?.nullsNotDistinct)
            : null,
      },
    ])(catalog),
    ...notNullChecks(catalog),
  ],
  check_constraints: (catalog) => [
    ...domainCheckRows(catalog),
    ...perConstraint((_, { table, constraint }) =>
      constraint.kind === 'check' ? [{ check_clause: `(${catalog.display(table, constraint.expression)})` }] : [],
    )(catalog),
    ...notNullChecks(catalog),
  ],
  key_column_usage: perConstraint((catalog, { constraint }) =>
    (constraint.kind === 'check' ? [] : constraint.columns).map((name, index) => {
      const keys = constraint.kind === 'foreign' ? referencedKey(catalog, constraint)?.index.keys : undefined;
      const position =
        constraint.kind === 'foreign'
          ? keys?.findIndex(({ column }) => column === constraint.referencedColumns[index])
          : undefined;
      return {
        column_name: name,
        ordinal_position: index + 1,
        position_in_unique_constraint: position === undefined ? null : position + 1,
      };
    }),
  ),
  constraint_column_usage: usage,
  constraint_table_usage: perConstraint((catalog, { table, constraint }) =>
    constraint.kind === 'check'
      ? []
      : [
          named(
            catalog,
            'table',
            (constraint.kind === 'foreign' && catalog.schema.relationWithOid(constraint.referencedTable)) || table,
          ),
        ],
  ),
  referential_constraints: perConstraint((catalog, { constraint }) => {
    if (constraint.kind !== 'foreign') return [];
    const key = referencedKey(catalog, constraint);
    const rules = {
      match_option: constraint.matchFull ? 'FULL' : 'NONE',
      update_rule: constraint.onUpdate.toUpperCase(),
      delete_rule: constraint.onDelete.toUpperCase(),
    };
    return [{ ...(key && named(catalog, 'unique_constraint', { ...key.table, name: key.index.name })), ...rules }];
  }),
};
