/** What depends on what, and dropping in that order. */

import { nextValueSql } from '../functions/sequences.js';
import { PgError } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import type {
  Column,
  Constraint,
  Index,
  Namespace,
  Relation,
  SchemaMember,
  SchemaObject,
  StoredExpression,
} from '../schema/model.js';
import { isInLake, namespaceSql } from '../schema/names.js';
import { conflictToken } from '../schema/records.js';
import { isRelation } from '../schema/snapshot.js';
import { fullName } from '../translate/full-name.js';
import { required } from '../translate/parse/nodes.js';
import type { SqlType } from '../types/sql-type.js';
import { withColumn } from './columns.js';
import { isKeyOn, withoutConstraint } from './constraints.js';
import type { Definition } from './definition.js';
import { reshape } from './reshape.js';
import { sourceWith } from './stored.js';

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

export function viewsOn(ddl: Definition, oid: number): Relation[] {
  return ddl.schema.relations.filter(({ dependsOn }) => dependsOn.includes(oid));
}

/** The aliases that a view's SQL gives a table. */
export function aliasesOf({ definition }: Relation, table: Relation): string[] {
  return (definition?.sql.split(`${table.sql} AS `).slice(1) ?? []).map((rest) => /^\w+/.exec(rest)?.[0] ?? '');
}

export function viewsOnColumn(ddl: Definition, table: Relation, { name }: Column): Relation[] {
  return viewsOn(ddl, table.oid).filter((view) =>
    aliasesOf(view, table).some((alias) => view.definition?.sql.includes(`${alias}.${quoteName(name)}`)),
  );
}

function keysOn(ddl: Definition, table: Relation, uses: (columns: readonly string[]) => boolean): Dependent[] {
  return ddl.schema
    .referencesTo(table)
    .filter(({ key }) => uses(key.referencedColumns))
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

function dependentsOf(ddl: Definition, object: SchemaObject): Dependent[] {
  if (object.kind === 'schema') return membersOf(ddl, object).map((member) => whole(ddl, member));
  const views = viewsOn(ddl, object.oid).map((view) => whole(ddl, view));
  if (isRelation(object)) return [...views, ...keysOn(ddl, object, () => true)];
  const { relations, functions } = ddl.schema;
  const isOurs = ({ type }: { type: SqlType }): boolean => (type.element ?? type).oid === object.oid;
  const typedFunctions = functions.filter(({ parameters, returns }) => [...parameters, { type: returns }].some(isOurs));
  const columns = relations
    .filter(({ kind }) => kind === 'table')
    .flatMap((table) => table.columns.map((column) => ({ table, column })));

  const call = `${fullName(ddl.analyzer.session, object)}(`;
  const uses = (stored?: StoredExpression): boolean =>
    (object.kind === 'function' ? stored?.source.includes(call) : stored?.sql.includes(nextValueSql(object.oid))) ??
    false;
  const typed = columns.filter(({ column }) => isOurs(column) || uses(column.generated));
  const counted = columns.filter(({ column }) => uses(column.default));
  const checks = relations.flatMap((table) =>
    table.constraints
      .filter((check) => check.kind === 'check' && uses(check.expression))
      .map((check) => constraintPart(ddl, table, check)),
  );
  const indexes = relations.flatMap((table) =>
    table.indexes
      .filter(({ keys, predicate }) => uses(predicate) || keys.some(({ expression }) => uses(expression)))
      .map((index) => part(ddl, table, `index ${index.name}`, (current) => removeIndex(ddl, current, index))),
  );
  return [
    ...views,
    ...checks,
    ...indexes,
    ...typedFunctions.map((user) => whole(ddl, user)),
    ...typed.map(({ table, column }) =>
      part(ddl, table, `column ${column.name} of table ${table.name}`, (current) =>
        dropColumn(ddl, current, column, true),
      ),
    ),
    ...counted.map(({ table, column }) =>
      part(ddl, table, `default value for column ${column.name} of table ${table.name}`, (current) =>
        reshape(ddl, current, withColumn(current, { ...column, default: undefined })),
      ),
    ),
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
  dropDependents(
    ddl,
    describe(object),
    dependentsOf(ddl, object).filter(({ owner }) => owner !== object.oid && !along.includes(owner)),
    cascade,
  );
  // DuckDB cannot do without `main`, so `public` is only emptied.
  if (object.kind === 'schema' && object.name === 'public') return;
  ddl.remove(object);
  if (object.kind === 'schema') ddl.run(`DROP SCHEMA ${namespaceSql(object)} CASCADE`);
  if (!isRelation(object)) return;
  ddl.run(`DROP ${object.kind === 'view' ? 'VIEW' : 'TABLE'} ${object.sql}`);
  if (isInLake(object) && object.kind === 'table') ddl.run(`DROP TABLE IF EXISTS ${conflictToken(object)}`);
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
  dropDependents(ddl, `constraint ${constraint.name} on table ${table.name}`, keys, cascade);
  reshape(ddl, table, withoutConstraint(ddl.current(table), constraint));
}

export function dropColumn(ddl: Definition, before: Relation, column: Column, cascade: boolean): void {
  const { name, number } = column;
  const mentions = (sql = ''): boolean => sql.includes(quoteName(name));
  const generated = before.columns.filter((other) => mentions(other.generated?.sql));
  const dependents = [
    ...viewsOnColumn(ddl, before, column).map((view) => whole(ddl, view)),
    ...keysOn(ddl, before, (columns) => columns.includes(name)),
    ...generated.map((other) =>
      part(ddl, before, `column ${other.name} of table ${before.name}`, (current) =>
        dropColumn(ddl, current, other, true),
      ),
    ),
  ];
  dropDependents(ddl, `column ${name} of table ${before.name}`, dependents, cascade);
  for (const sequence of ddl.schema.sequences.filter(
    ({ ownedBy }) => ownedBy?.table === before.oid && ownedBy.column === name,
  ))
    ddl.remove(sequence);
  for (const view of viewsOn(ddl, before.oid)) {
    const source = sourceWith(ddl, view, before, ({ alias }) =>
      alias?.colnames?.splice(
        before.columns.findIndex((other) => other.number === number),
        1,
      ),
    );
    ddl.put({ ...view, definition: view.definition && { ...view.definition, source } });
  }
  const table = ddl.current(before);
  const after = {
    ...table,
    droppedUpTo: Math.max(table.droppedUpTo ?? 0, number),
    columns: table.columns.filter((other) => other.number !== number),
    constraints: table.constraints.filter(({ columns }) => !columns.includes(name)),
    indexes: table.indexes.filter(
      ({ keys, predicate, included }) =>
        !included?.includes(name) &&
        !mentions(predicate?.sql) &&
        !keys.some(({ expression }) => mentions(expression.sql)),
    ),
  };
  reshape(ddl, table, after);
}
