/** The table locks of a statement that writes rows. */

import type { Node, RangeVar } from '@pgsql/types';
import type { Relation, Schema } from '../schema/model.js';
import { isTemporary } from '../schema/names.js';
import { objectLocks, type StoreLock, writersLock } from '../store/locks/requests.js';
import { findAll, kindOf, relationName } from '../translate/parse/nodes.js';
import type { SessionView } from '../translate/plan.js';
import { linksFrom } from './foreign-key.js';

export function writeLocks(schema: Schema, table: Relation): StoreLock[] {
  return [
    ...objectLocks(table, 'RowExclusive'),
    ...linksFrom(schema, table).flatMap(({ parent }) => objectLocks(parent, 'RowShare')),
  ];
}

/** For a write that goes on to lock its rows. */
export function stagedWriteLocks(schema: Schema, table: Relation): StoreLock[] {
  return isTemporary(table) ? [] : [...writeLocks(schema, table), writersLock(table, 'RowExclusive')];
}

/** Keeps what a write reads or calls from being changed or dropped under it. */
export function readLocks(schema: Schema, oids: Iterable<number>): StoreLock[] {
  return [...oids]
    .flatMap((oid) => schema.objectWithOid(oid) ?? [])
    .flatMap((used) => objectLocks(used, 'AccessShare'));
}

/** For a statement that cannot be planned: it waits for any open ALTER of its tables, after which it may be. */
export function locksOnNamedTables(
  node: Node,
  { schema, searchPath }: Pick<SessionView, 'schema' | 'searchPath'>,
): StoreLock[] {
  const target: RangeVar | undefined = Reflect.get(node, kindOf(node)).relation;
  return [...(target ? [target] : []), ...findAll(node, 'RangeVar')]
    .flatMap((name) => schema.findRelation(relationName(name), searchPath) ?? [])
    .flatMap((table) => objectLocks(table, 'AccessShare'));
}
