/** Renaming and moving. A definition's tree holds OIDs and so stays as it is, but its texts are made again. */

import type { AlterObjectSchemaStmt, RenameStmt } from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import { objectsIn } from '../schema/definition-tree.js';
import type { Namespace, Relation, SchemaMember } from '../schema/model.js';
import { placed } from '../schema/names.js';
import { isRelation, ownIndexes } from '../schema/snapshot.js';
import { relationName, required } from '../translate/parse/nodes.js';
import { traitsOf } from '../types/builtin.js';
import { renameField } from './composites.js';
import type { Definition } from './definition.js';
import { dropObject, membersOf } from './dependents.js';
import { renameDomainCheck } from './domains.js';
import { claimTypeName } from './enums.js';
import { sameFunction } from './functions.js';
import { newNamespace } from './housekeeping.js';
import { findObject, nodeOfName } from './objects.js';
import { withSameColumns } from './partitions/reach.js';
import { renewPartition } from './partitions/view.js';
import { createView, dropRelation } from './physical.js';
import { renameColumn } from './rename-column.js';
import { AffectedViews, viewsOn } from './renew-views.js';
import { rebuild, renameTable } from './reshape.js';
import { readingMovedRelation } from './resolved/stored-sql.js';
import { retype } from './retype.js';
import { withTree } from './source.js';
import { expressionTrees, type Trees, tablesWith, withExpressions } from './stored.js';
import { renameTrigger } from './triggers.js';

function moveRelation(ddl: Definition, before: Relation, after: Relation): void {
  const staysPut = before.namespace.oid === after.namespace.oid;
  ddl.put(after);
  if (before.partitionOf) {
    dropRelation(ddl, before);
    renewPartition(ddl, after);
  } else if (before.kind !== 'view') {
    if (staysPut) renameTable(ddl, before, after);
    else rebuild(ddl, before, after);
  } else if (staysPut) ddl.run(`ALTER VIEW ${before.sql} RENAME TO ${quoteName(after.name)}`);
  else {
    ddl.run(`DROP VIEW ${before.sql}`);
    createView(ddl, after);
  }
}

/** DuckDB's SQL names a relation, but not a sequence, type or function. */
function renewUsers(
  ddl: Definition,
  before: SchemaMember,
  after: SchemaMember,
  views: AffectedViews,
  trees: Trees,
): void {
  for (const table of tablesWith(ddl, trees))
    ddl.put(
      withExpressions(table, ({ stored }) => {
        const tree = trees.get(stored);
        return tree ? withTree(ddl.analyzer.session, table, stored.sql, tree) : stored;
      }),
    );
  if (isRelation(before) && isRelation(after))
    views.renew({ fallback: (view) => readingMovedRelation(required(view.definition).sql, before, after) });
  else views.renew({ translates: () => false });
}

function move(ddl: Definition, member: SchemaMember, namespace: Namespace, name: string): void {
  const after = { ...member, ...placed(namespace, name) };
  if (member.namespace.catalog !== namespace.catalog) throw unsupported('moving an object to another catalog');
  if (after.kind === 'type') claimTypeName(ddl, namespace, name);
  else if (after.kind !== 'function') ddl.claimName(namespace, name);
  else if (sameFunction(ddl, after))
    throw new PgError('duplicate_function', `function ${name} already exists in schema "${namespace.name}"`);
  if (after.kind === 'type') {
    const [{ type }, place] = [after, { name, schema: namespace.name }];
    if (traitsOf(type).isExtension && !type.domain) ddl.put(after);
    else
      retype(ddl, {
        ...after,
        type: type.domain ? { ...type, domain: { ...type.domain, ...place } } : { ...type, ...place },
      });
    return;
  }
  const views = new AffectedViews(ddl, viewsOn(ddl, member.oid));
  const trees = expressionTrees(ddl, (tree) => objectsIn(tree).includes(member.oid));
  const staysPut = member.namespace.oid === namespace.oid;
  if (isRelation(member) && isRelation(after)) {
    for (const index of staysPut ? [] : ownIndexes(member)) ddl.claimName(namespace, index.name);
    moveRelation(ddl, member, after);
  } else ddl.put(after);
  renewUsers(ddl, member, after, views, trees);
  for (const sequence of ddl.schema.sequences.filter(({ ownedBy }) => !staysPut && ownedBy?.table === member.oid))
    move(ddl, sequence, namespace, sequence.name);
}

/** DuckDB cannot rename a schema, so its members move to a new one. */
function renameSchema(ddl: Definition, before: Namespace, name: string): void {
  const after = {
    ...required(newNamespace(ddl, name, false, before.catalog)),
    comment: before.comment,
    extensions: before.extensions,
  };
  ddl.put(after);
  for (const { oid } of membersOf(ddl, before)) {
    const member = required(ddl.schema.objectWithOid(oid));
    if (member.kind !== 'schema') move(ddl, member, after, member.name);
  }
  dropObject(ddl, before, false);
}

/** A key and its index share their name. */
function renamePart(ddl: Definition, table: Relation, from: string, to: string): void {
  if (![...table.constraints, ...table.indexes].some(({ name }) => name === from))
    throw new PgError('undefined_object', `constraint "${from}" for table "${table.name}" does not exist`);
  if (table.indexes.some(({ name }) => name === from)) ddl.claimName(table.namespace, to);
  if (table.constraints.some(({ name }) => name === to))
    throw new PgError('duplicate_object', `constraint "${to}" for relation "${table.name}" already exists`);
  const renamed = <Part extends { name: string }>(part: Part): Part =>
    part.name === from ? { ...part, name: to } : part;
  ddl.put({ ...table, constraints: table.constraints.map(renamed), indexes: table.indexes.map(renamed) });
}

export function rename(
  { renameType, relation, object, subname = '', newname = '', missing_ok }: RenameStmt,
  ddl: Definition,
): void {
  const name = relation && relationName(relation);
  const indexed = name && ddl.index(name);
  if (indexed) renamePart(ddl, indexed.table, indexed.index.name, newname);
  else if (renameType === 'OBJECT_ATTRIBUTE') renameField(ddl, relation, subname, newname);
  else if (renameType === 'OBJECT_DOMCONSTRAINT') renameDomainCheck(ddl, object, subname, newname);
  else if (renameType === 'OBJECT_TRIGGER') renameTrigger(ddl, relation, subname, newname);
  else if (renameType === 'OBJECT_INDEX') ddl.relation(relation, missing_ok);
  else if (renameType === 'OBJECT_COLUMN' || renameType === 'OBJECT_TABCONSTRAINT') {
    const table = ddl.relation(relation, missing_ok);
    if (table && renameType === 'OBJECT_TABCONSTRAINT') renamePart(ddl, table, subname, newname);
    else if (table)
      for (const one of withSameColumns(ddl, table, subname, relation?.inh === true))
        renameColumn(ddl, ddl.current(one), subname, newname);
  } else {
    const found = findObject(ddl, renameType, object ?? nodeOfName(name ?? { name: subname }), missing_ok, true);
    if (found?.kind === 'schema') renameSchema(ddl, found, newname);
    else if (found) move(ddl, found, found.namespace, newname);
  }
}

export function setSchema(
  { objectType, relation, object, newschema, missing_ok }: AlterObjectSchemaStmt,
  ddl: Definition,
): void {
  const member = findObject(ddl, objectType, relation ? nodeOfName(relationName(relation)) : object, missing_ok, true);
  if (!member) return;
  const namespace = ddl.namespaceFor({ schema: newschema, name: '' });
  if (member.kind !== 'schema' && member.namespace.oid !== namespace.oid) move(ddl, member, namespace, member.name);
}
