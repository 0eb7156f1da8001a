/** Composite types, and the row types of relations. */

import type { AlterTableCmd, AlterTableStmt, ColumnDef, CompositeTypeStmt, RangeVar } from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import { nodesIn, withFieldRenamed } from '../schema/definition-tree.js';
import type { Relation, Schema, UserType } from '../schema/model.js';
import { placed } from '../schema/names.js';
import { SQL } from '../sql/fragment.js';
import { fieldOf } from '../translate/coercion/text-io.js';
import { resolveType } from '../translate/coercion/type-names.js';
import { nodeAs, nodesOf, relationName, required } from '../translate/parse/nodes.js';
import { T } from '../types/builtin.js';
import { movableRoom } from '../types/numeric-room.js';
import type { Field, SqlType } from '../types/sql-type.js';
import { isMadeOf, withFields } from '../types/user-types.js';
import { collatedType } from './columns.js';
import type { Definition } from './definition.js';
import { claimTypeName } from './enums.js';
import { withFieldsMoved } from './function-rows.js';
import { isSame } from './renew-views.js';
import { definitionsOf } from './resolved/trees.js';
import { rebuiltRow, retype, type TypeChange } from './retype.js';

function checked(type: Omit<SqlType, 'storage'>, fields: readonly Field[]): SqlType {
  const twice = fields.find(({ name }, index) => fields.findIndex((other) => other.name === name) < index);
  if (twice) throw new PgError('duplicate_column', `column "${twice.name}" specified more than once`);
  if (fields.length === 0) throw unsupported('a composite type with no fields');
  if (new Set(fields.map(({ name }) => name.toLowerCase())).size < fields.length)
    throw unsupported('fields whose names differ only in case');
  if (fields.some((field) => isMadeOf(field.type, type.oid)))
    throw new PgError('invalid_table_definition', `composite type ${type.name} cannot be made a member of itself`);
  return withFields(type, fields);
}

function newField(ddl: Definition, { colname: name = '', typeName, collClause }: ColumnDef): Field {
  const type = collatedType(ddl, resolveType(ddl.analyzer, required(typeName)), collClause);
  if (type.category !== 'P' && type.category !== 'X') return { name, type };
  throw new PgError('invalid_table_definition', `column "${name}" has pseudo-type ${type.name}`);
}

export function defineComposite({ typevar, coldeflist }: CompositeTypeStmt, ddl: Definition): void {
  const qualified = relationName(required(typevar));
  const [{ name }, namespace] = [qualified, ddl.namespaceFor(qualified)];
  claimTypeName(ddl, namespace, name);
  const fields = nodesOf(coldeflist, 'ColumnDef').map((node) => newField(ddl, node));
  const oid = ddl.newOid(namespace);
  const type = checked({ name, oid, arrayOid: oid + 1, category: 'C', typmod: -1, schema: namespace.name }, fields);
  ddl.put({ kind: 'type', oid, ...placed(namespace, name), type });
}

/** `source` gives the place of the old field from which a new one takes its value, or -1. */
function refielded(fields: readonly Field[], source: (field: Field, index: number) => number): TypeChange['convert'] {
  return (row) =>
    rebuiltRow(
      row,
      fields.map((field, index) => [
        field.name,
        source(field, index) < 0 ? SQL`NULL` : fieldOf(row, source(field, index)).sql,
      ]),
    );
}

function refuseIfStored({ schema }: Definition, { oid, name }: UserType | Relation): void {
  const holds = (column: Field): boolean => isMadeOf(column.type, oid);
  const table = schema.relations.find(({ kind, columns }) => kind !== 'view' && columns.some(holds));
  if (table)
    throw new PgError(
      'feature_not_supported',
      `cannot alter "${name}" because column "${table.name}.${table.columns.find(holds)?.name}" uses it`,
    );
}

function compositeNamed(ddl: Definition, node: RangeVar | undefined): UserType {
  const found = ddl.schema.findType(relationName(required(node)), ddl.searchPath);
  if (found?.type.fields && !found.type.domain) return found;
  throw new PgError('wrong_object_type', `"${(found ?? ddl.relation(node))?.name}" is not a composite type`);
}

function placeOf({ name: typeName, type }: UserType, name: string | undefined): number {
  const place = type.fields?.findIndex((field) => field.name === name) ?? -1;
  if (place < 0) throw new PgError('undefined_column', `column "${name}" of relation "${typeName}" does not exist`);
  return place;
}

function changeFields(ddl: Definition, user: UserType, fields: readonly Field[]): void {
  const source = ({ name }: Field): number => user.type.fields?.findIndex((old) => old.name === name) ?? -1;
  const change = { oid: user.oid, before: user.type.fields ?? [], after: fields, sources: fields.map(source) };
  retype(
    ddl,
    { ...user, type: checked(user.type, fields) },
    { edit: (tree) => withFieldsMoved(tree, change), convert: refielded(fields, source) },
  );
}

export function dropField(ddl: Definition, user: UserType, name: string | undefined): void {
  const trees = ddl.schema.relations.flatMap(definitionsOf).flatMap(({ stored }) => stored.tree ?? []);
  if (
    trees.some(({ parts }) =>
      nodesIn(parts).some((node) => node.kind === 'field' && node.oid === user.oid && node.column === name),
    )
  )
    throw new PgError(
      'dependent_objects_still_exist',
      `cannot drop column ${name} of composite type ${user.name} because other objects depend on it`,
    );
  changeFields(ddl, user, required(user.type.fields).toSpliced(placeOf(user, name), 1));
}

function alterField(ddl: Definition, user: UserType, { subtype, name, def, missing_ok }: AlterTableCmd): void {
  const fields = required(user.type.fields);
  const given = (): Field => newField(ddl, { colname: name, ...nodeAs(def, 'ColumnDef') });
  if (subtype === 'AT_AddColumn') changeFields(ddl, user, [...fields, given()]);
  else if (subtype === 'AT_AlterColumnType') {
    refuseIfStored(ddl, user);
    changeFields(ddl, user, fields.with(placeOf(user, name), given()));
  } else if (missing_ok && !fields.some((field) => field.name === name))
    ddl.notice(`column "${name}" of relation "${user.name}" does not exist, skipping`);
  else dropField(ddl, user, name);
}

export function alterComposite({ relation, cmds }: AlterTableStmt, ddl: Definition): void {
  for (const command of nodesOf(cmds, 'AlterTableCmd')) alterField(ddl, compositeNamed(ddl, relation), command);
}

export function renameField(ddl: Definition, node: RangeVar | undefined, from: string, to: string): void {
  const user = compositeNamed(ddl, node);
  const place = placeOf(user, from);
  const fields = required(user.type.fields).map((field, index) => (index === place ? { ...field, name: to } : field));
  retype(
    ddl,
    { ...user, type: checked(user.type, fields) },
    {
      edit: (tree) => withFieldRenamed(tree, { oid: user.oid, from, to }),
      convert: refielded(fields, (_, index) => index),
    },
  );
}

const shapeOf = ({ name, namespace, columns }: Relation): unknown => [
  name,
  namespace.name,
  columns.map((column) => [column.name, column.type]),
];

function usesRowType({ relations, types, functions }: Schema, oid: number): boolean {
  const holders = [
    ...relations.flatMap(({ kind, columns }) => (kind === 'view' ? [] : columns)),
    ...types,
    ...functions.flatMap(({ parameters, returns }) => [...parameters, { type: returns }]),
  ];
  return holders.some(({ type }) => isMadeOf(type, oid));
}

/** Call it when a statement is worked out. What has the row type of a relation that it changed follows. */
export function followRowTypes(ddl: Definition, earlier: Schema): void {
  for (const oid of new Set(ddl.edits.map(({ object }) => object.oid))) {
    const [before, after] = [earlier.relationWithOid(oid), ddl.schema.relationWithOid(oid)];
    if (!before || !after || isSame(shapeOf(before), shapeOf(after)) || !usesRowType(ddl.schema, oid)) continue;
    if (after.columns.some(({ type }) => isMadeOf(type, oid)))
      throw new PgError('invalid_table_definition', `composite type ${after.name} cannot be made a member of itself`);
    const sources = after.columns.map(({ number }) => before.columns.findIndex((old) => old.number === number));
    const needsValues = after.columns.some((column, index) => {
      const old = before.columns[sources[index] ?? -1];
      return old ? old.type.oid !== column.type.oid || old.type.typmod !== column.type.typmod : column.default;
    });
    // A numeric's point may have moved since the row type was stored.
    const mayRound = after.columns.some(
      ({ type }) => movableRoom(type) && (type.element ?? type).storage !== T.numeric.storage,
    );
    if (needsValues || mayRound) refuseIfStored(ddl, after);
    const change = { oid, before: before.columns, after: after.columns, sources };
    retype(ddl, after, {
      edit: (tree) => withFieldsMoved(tree, change),
      convert: refielded(after.columns, (_, index) => sources[index] ?? -1),
    });
  }
}
