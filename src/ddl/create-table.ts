import type {
  ColumnDef,
  Constraint as ConstraintNode,
  CreateStmt,
  OnCommitAction,
  RangeVar,
  TableLikeClause,
} from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import type { Relation } from '../schema/model.js';
import { isTemporary, placed } from '../schema/names.js';
import { ownIndexes } from '../schema/snapshot.js';
import { withEqualityKeys } from '../store/keys.js';
import { storeOf } from '../store/stores.js';
import { namesOf, nodeAs, nodesOf, relationName, required } from '../translate/parse/nodes.js';
import { defaultOf, numbered, withColumn } from './columns.js';
import { addConstraint, constraintsOf, refuseUninheritedChecks } from './constraints.js';
import { chooseName, columnNamed, type Definition } from './definition.js';
import { claimTypeName } from './enums.js';
import { keepCommitAction } from './on-commit.js';
import { partitioningOf, placeUnder } from './partitions/attach.js';
import { inheriting } from './partitions/inherit.js';
import { renewPartition } from './partitions/view.js';
import { createTable } from './physical.js';
import { addRestoredColumn, addRestoredConstraint, addRestoredGeneration } from './restoring.js';
import { storageOptions } from './storage-options.js';

/** The bits of LIKE's INCLUDING options. */
const INCLUDING = { comments: 0x1, constraints: 0x4, defaults: 0x8, generated: 0x10, identity: 0x20, indexes: 0x40 };

const COMMIT_ACTIONS: Readonly<Record<string, Relation['onCommit']>> = {
  ONCOMMIT_DROP: 'drop',
  ONCOMMIT_DELETE_ROWS: 'delete rows',
};

/** A relation with nothing in it yet; none where IF NOT EXISTS finds one. */
export function newRelation(
  ddl: Definition,
  node: RangeVar | undefined,
  kind: Relation['kind'],
  ifNotExists?: boolean,
  commitAction: OnCommitAction = 'ONCOMMIT_NOOP',
): Relation | undefined {
  const name = relationName(required(node));
  const namespace = ddl.namespaceFor(name, node?.relpersistence);
  if (!ddl.claimName(namespace, name.name, ifNotExists)) return undefined;
  claimTypeName(ddl, namespace, name.name);
  if (commitAction !== 'ONCOMMIT_NOOP' && !isTemporary(namespace))
    throw new PgError('invalid_table_definition', 'ON COMMIT can only be used on temporary tables');
  const relation = {
    kind,
    oid: ddl.newOid(namespace),
    ...placed(namespace, name.name),
    columns: [],
    constraints: [],
    indexes: [],
    dependsOn: [],
    onCommit: COMMIT_ACTIONS[commitAction],
    unlogged: node?.relpersistence === 'u' || undefined,
  };
  keepCommitAction(ddl, relation);
  return relation;
}

function addLike(ddl: Definition, start: Relation, { relation, options = 0 }: TableLikeClause): Relation {
  if (ddl.schema.findSequence(relationName(required(relation)), ddl.searchPath))
    throw new PgError('wrong_object_type', `relation "${relation?.relname}" is invalid in LIKE clause`);
  const model = required(ddl.relation(relation));
  const twice = model.columns.find(({ name }) => start.columns.some((column) => column.name === name));
  if (twice) throw new PgError('duplicate_column', `column "${twice.name}" specified more than once`);
  const includes = (what: keyof typeof INCLUDING): boolean => (options & INCLUDING[what]) !== 0;
  let table = start;
  for (const { name, type, notNull, identity, ...rest } of model.columns) {
    const column = storeOf(table).newColumn({
      name,
      type,
      notNull,
      number: table.columns.length + 1,
      default: includes('defaults') && !identity ? rest.default : undefined,
      generated: includes('generated') ? rest.generated : undefined,
      comment: includes('comments') ? rest.comment : undefined,
    });
    table = { ...table, columns: [...table.columns, column] };
    if (identity && includes('identity'))
      table = withColumn(table, numbered(ddl, table, column, { generated_when: identity.charAt(0) }));
  }
  for (const constraint of model.constraints) {
    const keys = constraint.columns.map((sval) => ({ String: { sval } }));
    if (constraint.kind === 'check' && includes('constraints'))
      table = {
        ...table,
        constraints: [
          ...table.constraints,
          { ...constraint, inheritedFrom: undefined, oid: ddl.newOid(table.namespace) },
        ],
      };
    if (constraint.kind === 'primary' && includes('indexes'))
      table = addConstraint(ddl, table, { contype: 'CONSTR_PRIMARY', keys });
    if (constraint.kind === 'unique' && includes('indexes'))
      table = addConstraint(ddl, table, {
        contype: 'CONSTR_UNIQUE',
        keys,
        nulls_not_distinct: model.indexes.find((index) => index.constraint === constraint.oid)?.nullsNotDistinct,
      });
  }
  for (const index of ownIndexes(model).filter(({ constraint }) => !constraint && includes('indexes'))) {
    const isTaken = (name: string): boolean =>
      ddl.isTaken(table.namespace, name) || table.indexes.some((other) => other.name === name);
    const name = chooseName(
      table.name,
      index.keys.map(({ column = 'expr' }) => column),
      'idx',
      isTaken,
    );
    table = {
      ...table,
      indexes: [...table.indexes, { ...index, inheritedFrom: undefined, name, oid: ddl.newOid(table.namespace) }],
    };
  }
  return table;
}

/** What a partition's definition adds to a column that it has from its parent. */
function withColumnOptions(ddl: Definition, table: Relation, { colname, constraints }: ColumnDef): Relation {
  let column = columnNamed(table, colname);
  for (const { contype, raw_expr } of nodesOf(constraints, 'Constraint')) {
    if (contype === 'CONSTR_IDENTITY' || contype === 'CONSTR_GENERATED')
      throw unsupported('an identity or generated column of a partition');
    if (contype === 'CONSTR_NOTNULL') column = { ...column, notNull: true };
    if (contype === 'CONSTR_DEFAULT') column = { ...column, default: defaultOf(ddl, column, raw_expr) };
  }
  return withColumn(table, column);
}

/** Keys come first, since a foreign key may refer to its own table. */
const inOrder = (constraints: readonly ConstraintNode[]): ConstraintNode[] =>
  constraints.toSorted((a, b) => Number(a.contype === 'CONSTR_FOREIGN') - Number(b.contype === 'CONSTR_FOREIGN'));

/** An unnamed UNIQUE adds nothing to a key on the same columns. */
function isRedundant(node: ConstraintNode, place: number, all: readonly ConstraintNode[]): boolean {
  const shape = ({ keys, including, deferrable, nulls_not_distinct }: ConstraintNode): string =>
    JSON.stringify([namesOf(keys), namesOf(including), deferrable, nulls_not_distinct]);
  const prevails = ({ contype, conname }: ConstraintNode, index: number): boolean =>
    contype === 'CONSTR_PRIMARY' || (contype === 'CONSTR_UNIQUE' && (conname !== undefined || index < place));
  return (
    node.contype === 'CONSTR_UNIQUE' &&
    !node.conname &&
    all.some((other, index) => prevails(other, index) && shape(other) === shape(node))
  );
}

export function defineTable(node: CreateStmt, ddl: Definition): void {
  if ((node.inhRelations && !node.partbound) || node.ofTypename)
    throw unsupported('INHERITS or OF', 'Use LIKE to copy columns.');
  let table = newRelation(ddl, node.relation, 'table', node.if_not_exists, node.oncommit);
  if (!table) return;
  table = { ...table, options: storageOptions(node.options) };
  if (node.partbound) {
    const parent = required(ddl.relation(nodeAs(node.inhRelations?.[0], 'RangeVar')));
    table = inheriting(
      ddl,
      parent,
      { ...table, partitionOf: placeUnder(ddl, parent, table, node.partbound) },
      () => true,
    );
  }
  const constraints: ConstraintNode[] = [];
  for (const element of node.tableElts ?? []) {
    const [column, like] = [nodeAs(element, 'ColumnDef'), nodeAs(element, 'TableLikeClause')];
    if (column) table = (table.partitionOf ? withColumnOptions : addRestoredColumn)(ddl, table, column);
    if (like) table = addLike(ddl, table, like);
    constraints.push(...(column ? constraintsOf(column) : nodesOf([element], 'Constraint')));
  }
  for (const column of nodesOf(node.tableElts, 'ColumnDef')) table = addRestoredGeneration(ddl, table, column);
  if (node.partspec) table = { ...table, partitioning: partitioningOf(ddl, table, node.partspec) };
  ddl.put(table);
  for (const constraint of inOrder(constraints.filter((one, place) => !isRedundant(one, place, constraints))))
    table = addRestoredConstraint(ddl, table, constraint);
  refuseUninheritedChecks(table);
  table = ddl.put(withEqualityKeys(table));
  if (table.partitionOf) renewPartition(ddl, table);
  else createTable(ddl, table);
}
