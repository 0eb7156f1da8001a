/** `pg_depend` and `pg_description`: the dependencies and comments of every kind of object. */

import { nextValueSql } from '../../functions/sequences.js';
import type { Relation, SchemaObject } from '../../schema/model.js';
import type { Catalog } from '../catalog.js';
import { classOid, type Row } from '../facts.js';
import { defaultOid, numberOf, referencedKey, ruleOid, shownDefault } from './relations.js';

type Address = readonly [catalog: string, oid: number, part?: number];

const CATALOGS: Readonly<Record<string, string>> = { schema: 'pg_namespace', type: 'pg_type', function: 'pg_proc' };

const addressOf = ({ kind, oid }: SchemaObject): Address => [CATALOGS[kind] ?? 'pg_class', oid];

function link([from, objid, objsubid]: Address, [to, refobjid, refobjsubid]: Address, deptype = 'n'): Row {
  return { classid: classOid(from), objid, objsubid, refclassid: classOid(to), refobjid, refobjsubid, deptype };
}

function relationLinks(catalog: Catalog, relation: Relation): Row[] {
  const { schema } = catalog;
  const own = addressOf(relation);
  const column = (name: string | undefined): Address => ['pg_class', relation.oid, numberOf(relation, name)];
  const rule: Address = ['pg_rewrite', ruleOid(relation)];
  return [
    link(['pg_type', relation.oid + 1], own, 'i'),
    ...(relation.definition ? [link(rule, own, 'i')] : []),
    ...relation.dependsOn.flatMap((oid) => schema.objectWithOid(oid) ?? []).map((used) => link(rule, addressOf(used))),
    ...relation.columns
      .filter(({ type }) => type.schema !== undefined)
      .map(({ name, type }) => link(column(name), ['pg_type', type.oid])),
    ...relation.columns.filter(shownDefault).flatMap((one) => {
      const fallback: Address = ['pg_attrdef', defaultOid(relation, one)];
      const sequences = one.default?.sql.includes('duckgres_nextval')
        ? schema.sequences.filter(({ oid }) => one.default?.sql.includes(nextValueSql(oid)))
        : [];
      return [
        link(fallback, column(one.name), one.generated ? 'i' : 'a'),
        ...sequences.map((sequence) => link(fallback, addressOf(sequence))),
      ];
    }),
    ...relation.indexes.map(({ oid, constraint, keys }) =>
      constraint
        ? link(['pg_class', oid], ['pg_constraint', constraint], 'i')
        : link(['pg_class', oid], column(keys[0]?.column), 'a'),
    ),
    ...relation.constraints.flatMap((constraint) => {
      const address: Address = ['pg_constraint', constraint.oid];
      const key = constraint.kind === 'foreign' ? referencedKey(catalog, constraint) : undefined;
      return [
        ...constraint.columns.map((name) => link(address, column(name), 'a')),
        ...(key ? [key.table, key.index].map(({ oid }) => link(address, ['pg_class', oid])) : []),
      ];
    }),
  ];
}

export function dependencyRows(catalog: Catalog): Row[] {
  const { relations, sequences, types, functions } = catalog.schema;
  const owners = sequences.flatMap((sequence): Row[] => {
    const table = catalog.schema.relationWithOid(sequence.ownedBy?.table ?? 0);
    const column = table?.columns.find(({ name }) => name === sequence.ownedBy?.column);
    return table && column
      ? [link(addressOf(sequence), ['pg_class', table.oid, column.number], column.identity ? 'i' : 'a')]
      : [];
  });
  return [
    ...[...relations, ...sequences, ...types, ...functions].map((member) =>
      link(addressOf(member), addressOf(member.namespace)),
    ),
    ...types.map((type) => link(['pg_type', type.oid + 1], addressOf(type), 'i')),
    ...relations.flatMap((relation) => relationLinks(catalog, relation)),
    ...owners,
  ];
}

export function descriptionRows({ schema, indexes, constraints }: Catalog): Row[] {
  const said = ([catalog, objoid, objsubid = 0]: Address, description: string | undefined): Row[] =>
    description ? [{ classoid: classOid(catalog), objoid, objsubid, description }] : [];
  const { namespaces, relations, sequences, types, functions } = schema;
  return [
    ...namespaces.flatMap((namespace) =>
      said(
        addressOf(namespace),
        namespace.comment ??
          (namespace.name === 'public' && namespace.catalog === schema.defaultCatalog
            ? 'standard public schema'
            : undefined),
      ),
    ),
    ...[...relations, ...sequences, ...types, ...functions].flatMap((member) =>
      said(addressOf(member), member.comment),
    ),
    ...relations.flatMap(({ oid, columns }) =>
      columns.flatMap(({ number, comment }) => said(['pg_class', oid, number], comment)),
    ),
    ...[...indexes.values()].flatMap(({ index }) => said(['pg_class', index.oid], index.comment)),
    ...[...constraints.values()].flatMap(({ constraint }) =>
      said(['pg_constraint', constraint.oid], constraint.comment),
    ),
  ];
}
