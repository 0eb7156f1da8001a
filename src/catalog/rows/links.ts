/** `pg_depend` and `pg_description`: the dependencies and comments of every kind of object. */

import { expressionsOf, knownTree } from '../../ddl/resolved/trees.js';
import { columnsIn, objectsIn } from '../../schema/definition-tree.js';
import type { Relation, Schema, SchemaObject, StoredExpression, UserType } from '../../schema/model.js';
import { allParameters } from '../../schema/routines.js';
import { rowArrayOid } from '../../schema/row-type.js';
import { ownIndexes } from '../../schema/snapshot.js';
import { columnsOfTrigger } from '../../schema/triggers.js';
import { builtinNamed } from '../../types/builtin.js';
import { declaredOid, madeFrom, objectOf } from '../../types/user-types.js';
import type { Catalog } from '../catalog.js';
import { classOid, OIDS, type Row } from '../facts.js';
import { nativeSequencesIn } from '../native-defaults.js';
import { extensionsOf, PLPGSQL, PLPGSQL_HANDLERS } from './extensions.js';
import { defaultOid, indexColumns, numberOf, referencedKey, ruleOid, shownDefault } from './relations.js';
import { triggersOf } from './triggers.js';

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

/** A dump makes a type after all that it is made of or names. */
function typeLinks(schema: Schema, user: UserType): Row[] {
  const [own, { type }] = [addressOf(user), user];
  const parts = type.domain ? [madeFrom(type)] : (type.fields ?? []).map((field) => field.type);
  const uses = (from: Address, stored: StoredExpression | undefined): Row[] =>
    (stored?.tree ? objectsIn(stored.tree) : [])
      .flatMap((oid) => wholeObject(schema, oid))
      .map((used) => link(from, used));
  return [
    link(['pg_type', user.oid + 1], own, 'i'),
    ...(type.fields && !type.domain ? [link(['pg_class', user.oid], own, 'i')] : []),
    ...parts.filter(objectOf).map((part) => link(own, ['pg_type', declaredOid(part)])),
    ...uses(own, user.default),
    ...(user.checks ?? []).flatMap(({ oid, expression }) => [
      link(['pg_constraint', oid], own, 'a'),
      ...uses(['pg_constraint', oid], expression),
    ]),
  ];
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
    link(['pg_type', rowArrayOid(relation)], ['pg_type', relation.oid + 1], 'i'),
    ...(relation.definition ? [link(rule, own, 'i')] : []),
    ...uses(rule, relation.definition),
    ...(relation.partitionOf ? [link(own, ['pg_class', relation.partitionOf.parent], 'a')] : []),
    ...(relation.partitioning?.keys ?? []).flatMap(({ expression }) => uses(own, expression)),
    ...relation.columns
      .filter(({ type }) => objectOf(type))
      .map(({ name, type }) => link(column(name), ['pg_type', declaredOid(type)])),
    ...relation.columns.filter(shownDefault).flatMap((one) => {
      const fallback: Address = ['pg_attrdef', defaultOid(relation, one)];
      return [
        link(fallback, column(one.name), one.generated ? 'i' : 'a'),
        ...uses(fallback, one.generated ?? one.default),
        ...nativeSequencesIn(schema, relation.namespace, one.default).map((used) => link(fallback, addressOf(used))),
      ];
    }),
    ...ownIndexes(relation).flatMap((index) => {
      const address: Address = ['pg_class', index.oid];
      if (index.constraint) return [link(address, ['pg_constraint', index.constraint], 'i')];
      return [
        ...[...new Set(indexColumns(index))].map((name) => link(address, column(name), 'a')),
        ...expressionsOf(index).flatMap((stored) => uses(address, stored)),
      ];
    }),
    ...relation.constraints.flatMap((constraint) => {
      const address: Address = ['pg_constraint', constraint.oid];
      const key = constraint.kind === 'foreign' ? referencedKey(catalog, constraint) : undefined;
      return [
        ...constraint.columns.map((name) => link(address, column(name), 'a')),
        ...uses(address, constraint.kind === 'check' ? constraint.expression : undefined),
        ...(key?.index.keys ?? []).map((one) =>
          link(address, ['pg_class', key?.table.oid ?? 0, key && numberOf(key.table, one.column)]),
        ),
        ...(key ? [link(address, ['pg_class', key.index.oid])] : []),
      ];
    }),
  ];
}

export function dependencyRows(catalog: Catalog): Row[] {
  const { relations, types, functions } = catalog.schema;
  const { sequences } = catalog;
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
    ...types.flatMap((type) => typeLinks(catalog.schema, type)),
    ...relations.flatMap((relation) => relationLinks(catalog, relation)),
    ...owners,
    ...triggersOf(catalog).flatMap(({ table, trigger }) => [
      ...[...new Set(columnsOfTrigger(trigger))].map((number) =>
        link(['pg_trigger', trigger.oid], ['pg_class', table.oid, number]),
      ),
      link(['pg_trigger', trigger.oid], addressOf(table), 'a'),
      link(['pg_trigger', trigger.oid], ['pg_proc', trigger.routine]),
    ]),
    ...functions.flatMap((routine) =>
      [...allParameters(routine), { type: routine.returns }]
        .filter(({ type }) => objectOf(type))
        .map(({ type }) => link(addressOf(routine), ['pg_type', declaredOid(type)])),
    ),
    ...functions
      .filter(({ language }) => language)
      .map((routine) => link(addressOf(routine), ['pg_language', OIDS.plpgsql])),
    ...[['pg_language', OIDS.plpgsql] as const, ...PLPGSQL_HANDLERS.map(({ oid }): Address => ['pg_proc', oid])].map(
      (member) => link(member, ['pg_extension', PLPGSQL.oid], 'e'),
    ),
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
    ...said(['pg_language', OIDS.plpgsql], 'PL/pgSQL procedural language'),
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
    ...types.flatMap(({ checks = [] }) => checks).flatMap(({ oid, comment }) => said(['pg_constraint', oid], comment)),
    ...relations.flatMap(({ triggers = [] }) =>
      triggers.flatMap(({ oid, comment }) => said(['pg_trigger', oid], comment)),
    ),
    ...[...indexes.values()].flatMap(({ index }) => said(['pg_class', index.oid], index.comment)),
    ...[...constraints.values()].flatMap(({ constraint }) =>
      said(['pg_constraint', constraint.oid], constraint.comment),
    ),
  ];
}
