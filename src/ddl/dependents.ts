/** What depends on what, and dropping in that order. */

import { PgError, unsupported } from '../pg/error.js';
import { objectsIn, withColumnDropped } from '../schema/definition-tree.js';
import type {
  Column,
  Constraint,
  Index,
  Namespace,
  Relation,
  SchemaMember,
  SchemaObject,
  StoredExpression,
  Trigger,
  UserType,
} from '../schema/model.js';
import { namespaceSql } from '../schema/names.js';
import { descendantsOf, parentOf, rootOf } from '../schema/partitions.js';
import { isRelation } from '../schema/snapshot.js';
import { columnsOfTrigger } from '../schema/triggers.js';
import { required } from '../translate/parse/nodes.js';
import type { SqlType } from '../types/sql-type.js';
import { madeFrom, objectOf } from '../types/user-types.js';
import { withColumn } from './columns.js';
import { dropField } from './composites.js';
import { isKeyOn, withoutConstraint } from './constraints.js';
import type { Definition } from './definition.js';
import { withChangedCheck } from './domains.js';
import { removeRows } from './partitions/attach.js';
import { isPartitionKey } from './partitions/reach.js';
import { dropRelation } from './physical.js';
import { AffectedViews, ROW_CHANGE, viewsOn } from './renew-views.js';
import { reshape } from './reshape.js';
import { expressionsOf, usesColumn, usesObject, viewTreeOf, viewUsesColumn } from './resolved/trees.js';
import { retype } from './retype.js';
import { withTrigger } from './triggers.js';

export interface Dependent {
  readonly description: string;
  /** The object that it is, or is part of. */
  readonly owner: number;
  drop(): void;
}

export const describe = ({ kind, name }: SchemaObject): string => `${kind} ${name}`;

const whole = (ddl: Definition, object: SchemaObject): Dependent => ({
  description: describe(object),
  owner: object.oid,
  drop: () => dropObject(ddl, object, true),
});

/** A part of a table, which is left alone if the table has gone by then. */
function part(ddl: Definition, { oid }: Relation, description: string, drop: (table: Relation) => void): Dependent {
  return {
    description,
    owner: oid,
    drop() {
      const table = ddl.schema.relationWithOid(oid);
      if (table) drop(table);
    },
  };
}

export function viewsOnColumn(ddl: Definition, table: Relation, { name }: Column): Relation[] {
  return viewsOn(ddl, table.oid).filter((view) => viewUsesColumn(ddl.analyzer, view, table, name));
}

export function columnsGeneratedFrom({ analyzer }: Definition, table: Relation, { name }: Column): Column[] {
  return table.columns.filter(
    (column) => column.generated && usesColumn(analyzer, table, { stored: column.generated, column }, name),
  );
}

function keysOn(ddl: Definition, table: Relation, uses: (columns: readonly string[]) => boolean): Dependent[] {
  return ddl.schema
    .referencesTo(table)
    .filter(({ key }) => uses(key.referencedColumns) && !key.inheritedFrom)
    .map(({ table: child, key }) => constraintPart(ddl, child, key));
}

function constraintPart(ddl: Definition, table: Relation, constraint: Constraint): Dependent {
  return part(ddl, table, `constraint ${constraint.name} on table ${table.name}`, (current) =>
    ddl.put(withoutConstraint(current, constraint)),
  );
}

export function removeIndex(ddl: Definition, table: Relation, { oid }: Index): void {
  reshape(ddl, table, { ...table, indexes: table.indexes.filter((index) => index.oid !== oid) });
}

/** Without the sequences that go wherever their tables do. */
export function membersOf({ schema }: Definition, { oid }: Namespace): SchemaMember[] {
  const { relations, sequences, types, functions } = schema;
  const members = [...relations, ...sequences.filter(({ ownedBy }) => !ownedBy), ...types, ...functions];
  return members.filter(({ namespace }) => namespace.oid === oid).toSorted((a, b) => a.oid - b.oid);
}

const hasType = ({ type }: { type: SqlType }, oid: number): boolean => objectOf(type) === oid;

function columnPart(ddl: Definition, table: Relation, column: Column): Dependent {
  // A partitioned table cannot do without its key.
  if (table.partitioning?.keys.some((key) => key.column === column.number)) return whole(ddl, table);
  return part(ddl, table, `column ${column.name} of table ${table.name}`, (current) => {
    if (current.columns.some(({ number }) => number === column.number)) dropColumn(ddl, current, column, true);
  });
}

function defaultPart(ddl: Definition, table: Relation, column: Column): Dependent {
  return part(ddl, table, `default value for column ${column.name} of table ${table.name}`, (current) =>
    reshape(ddl, current, withColumn(current, { ...column, default: undefined })),
  );
}

function triggerParts(ddl: Definition, table: Relation, isWanted: (trigger: Trigger) => boolean): Dependent[] {
  return (table.triggers ?? [])
    .filter(isWanted)
    .map((trigger) =>
      part(ddl, table, `trigger ${trigger.name} on table ${table.name}`, (current) =>
        ddl.put(withTrigger(current, trigger, undefined)),
      ),
    );
}

/** The parts of a table that use an object. Those that go with one of its columns are not listed. */
function partsUsing(ddl: Definition, table: Relation, oid: number): Dependent[] {
  const { analyzer } = ddl;
  const uses = (stored: StoredExpression | undefined, column?: Column): boolean =>
    stored !== undefined && usesObject(analyzer, table, { stored, column }, oid);
  const columns = table.columns.filter(
    (column) => table.kind === 'table' && (hasType(column, oid) || uses(column.generated, column)),
  );
  const isListed = (expressions: readonly StoredExpression[]): boolean =>
    expressions.some((stored) => uses(stored)) &&
    !expressions.some((stored) => columns.some(({ name }) => usesColumn(analyzer, table, { stored }, name)));
  const defaults = table.columns.filter((column) => !columns.includes(column) && uses(column.default, column));
  const checks = table.constraints.filter((check) => check.kind === 'check' && isListed([check.expression]));
  const indexes = table.indexes.filter((index) => isListed(expressionsOf(index)));
  return [
    ...defaults.map((column) => defaultPart(ddl, table, column)),
    ...triggerParts(ddl, table, ({ routine }) => routine === oid),
    ...checks.map((check) => constraintPart(ddl, table, check)),
    ...indexes.map((index) => part(ddl, table, `index ${index.name}`, (current) => removeIndex(ddl, current, index))),
    ...columns.toReversed().map((column) => columnPart(ddl, table, column)),
  ];
}

/** The domains over a type, and the fields and checks that use an object. */
function typeParts(ddl: Definition, user: UserType, oid: number): Dependent[] {
  const { name, type } = user;
  const uses = (stored: StoredExpression | undefined): boolean =>
    stored?.tree !== undefined && objectsIn(stored.tree).includes(oid);
  if (type.domain && (objectOf(madeFrom(type)) === oid || uses(user.default))) return [whole(ddl, user)];
  const ofType = (description: string, drop: (current: UserType) => void): Dependent => ({
    description,
    owner: user.oid,
    drop() {
      for (const current of ddl.schema.types.filter((other) => other.oid === user.oid)) drop(current);
    },
  });
  const fields = (type.domain ? [] : (type.fields ?? [])).filter((field) => hasType(field, oid));
  const checks = (user.checks ?? []).filter(({ expression }) => uses(expression));
  return [
    ...fields.map((field) =>
      ofType(`column ${field.name} of composite type ${name}`, (current) =>
        current.type.fields?.length === 1 ? dropObject(ddl, current, true) : dropField(ddl, current, field.name),
      ),
    ),
    ...checks.map((check) =>
      ofType(`constraint ${check.name}`, (current) =>
        retype(
          ddl,
          withChangedCheck(ddl, current, check, () => undefined),
        ),
      ),
    ),
  ];
}

function dependentsOf(ddl: Definition, object: SchemaObject): Dependent[] {
  if (object.kind === 'schema') return membersOf(ddl, object).map((member) => whole(ddl, member));
  const { relations, functions } = ddl.schema;
  const typedFunctions = functions.filter(({ parameters, returns }) =>
    [...parameters, { type: returns }].some((holder) => hasType(holder, object.oid)),
  );
  return [
    ...[...viewsOn(ddl, object.oid), ...typedFunctions].map((user) => whole(ddl, user)),
    ...relations.flatMap((table) => partsUsing(ddl, table, object.oid)),
    ...ddl.schema.types.flatMap((user) => typeParts(ddl, user, object.oid)),
    ...(isRelation(object) ? keysOn(ddl, rootOf(ddl.schema, object), () => true) : []),
  ];
}

/** With CASCADE the dependents go too. Without it, they stop the drop. */
export function dropDependents(
  ddl: Definition,
  what: string,
  dependents: readonly Dependent[],
  cascade: boolean,
): void {
  const [first] = dependents;
  if (!first) return;
  if (!cascade) {
    const detail = dependents.map(({ description }) => `${description} depends on ${what}`).join('\n');
    throw new PgError('dependent_objects_still_exist', `cannot drop ${what} because other objects depend on it`, {
      detail,
      hint: 'Use DROP ... CASCADE to drop the dependent objects too.',
    });
  }
  ddl.cascaded.push(...dependents.map(({ description }) => description));
  for (const dependent of dependents) dependent.drop();
}

/** `along` are the OIDs that the same statement drops. */
export function dropObject(
  ddl: Definition,
  target: SchemaObject,
  cascade: boolean,
  along: readonly number[] = [],
): void {
  const object = ddl.schema.objectWithOid(target.oid);
  if (!object) return;
  const partitions = isRelation(object) ? descendantsOf(ddl.schema, object) : [];
  const going = [...along, ...partitions.map(({ oid }) => oid)];
  dropDependents(
    ddl,
    describe(object),
    dependentsOf(ddl, object).filter(({ owner }) => owner !== object.oid && !going.includes(owner)),
    cascade,
  );
  // DuckDB cannot do without `main`, so `public` is only emptied.
  if (object.kind === 'schema' && object.name === 'public') {
    if (object.extensions) ddl.put({ ...object, extensions: undefined });
    return;
  }
  ddl.remove(object);
  if (object.kind === 'schema') ddl.run(`DROP SCHEMA ${namespaceSql(object)} CASCADE`);
  if (!isRelation(object)) return;
  // Where the parent goes too, the rows go with it.
  if (parentOf(ddl.schema, object)) removeRows(ddl, object);
  for (const partition of partitions) dropObject(ddl, partition, cascade, going);
  dropRelation(ddl, object);
  for (const sequence of ddl.schema.sequences.filter(({ ownedBy }) => ownedBy?.table === object.oid))
    dropObject(ddl, sequence, cascade, along);
}

/** The foreign keys that have no other unique index to rest on. */
export function keysNeeding(ddl: Definition, table: Relation, index: Index): Dependent[] {
  const others = table.indexes.filter((other) => other !== index);
  return keysOn(ddl, table, (columns) => !others.some((other) => isKeyOn(other, columns)));
}

export function dropConstraint(ddl: Definition, table: Relation, constraint: Constraint, cascade: boolean): void {
  const isKey = constraint.kind === 'primary' || constraint.kind === 'unique';
  const keys = isKey
    ? keysNeeding(ddl, table, required(table.indexes.find((index) => index.constraint === constraint.oid)))
    : [];
  const views = (constraint.kind === 'primary' ? viewsOn(ddl, table.oid) : [])
    .filter((view) => viewTreeOf(ddl.analyzer, view)?.keys?.includes(constraint.oid))
    .map((view) => whole(ddl, view));
  dropDependents(ddl, `constraint ${constraint.name} on table ${table.name}`, [...keys, ...views], cascade);
  reshape(ddl, table, withoutConstraint(ddl.current(table), constraint));
}

export function dropColumn(ddl: Definition, before: Relation, column: Column, cascade: boolean): void {
  const { name, number } = column;
  if (isPartitionKey(ddl, before, name)) throw unsupported(`dropping "${name}", which is part of a partition key,`);
  const dependents = [
    ...viewsOnColumn(ddl, before, column).map((view) => whole(ddl, view)),
    ...keysOn(ddl, before, (columns) => columns.includes(name)),
    ...triggerParts(ddl, before, (trigger) => columnsOfTrigger(trigger).includes(number)),
    ...columnsGeneratedFrom(ddl, before, column).map((other) => columnPart(ddl, before, other)),
  ];
  dropDependents(ddl, `column ${name} of table ${before.name}`, dependents, cascade);
  for (const sequence of ddl.schema.sequences.filter(
    ({ ownedBy }) => ownedBy?.table === before.oid && ownedBy.column === name,
  ))
    ddl.remove(sequence);
  const views = new AffectedViews(ddl, viewsOn(ddl, before.oid), () => true);
  const table = ddl.current(before);
  const after = {
    ...table,
    droppedUpTo: Math.max(table.droppedUpTo ?? 0, number),
    columns: table.columns.filter((other) => other.number !== number),
    constraints: table.constraints.filter(({ columns }) => !columns.includes(name)),
    indexes: table.indexes.filter(
      (index) =>
        !index.included?.includes(name) &&
        !expressionsOf(index).some((stored) => usesColumn(ddl.analyzer, table, { stored }, name)),
    ),
  };
  reshape(ddl, table, after);
  views.renew({ ...ROW_CHANGE, edit: (tree, view) => withColumnDropped(tree, view.oid, table.oid, name) });
}
