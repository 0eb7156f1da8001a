/** A partition has its parent's columns, constraints and indexes. */

import { keyIndex } from '../../schema/inspect.js';
import type { Column, Constraint, Index, Relation } from '../../schema/model.js';
import { ownIndexes } from '../../schema/snapshot.js';
import { keysOf } from '../../store/keys.js';
import { chooseName, type Definition } from '../definition.js';
import { isSame } from '../renew-views.js';

/** As in PostgreSQL 15, a column's identity stays with the parent. */
function withColumnsOf(parent: Relation, table: Relation): Relation {
  const highest = Math.max(table.droppedUpTo ?? 0, ...table.columns.map(({ number }) => number));
  const added = parent.columns
    .filter(({ name }) => !table.columns.some((column) => column.name === name))
    .map(
      (column, index): Column => ({
        ...column,
        ...(column.identity && { identity: undefined, default: undefined }),
        portable: undefined,
        number: highest + index + 1,
        comment: undefined,
      }),
    );
  const followed = table.columns.map((column) => {
    const { type, notNull } = parent.columns.find(({ name }) => name === column.name) ?? column;
    return { ...column, type, notNull: notNull || column.notNull };
  });
  return { ...table, columns: [...followed, ...added] };
}

export const isSameIndex = (a: Index, b: Index): boolean =>
  a.unique === b.unique && a.method === b.method && isSame(keysOf(a), keysOf(b));

function isSameConstraint(a: Constraint, b: Constraint): boolean {
  if (a.kind === 'check' || b.kind === 'check') return a.kind === b.kind && a.name === b.name;
  const target = (key: Constraint): unknown =>
    key.kind === 'foreign' && [key.referencedTable, key.referencedColumns, key.onDelete, key.setOnDelete, key.onUpdate];
  return a.kind === b.kind && isSame([a.columns, target(a)], [b.columns, target(b)]);
}

function indexName(ddl: Definition, table: Relation, { keys, included = [] }: Index, label: string): string {
  const columns = label === 'pkey' ? [] : [...keys.map(({ column = 'expr' }) => column), ...included];
  const isTaken = (name: string): boolean =>
    ddl.isTaken(table.namespace, name) || table.indexes.some((index) => index.name === name);
  return chooseName(table.name, columns, label, isTaken);
}

/** Makes one of the partition's indexes, and the key that it stands for, part of the parent's. */
export function withIndexAttached(table: Relation, own: Index, model: Index): Relation {
  return {
    ...table,
    indexes: table.indexes.map((index) => (index === own ? { ...index, inheritedFrom: model.oid } : index)),
    constraints: table.constraints.map((key) =>
      key.oid === own.constraint ? { ...key, inheritedFrom: model.constraint } : key,
    ),
  };
}

function withIndex(ddl: Definition, parent: Relation, table: Relation, model: Index): Relation {
  const own = table.indexes.find(
    (index) => !index.inheritedFrom && isSameIndex(index, model) && (index.constraint || !model.constraint),
  );
  if (own) return withIndexAttached(table, own, model);
  const [oid, modelKey] = [ddl.newOid(table.namespace), parent.constraints.find((key) => key.oid === model.constraint)];
  const name = indexName(ddl, table, model, modelKey ? (modelKey.kind === 'primary' ? 'pkey' : 'key') : 'idx');
  const key = modelKey && { ...modelKey, oid, name, inheritedFrom: modelKey.oid, comment: undefined };
  const index = {
    ...model,
    oid: key ? keyIndex(key).oid : oid,
    name,
    constraint: key?.oid,
    inheritedFrom: model.oid,
    comment: undefined,
  };
  return { ...table, indexes: [...table.indexes, index], constraints: [...table.constraints, ...(key ? [key] : [])] };
}

function withConstraint(ddl: Definition, table: Relation, model: Constraint): Relation {
  const own = table.constraints.find((other) => !other.inheritedFrom && isSameConstraint(other, model));
  const { oid, name, comment } = own ?? { oid: ddl.newOid(table.namespace), name: model.name, comment: undefined };
  const constraint = { ...model, oid, name, comment, inheritedFrom: model.oid };
  return { ...table, constraints: [...table.constraints.filter((other) => other !== own), constraint] };
}

/** `isPassedOn` tells which of the parent's keys and indexes the partition is to get, if it lacks them. */
export function inheriting(
  ddl: Definition,
  parent: Relation,
  partition: Relation,
  isPassedOn: (oid: number) => boolean,
): Relation {
  const models = new Set([...parent.constraints, ...parent.indexes].map(({ oid }) => oid));
  const stays = ({ inheritedFrom }: Constraint | Index): boolean =>
    inheritedFrom === undefined || models.has(inheritedFrom);
  let table = withColumnsOf(parent, partition);
  table = { ...table, constraints: table.constraints.filter(stays), indexes: table.indexes.filter(stays) };
  const lacks = (parts: readonly (Constraint | Index)[], { oid }: Constraint | Index): boolean =>
    !parts.some(({ inheritedFrom }) => inheritedFrom === oid);
  for (const model of parent.constraints.filter(({ kind }) => kind === 'check' || kind === 'foreign'))
    if (lacks(table.constraints, model)) table = withConstraint(ddl, table, model);
  for (const model of ownIndexes(parent))
    if (lacks(table.indexes, model) && isPassedOn(model.oid)) table = withIndex(ddl, parent, table, model);
  return table;
}
