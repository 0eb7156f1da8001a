/** Renaming and moving. Stored SQL names objects, so whatever mentions one is rewritten with it. */

import type { AlterObjectSchemaStmt, RenameStmt } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { quoteName, quoteText } from '../../pg/quote.js';
import type { Namespace, Relation, SchemaMember, SchemaObject, StoredExpression } from '../../schema/model.js';
import { placed } from '../../schema/names.js';
import { isRelation } from '../../schema/snapshot.js';
import { relationName, required } from '../parse/nodes.js';
import { nameIn, quoteIfNeeded, replaceTokens } from '../parse/parser.js';
import { columnNamed } from './columns.js';
import type { Definition } from './definition.js';
import { aliasesOf, viewsOn, viewsOnColumn } from './dependents.js';
import { retypeEnum } from './enums.js';
import { findObject, nodeOfName } from './objects.js';
import { createView, hasSeparateIndex } from './physical.js';
import { rebuild, reshape } from './reshape.js';
import { fullName } from './source.js';

/** Replaces text outside string constants. */
function swap(sql: string, from: string, to: string): string {
  return sql.replace(/'(?:[^']|'')*'|(?:"[^"]*"|[^'])+/g, (piece) =>
    piece.startsWith("'") ? piece : piece.replaceAll(from, () => to),
  );
}

function redefine(ddl: Definition, view: Relation, definition: StoredExpression): void {
  const updated = ddl.put({ ...view, definition });
  if (view.kind === 'view') createView(ddl, updated);
}

function moveRelation(ddl: Definition, before: Relation, after: Relation): void {
  const { session } = ddl.analyzer;
  if (before.namespace.catalog !== after.namespace.catalog) throw unsupported('moving a relation to another catalog');
  ddl.put(after);
  if (before.namespace.oid === after.namespace.oid && !hasSeparateIndex(before)) {
    ddl.run(`ALTER ${before.kind === 'view' ? 'VIEW' : 'TABLE'} ${before.sql} RENAME TO ${quoteName(after.name)}`);
  } else if (before.kind === 'view') {
    ddl.run(`DROP VIEW ${before.sql}`);
    createView(ddl, after);
  } else rebuild(ddl, before, after);
  for (const view of viewsOn(ddl, before.oid)) {
    const { sql, source } = required(view.definition);
    const renamed = replaceTokens(swap(source, fullName(session, before), fullName(session, after)), (index, tokens) =>
      nameIn(tokens[index]) === before.name && tokens[index + 1]?.text === '.' && tokens[index - 1]?.text !== '.'
        ? quoteIfNeeded(after.name)
        : undefined,
    );
    redefine(ddl, view, { sql: swap(sql, before.sql, after.sql), source: renamed });
  }
  if (before.namespace.oid === after.namespace.oid) return;
  for (const sequence of ddl.schema.sequences.filter(({ ownedBy }) => ownedBy?.table === before.oid))
    move(ddl, sequence, after.namespace, sequence.name);
}

function move(ddl: Definition, member: SchemaMember, namespace: Namespace, name: string): void {
  const after = { ...member, ...placed(namespace, name) };
  if (after.kind === 'type') {
    retypeEnum(ddl, { ...after, type: { ...after.type, name, schema: namespace.name } });
    return;
  }
  if (after.kind !== 'function') ddl.claimName(namespace, name);
  if (isRelation(member) && isRelation(after)) {
    moveRelation(ddl, member, after);
    return;
  }
  ddl.put(after);
  const [from, to] = [
    quoteText(fullName(ddl.analyzer.session, member)),
    quoteText(fullName(ddl.analyzer.session, after)),
  ];
  for (const table of ddl.schema.relations.filter(({ columns }) =>
    columns.some((column) => column.default?.source.includes(from)),
  )) {
    ddl.put({
      ...table,
      columns: table.columns.map((column) => ({
        ...column,
        default: column.default && { ...column.default, source: column.default.source.replaceAll(from, () => to) },
      })),
    });
  }
}

function renameColumn(ddl: Definition, table: Relation, from: string, to: string): void {
  const column = columnNamed(table, from);
  if (table.columns.some(({ name }) => name === to))
    throw new PgError('duplicate_column', `column "${to}" of relation "${table.name}" already exists`);
  const name = (old: string): string => (old === from ? to : old);
  const inSource = (source: string): string =>
    replaceTokens(source, (index, tokens) =>
      nameIn(tokens[index]) === from &&
      !['(', '.'].includes(tokens[index + 1]?.text ?? '') &&
      tokens[index - 1]?.text !== '::'
        ? quoteIfNeeded(to)
        : undefined,
    );
  const inStored = ({ source, sql }: StoredExpression): StoredExpression => ({
    source: inSource(source),
    sql: swap(sql, quoteName(from), quoteName(to)),
  });
  const views = viewsOnColumn(ddl, table, column);
  const after: Relation = {
    ...table,
    columns: table.columns.map((old) => ({
      ...old,
      name: name(old.name),
      generated: old.generated && inStored(old.generated),
    })),
    constraints: table.constraints.map((old) => ({
      ...old,
      columns: old.columns.map(name),
      ...(old.kind === 'check' && { expression: inStored(old.expression) }),
    })),
    indexes: table.indexes.map((old) => ({
      ...old,
      predicate: old.predicate && inStored(old.predicate),
      keys: old.keys.map((key) => ({
        ...key,
        column: key.column && name(key.column),
        expression: inStored(key.expression),
      })),
    })),
  };
  reshape(ddl, table, after);
  if (after.kind === 'view') createView(ddl, after);
  for (const { table: child, key } of ddl.schema.referencesTo(after)) {
    const current = ddl.current(child);
    ddl.put({
      ...current,
      constraints: current.constraints.map((old) =>
        old.oid === key.oid ? { ...key, referencedColumns: key.referencedColumns.map(name) } : old,
      ),
    });
  }
  for (const sequence of ddl.schema.sequences.filter(
    ({ ownedBy }) => ownedBy?.table === table.oid && ownedBy.column === from,
  ))
    ddl.put({ ...sequence, ownedBy: { table: table.oid, column: to } });
  for (const view of views) {
    const { source, sql } = required(view.definition);
    redefine(ddl, view, {
      source: inSource(source),
      sql: aliasesOf(view, table).reduce(
        (text, alias) => swap(text, `${alias}.${quoteName(from)}`, `${alias}.${quoteName(to)}`),
        sql,
      ),
    });
  }
}

/** A key and its index share their name. */
function renamePart(ddl: Definition, table: Relation, from: string, to: string): void {
  if (![...table.constraints, ...table.indexes].some(({ name }) => name === from))
    throw new PgError('undefined_object', `constraint "${from}" for table "${table.name}" does not exist`);
  if (table.indexes.some(({ name }) => name === from)) ddl.claimName(table.namespace, to);
  const renamed = <Part extends { name: string }>(part: Part): Part =>
    part.name === from ? { ...part, name: to } : part;
  ddl.put({ ...table, constraints: table.constraints.map(renamed), indexes: table.indexes.map(renamed) });
}

function memberOf(object: SchemaObject | undefined): SchemaMember | undefined {
  if (object?.kind === 'schema')
    throw unsupported('renaming a schema', 'Create the new schema, and move objects with SET SCHEMA.');
  return object;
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
    const member = memberOf(
      findObject(ddl, renameType, object ?? nodeOfName(name ?? { name: subname }), missing_ok, true),
    );
    if (member) move(ddl, member, member.namespace, newname);
  }
}

export function setSchema(
  { objectType, relation, object, newschema, missing_ok }: AlterObjectSchemaStmt,
  ddl: Definition,
): void {
  const member = memberOf(
    findObject(ddl, objectType, relation ? nodeOfName(relationName(relation)) : object, missing_ok, true),
  );
  const namespace = ddl.namespaceFor({ schema: newschema, name: '' });
  if (member && member.namespace.oid !== namespace.oid) move(ddl, member, namespace, member.name);
}
