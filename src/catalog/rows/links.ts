/** `pg_depend` and `pg_description`: the dependencies and comments of every kind of object. */

import { expressionsOf, knownTree } from '../../ddl/resolved/trees.js';
import { columnsIn, objectsIn } from '../../schema/definition-tree.js';
import type { Relation, Schema, SchemaObject, StoredExpression } from '../../schema/model.js';
import { builtinNamed } from '../../types/builtin.js';
import { declaredOid, objectOf } from '../../types/user-types.js';
import type { Catalog } from '../catalog.js';
import { classOid, OIDS, type Row } from '../facts.js';
import { extensionsOf } from './extensions.js';
import { defaultOid, numberOf, referencedKey, ruleOid, shownDefault } from './relations.js';

type Address = readonly [catalog: string, oid: number, part?: number];

const CATALOGS: Readonly<Record<string, string>> = { schema: 'pg_namespace', type: 'pg_type', function: 'pg_proc' };

const addressOf = ({ kind, oid }: SchemaObject): Address => [CATALOGS[kind] ?? 'pg_class', oid];

function wholeObject(schema: Schema, oid: number): Address[] {
  const object = schema.objectWithOid(oid);
  return object ? [addressOf(object)] : [];
}

function link([from, objid, objsubid]: Address, [to, refobjid, refobjsubid]: Address, deptype = 'n'): Row {
  return { classid: classOid(from), objid, objsubid, refclassid: classOid(to), refobjid, refobjsubid, deptype };
}

/** What a definition names. A relation stands there by its columns, or as a whole if none of them is named. */
function namedIn(schema: Schema, owner: Relation, stored: StoredExpression | undefined): Address[] {
  const tree = stored && knownTree(schema, stored);
  if (!tree) return stored === owner.definition ? owner.dependsOn.flatMap((oid) => wholeObject(schema, oid)) : [];
  const objects = objectsIn(tree).flatMap((oid) => {
    const relation = schema.relationWithOid(oid);
    const columns = relation ? columnsIn(tree, owner.oid, oid).map((name) => numberOf(relation, name)) : [];
    return columns.length > 0 ? columns.map((number): Address => ['pg_class', oid, number]) : wholeObject(schema, oid);
  });
  return [...objects, ...(tree.keys ?? []).map((oid): Address => ['pg_constraint', oid])];
}

function relationLinks(catalog: Catalog, relation: Relation): Row[] {
  const { schema } = catalog;
  const own = addressOf(relation);
  const column = (name: string | undefined): Address => ['pg_class', relation.oid, numberOf(relation, name)];
  const uses = (user: Address, stored: StoredExpression | undefined): Row[] =>
    (stored ? namedIn(schema, relation, stored) : []).map((used) => link(user, used));
  const rule: Address = ['pg_rewrite', ruleOid(relation)];
  return [
    link(['pg_type', relation.oid + 1], own, 'i'),
    ...(relation.definition ? [link(rule, own, 'i')] : []),
    ...uses(rule, relation.definition),
    ...relation.columns
      .filter(({ type }) => objectOf(type))
      .map(({ name, type }) => link(column(name), ['pg_type', declaredOid(type)])),
    ...relation.columns.filter(shownDefault).flatMap((one) => {
      const fallback: Address = ['pg_attrdef', defaultOid(relation, one)];
      return [
        link(fallback, column(one.name), one.generated ? 'i' : 'a'),
        ...uses(fallback, one.generated ?? one.default),
      ];
    }),
    ...relation.indexes.flatMap((index) => {
      const address: Address = ['pg_class', index.oid];
      if (index.constraint) return [link(address, ['pg_constraint', index.constraint], 'i')];
      return [
        link(address, column(index.keys[0]?.column), 'a'),
        ...expressionsOf(index).flatMap((stored) => uses(address, stored)),
      ];
    }),
    ...relation.constraints.flatMap((constraint) => {
      const address: Address = ['pg_constraint', constraint.oid];
      const key = constraint.kind === 'foreign' ? referencedKey(catalog, constraint) : undefined;
      return [
        ...constraint.columns.map((name) => link(address, column(name), 'a')),
        ...uses(address, constraint.kind === 'check' ? constraint.expression : undefined),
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
    ...extensionsOf(catalog).flatMap(({ oid, name, namespace }) => {
      const [own, type] = [['pg_extension', oid] as const, builtinNamed(name)];
      if (!namespace || namespace === OIDS.catalog) return [];
      const members = type ? [type.oid, type.oid + 1] : [];
      return [link(own, ['pg_namespace', namespace]), ...members.map((member) => link(['pg_type', member], own, 'e'))];
    }),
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
