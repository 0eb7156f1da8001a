/** Making a table partitioned, making it a partition, and making it a table of its own again. */

import type { AlterTableCmd, AlterTableStmt, PartitionBoundSpec, PartitionSpec } from '@pgsql/types';
import { hashKeyTemplate } from '../../functions/partition-hash.js';
import { PgError, unsupported } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import type { Partition, PartitionBound, Partitioning, Relation } from '../../schema/model.js';
import { isTemporary } from '../../schema/names.js';
import { ancestorsOf, partitionsOf, rootOf, rowsOfSql } from '../../schema/partitions.js';
import { ownIndexes } from '../../schema/snapshot.js';
import { readRows } from '../../schema/stored-columns.js';
import { SQL } from '../../sql/fragment.js';
import { storeOf } from '../../store/stores.js';
import { typeName } from '../../translate/coercion/coerce.js';
import { isUnordered } from '../../translate/expressions/comparison.js';
import { typedExpression } from '../../translate/expressions/expression.js';
import { namesOf, nodeAs, nodesOf, relationName, required } from '../../translate/parse/nodes.js';
import { declaredOid } from '../../types/user-types.js';
import type { Definition } from '../definition.js';
import { createTable, dropRelation } from '../physical.js';
import { columnsIn, rowScope, storedExpression } from '../source.js';
import { validateConstraint, validateIndex } from '../validate.js';
import { BoundTests, readBound } from './bounds.js';
import { isSameIndex, withIndexAttached } from './inherit.js';
import { boundsUnder, filterOf } from './view.js';

const invalid = (message: string): PgError => new PgError('invalid_object_definition', message);
const wrongKind = (message: string): PgError => new PgError('wrong_object_type', message);

const STRATEGIES = {
  PARTITION_STRATEGY_RANGE: 'range',
  PARTITION_STRATEGY_LIST: 'list',
  PARTITION_STRATEGY_HASH: 'hash',
} as const;

export function partitioningOf(ddl: Definition, table: Relation, spec: PartitionSpec): Partitioning {
  const strategy = STRATEGIES[required(spec.strategy)];
  const scope = rowScope(ddl.analyzer, 'index expressions', table);
  const keys = nodesOf(spec.partParams, 'PartitionElem').map(({ name, expr, collation, opclass }) => {
    const node = expr ?? { ColumnRef: { fields: [{ String: { sval: name } }] } };
    const [value, used] = [typedExpression(node, scope), columnsIn(node, table)];
    if (opclass || namesOf(collation).some((one) => one !== 'C' && one !== 'POSIX'))
      throw unsupported('an operator class or a collation in a partition key');
    if (value.facts.volatile) throw invalid('functions in partition key expression must be marked IMMUTABLE');
    if (used.length === 0) throw invalid('cannot use constant expression as partition key');
    if (table.columns.some((column) => column.generated && used.includes(column.name)))
      throw invalid('cannot use generated column in partition key');
    if (value.type.category === 'P')
      throw new PgError('invalid_table_definition', `partition key has pseudo-type ${typeName(value.type)}`);
    if (isUnordered(value.type))
      throw new PgError('undefined_object', `data type ${typeName(value.type)} has no default operator class`);
    if (strategy === 'hash' && !hashKeyTemplate(value.type))
      throw unsupported(`hash partitioning by ${typeName(value.type)}`);
    const column = nodeAs(node, 'ColumnRef') && table.columns.find((one) => one.name === used[0]);
    return { column: column?.number, expression: storedExpression(node, scope, value), type: value.type };
  });
  if (strategy === 'list' && keys.length > 1)
    throw invalid('cannot use "list" partition strategy with more than one column');
  return { strategy, keys };
}

function checkRoom(ddl: Definition, parent: Relation, table: Relation, bound: PartitionBound): void {
  const tests = new BoundTests(ddl, parent);
  const isEmpty = tests.isEmpty(bound);
  if (isEmpty)
    ddl.refuseIfAny(`SELECT 1 WHERE ${isEmpty.text}`, () =>
      invalid(`empty range bound specified for partition "${table.name}"`),
    );
  const divides = (a: number, b: number): boolean => Math.max(a, b) % Math.min(a, b) === 0;
  if (
    boundsUnder(ddl, parent).some(
      (other) => other.kind === 'hash' && bound.kind === 'hash' && !divides(other.modulus, bound.modulus),
    )
  )
    throw invalid('every hash partition modulus must be a factor of the next larger modulus');
  const others = partitionsOf(ddl.schema, parent);
  const overlaps = others.map(({ partitionOf }) => tests.overlap(bound, required(partitionOf).bound));
  if (others.length > 0)
    ddl.refuseIfAny(
      `SELECT place FROM (SELECT list_position([${SQL.join(overlaps).text}], true) AS place) WHERE place > 0`,
      ([place]) => invalid(`partition "${table.name}" would overlap partition "${others[Number(place) - 1]?.name}"`),
    );
}

/** Checks that the table can be a partition with these bounds. */
export function placeUnder(ddl: Definition, parent: Relation, table: Relation, spec: PartitionBoundSpec): Partition {
  if (!parent.partitioning) throw invalid(`"${parent.name}" is not partitioned`);
  if (isTemporary(parent) !== isTemporary(table))
    throw wrongKind('a partition must be temporary just if its parent is');
  if (parent.namespace.catalog !== table.namespace.catalog)
    throw unsupported('a partition in another catalog than its parent');
  const [bound, root] = [readBound(ddl, parent, spec), rootOf(ddl.schema, parent)];
  const filter = filterOf(ddl, parent, bound);
  ddl.lock(root);
  checkRoom(ddl, parent, table, bound);
  const fallback = partitionsOf(ddl.schema, parent).find(({ partitionOf }) => partitionOf?.bound.kind === 'default');
  const message = `updated partition constraint for default partition "${fallback?.name}" would be violated by some row`;
  if (fallback)
    ddl.refuseIfAny(`SELECT 1 FROM ${readRows(root)} WHERE ${filter}`, () => new PgError('check_violation', message));
  return { parent: parent.oid, bound, filter };
}

function checkShape(parent: Relation, table: Relation): void {
  const mismatch = (message: string): PgError => new PgError('datatype_mismatch', message);
  const extra = table.columns.find(({ name }) => !parent.columns.some((column) => column.name === name));
  if (extra)
    throw mismatch(`table "${table.name}" contains column "${extra.name}" not found in parent "${parent.name}"`);
  for (const { name, type, notNull, generated } of parent.columns) {
    const own = table.columns.find((column) => column.name === name);
    if (!own) throw mismatch(`child table is missing column "${name}"`);
    if (declaredOid(own.type) !== declaredOid(type) || own.type.typmod !== type.typmod)
      throw mismatch(`child table "${table.name}" has different type for column "${name}"`);
    if (notNull && !own.notNull) throw mismatch(`column "${name}" in child table must be marked NOT NULL`);
    if (own.generated?.sql !== generated?.sql)
      throw mismatch(`column "${name}" in child table has a conflicting generation expression`);
    if (own.type.storage !== type.storage)
      throw unsupported(`attaching a table that holds "${name}" otherwise than its parent does`);
  }
  for (const check of parent.constraints.filter((constraint) => constraint.kind === 'check'))
    if (
      !table.constraints.some(
        (own) => own.kind === 'check' && own.name === check.name && own.expression.sql === check.expression.sql,
      )
    )
      throw mismatch(`child table is missing constraint "${check.name}"`);
}

/** `source` has the table's columns under their names. */
function insertRows(ddl: Definition, table: Relation, source: string): void {
  const rows = SQL`SELECT ${table.columns.map(({ name }) => quoteName(name)).join(', ')} FROM ${source}`;
  ddl.run(`INSERT INTO ${table.sql} ${storeOf(table).storedRows(table, rows).text}`);
}

export function attachPartition(ddl: Definition, parent: Relation, { def }: AlterTableCmd): void {
  const { name, bound } = required(nodeAs(def, 'PartitionCmd'));
  const table = required(ddl.relation(name));
  if (table.kind !== 'table') throw wrongKind(`"${table.name}" is not a table`);
  if (table.partitionOf) throw wrongKind(`"${table.name}" is already a partition`);
  const root = rootOf(ddl.schema, parent);
  if (root.oid === table.oid) throw new PgError('duplicate_table', 'circular inheritance not allowed');
  if (ddl.schema.referencesTo(table).length > 0) throw unsupported('attaching a table that a foreign key refers to');
  if (table.triggers) throw unsupported('attaching a table that has triggers');
  checkShape(parent, table);
  const partitionOf = placeUnder(ddl, parent, table, required(bound));
  const message = `partition constraint of relation "${table.name}" is violated by some row`;
  ddl.lock(table);
  ddl.refuseIfAny(
    `SELECT 1 FROM ${readRows(table)} WHERE NOT ${partitionOf.filter}`,
    () => new PgError('check_violation', message),
  );
  for (const index of ownIndexes(parent)) validateIndex(ddl, table, index);
  insertRows(ddl, root, readRows(table));
  dropRelation(ddl, table);
  ddl.put({ ...table, partitionOf, rules: undefined, indexes: ownIndexes(table) });
  for (const above of ancestorsOf(ddl.schema, parent))
    for (const key of above.constraints.filter(({ kind }) => kind === 'foreign')) validateConstraint(ddl, above, key);
}

/** Takes a partition's rows out of its root, unless a foreign key needs them. */
export function removeRows(ddl: Definition, table: Relation): void {
  const root = rootOf(ddl.schema, table);
  ddl.lock(root);
  ddl.run(`DELETE FROM ${rowsOfSql(ddl.schema, table)}`);
  for (const { table: child, key } of ddl.schema.referencesTo(root)) validateConstraint(ddl, child, key);
}

export function detachPartition(ddl: Definition, parent: Relation, { def }: AlterTableCmd): void {
  if (!parent.partitioning) throw invalid(`table "${parent.name}" is not partitioned`);
  const table = required(ddl.relation(nodeAs(def, 'PartitionCmd')?.name));
  if (table.partitionOf?.parent !== parent.oid)
    throw new PgError('undefined_table', `relation "${table.name}" is not a partition of relation "${parent.name}"`);
  const freed = <Part extends object>(part: Part): Part => ({ ...part, inheritedFrom: undefined });
  const after = {
    ...table,
    partitionOf: undefined,
    columns: table.columns.map(storeOf(table).newColumn),
    constraints: table.constraints.map(freed),
    indexes: table.indexes.map(freed),
  };
  dropRelation(ddl, table);
  createTable(ddl, after);
  insertRows(ddl, after, `${readRows(rootOf(ddl.schema, table))} WHERE ${table.partitionOf.filter}`);
  removeRows(ddl, table);
  ddl.put(after);
}

/** ALTER INDEX … ATTACH PARTITION. */
export function attachIndex({ relation, cmds }: AlterTableStmt, ddl: Definition): void {
  const names = [relation, nodeAs(nodesOf(cmds, 'AlterTableCmd')[0]?.def, 'PartitionCmd')?.name];
  const [model, own] = names.map((node) => {
    const found = ddl.index(relationName(required(node)));
    if (!found) throw new PgError('undefined_table', `relation "${node?.relname}" does not exist`);
    return found;
  });
  const [{ table, index }, { table: parent, index: whole }] = [required(own), required(model)];
  const message = `cannot attach index "${index.name}" as a partition of index "${whole.name}"`;
  if (
    table.partitionOf?.parent !== parent.oid ||
    table.indexes.some((other) => other !== index && other.inheritedFrom === whole.oid)
  )
    throw new PgError('object_not_in_prerequisite_state', message);
  if (!isSameIndex(index, whole)) throw invalid(message);
  ddl.put(withIndexAttached(table, index, whole));
}
