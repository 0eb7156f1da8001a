/** The locks of a DDL statement, which follow from its edits. */

import { isDeepStrictEqual } from 'node:util';
import { readLocks } from '../dml/table-locks.js';
import { rulesHolder } from '../schema/authority.js';
import type { Relation, Schema, SchemaObject } from '../schema/model.js';
import { isRelation, namesIn } from '../schema/snapshot.js';
import { nameLocks, objectLocks, type StoreLock } from '../store/locks/requests.js';
import { LOCK_MODES, type LockMode } from '../store/locks/service.js';
import type { Definition } from './definition.js';

const NOTES = new Set(['comment', 'rights', 'accessRules']);

/** Without its privileges too, which also change nothing that a running statement relies on. */
const withoutComments = (object: SchemaObject): string =>
  JSON.stringify(object, (key, value) =>
    NOTES.has(key) ? undefined : typeof value === 'bigint' ? String(value) : value,
  );

function addsIndexes(before: Relation, after: Relation): boolean {
  return (
    after.indexes.length > before.indexes.length &&
    isDeepStrictEqual({ ...after, indexes: [] }, { ...before, indexes: [] })
  );
}

/** Each includes a mode that excludes itself, since two transactions must not edit one record. */
function modesOfChange(before: SchemaObject, after: SchemaObject | undefined): LockMode[] {
  if (!after) return ['AccessExclusive'];
  if (withoutComments(before) === withoutComments(after)) return ['ShareUpdateExclusive'];
  if (!isRelation(before) || !isRelation(after) || !addsIndexes(before, after)) return ['AccessExclusive'];
  // Rows are locked by their keys, so nobody may hold a row while a key is added.
  return after.indexes.at(-1)?.unique ? ['Share', 'Exclusive'] : ['Share', 'ShareUpdateExclusive'];
}

function namesOf(object: SchemaObject | undefined): StoreLock[] {
  if (!object) return [];
  if (object.kind === 'schema') return nameLocks({ ...object, oid: 0 }, object.name);
  return namesIn(object).flatMap((name) => nameLocks(object.namespace, name));
}

/** The names that are taken or given up. */
function changedNames(before: SchemaObject | undefined, after: SchemaObject | undefined): StoreLock[] {
  const [old, now] = [namesOf(before), namesOf(after)];
  const missingFrom = (others: readonly StoreLock[]) => (lock: StoreLock) => !others.some(({ id }) => id === lock.id);
  return [...old.filter(missingFrom(now)), ...now.filter(missingFrom(old))];
}

function parentsOf(object: SchemaObject | undefined): number[] {
  const constraints = object && isRelation(object) ? object.constraints : [];
  return constraints.flatMap((key) => (key.kind === 'foreign' ? key.referencedTable : []));
}

function locksOfEdit(schema: Schema, before: SchemaObject | undefined, after: SchemaObject | undefined): StoreLock[] {
  const keyCount = (object: SchemaObject | undefined, oid: number): number =>
    parentsOf(object).filter((parent) => parent === oid).length;
  const newParents = parentsOf(after).filter((oid) => keyCount(after, oid) > keyCount(before, oid));
  const needed =
    after && after.kind !== 'schema' ? [after.namespace.oid, ...(isRelation(after) ? after.dependsOn : [])] : [];
  return [
    ...(before ? modesOfChange(before, after).flatMap((mode) => objectLocks(before, mode)) : []),
    ...newParents
      .flatMap((oid) => schema.objectWithOid(oid) ?? [])
      .flatMap((parent) => objectLocks(parent, 'ShareRowExclusive')),
    ...changedNames(before, after),
    ...readLocks(schema, needed),
  ];
}

/** `schema` is as it was before the statement. The strongest come first, since a lock that must be raised invites a deadlock. */
export function locksOf(ddl: Definition, schema: Schema): StoreLock[] {
  const edited = new Set(ddl.edits.map(({ object }) => object.oid));
  const locks = [
    ...[...edited].flatMap((oid) => locksOfEdit(schema, schema.objectWithOid(oid), ddl.schema.objectWithOid(oid))),
    ...[...ddl.locked]
      .flatMap((oid) => schema.objectWithOid(oid) ?? [])
      .flatMap((table) => objectLocks(table, 'ShareRowExclusive')),
    ...(ddl.changedCluster ? objectLocks(rulesHolder(schema), 'ShareUpdateExclusive') : []),
    ...readLocks(schema, ddl.analyzer.used),
  ];
  const strength = ({ mode }: StoreLock): number => LOCK_MODES.indexOf(mode);
  return [...ddl.requested, ...locks.toSorted((a, b) => strength(b) - strength(a) || (a.id < b.id ? -1 : 1))];
}

/** The tables whose rows the statement's steps may copy or change. No other transaction writes to them. */
export function tablesRedefined(ddl: Definition, schema: Schema): Relation[] {
  const edited = ddl.edits.flatMap(({ object: { oid } }) => {
    const [before, after] = [schema.objectWithOid(oid), ddl.schema.objectWithOid(oid)];
    return before && after && withoutComments(before) === withoutComments(after) ? [] : oid;
  });
  return [...new Set([...edited, ...ddl.locked])].flatMap(
    (oid) => ddl.schema.relationWithOid(oid) ?? schema.relationWithOid(oid) ?? [],
  );
}
