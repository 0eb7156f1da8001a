/** Renaming and moving. Stored SQL names objects, so whatever mentions one is rewritten with it. */

import type { AlterObjectSchemaStmt, RenameStmt } from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import { quoteName, quoteText } from '../pg/quote.js';
import type { Namespace, Relation, SchemaMember, StoredExpression } from '../schema/model.js';
import { placed, visibleName } from '../schema/names.js';
import { isRelation } from '../schema/snapshot.js';
import { fullName } from '../translate/full-name.js';
import { relationName, required } from '../translate/parse/nodes.js';
import { replaceTokens } from '../translate/parse/parser.js';
import type { Definition } from './definition.js';
import { dropObject, membersOf, viewsOn } from './dependents.js';
import { claimTypeName, retypeEnum } from './enums.js';
import { sameFunction } from './functions.js';
import { newNamespace } from './housekeeping.js';
import { findObject, nodeOfName } from './objects.js';
import { createView } from './physical.js';
import { rebuild } from './rebuild.js';
import { renameColumn } from './rename-column.js';
import { renameTable } from './reshape.js';
import { mentions, sourceWith, swap, withExpressions } from './stored.js';
import { redefine } from './views.js';

function moveRelation(ddl: Definition, before: Relation, after: Relation): void {
  const { defaultCatalog } = ddl.schema;
  // Under its old name as an alias, the relation is still what the rest of a view's query refers to.
  const views = viewsOn(ddl, before.oid).map((view) => ({
    view,
    source: sourceWith(ddl, view, before, (range) => {
      if (after.name !== before.name) range.alias ??= { aliasname: before.name };
      Object.assign(range, { schemaname: visibleName(after.namespace, defaultCatalog), relname: after.name });
    }),
  }));
  const staysPut = before.namespace.oid === after.namespace.oid;
  ddl.put(after);
  if (before.kind !== 'view') {
    if (staysPut) renameTable(ddl, before, after);
    else rebuild(ddl, before, after);
  } else if (staysPut) ddl.run(`ALTER VIEW ${before.sql} RENAME TO ${quoteName(after.name)}`);
  else {
    ddl.run(`DROP VIEW ${before.sql}`);
    createView(ddl, after);
  }
  for (const { view, source } of views)
    redefine(ddl, view, { source, sql: swap(required(view.definition).sql, before.sql, after.sql) });
  if (staysPut) return;
  for (const sequence of ddl.schema.sequences.filter(({ ownedBy }) => ownedBy?.table === before.oid))
    move(ddl, sequence, after.namespace, sequence.name);
}

/** The SQL of what uses a sequence, type or function does not name it, but the source does. */
function renameInSources(ddl: Definition, before: SchemaMember, after: SchemaMember): void {
  const { session } = ddl.analyzer;
  const [from, to] = [fullName(session, before), fullName(session, after)];
  const renamed = (stored: StoredExpression): StoredExpression => ({
    ...stored,
    source: replaceTokens(stored.source, (index, tokens) => {
      const isAt = (start: number): boolean =>
        start >= 0 &&
        tokens
          .slice(start, start + 3)
          .map(({ text }) => text)
          .join('') === from;
      if (tokens[index]?.text === quoteText(from)) return quoteText(to);
      return isAt(index) ? to : isAt(index - 1) || isAt(index - 2) ? '' : undefined;
    }),
  });
  for (const user of ddl.schema.relations.filter(
    (other) => other.dependsOn.includes(before.oid) || mentions(other, from),
  ))
    ddl.put({ ...withExpressions(user, renamed), definition: user.definition && renamed(user.definition) });
}

function move(ddl: Definition, member: SchemaMember, namespace: Namespace, name: string): void {
  const after = { ...member, ...placed(namespace, name) };
  if (member.namespace.catalog !== namespace.catalog) throw unsupported('moving an object to another catalog');
  if (after.kind === 'type') claimTypeName(ddl, namespace, name);
  else if (after.kind !== 'function') ddl.claimName(namespace, name);
  else if (sameFunction(ddl, after))
    throw new PgError('duplicate_function', `function ${name} already exists in schema "${namespace.name}"`);
  if (isRelation(member) && isRelation(after)) {
    for (const index of member.namespace.oid === namespace.oid ? [] : member.indexes)
      ddl.claimName(namespace, index.name);
    moveRelation(ddl, member, after);
    return;
  }
  renameInSources(ddl, member, after);
  if (after.kind === 'type') retypeEnum(ddl, { ...after, type: { ...after.type, name, schema: namespace.name } });
  else ddl.put(after);
}

/** DuckDB cannot rename a schema, so its members move to a new one. */
function renameSchema(ddl: Definition, before: Namespace, name: string): void {
  const after = { ...required(newNamespace(ddl, name, false, before.catalog)), comment: before.comment };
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
  else if (renameType === 'OBJECT_INDEX') ddl.relation(relation, missing_ok);
  else if (renameType === 'OBJECT_COLUMN' || renameType === 'OBJECT_TABCONSTRAINT') {
    const table = ddl.relation(relation, missing_ok);
    if (table) (renameType === 'OBJECT_COLUMN' ? renameColumn : renamePart)(ddl, table, subname, newname);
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
  const namespace = ddl.namespaceFor({ schema: newschema, name: '' });
  if (member && member.kind !== 'schema' && member.namespace.oid !== namespace.oid)
    move(ddl, member, namespace, member.name);
}
