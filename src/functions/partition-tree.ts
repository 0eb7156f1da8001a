/** `pg_partition_tree`, for a partitioned table or for an index of one. */

import type { Schema } from '../schema/model.js';
import { ownIndexes } from '../schema/snapshot.js';
import { SQL } from '../sql/fragment.js';
import { hostFunction, type Library, setReturning } from '../translate/library.js';

type Member = { readonly oid: number; readonly parent?: number; readonly isLeaf: boolean };

function membersOf({ relations }: Schema): Member[] {
  return relations
    .filter(({ partitioning, partitionOf }) => partitioning ?? partitionOf)
    .flatMap((table) => [
      { oid: table.oid, parent: table.partitionOf?.parent, isLeaf: !table.partitioning },
      ...ownIndexes(table)
        .filter(({ inheritedFrom }) => table.partitioning ?? inheritedFrom)
        .map(({ oid, inheritedFrom }) => ({ oid, parent: inheritedFrom, isLeaf: !table.partitioning })),
    ])
    .toSorted((a, b) => a.oid - b.oid);
}

/** The table or index itself, and then each that it is a partition of. */
export function partitionAncestors(schema: Schema, oid: number | undefined, members = membersOf(schema)): number[] {
  const member = members.find((one) => one.oid === oid);
  return member ? [member.oid, ...partitionAncestors(schema, member.parent, members)] : [];
}

/** Level by level. */
function treeUnder(schema: Schema, oid: number): object[] {
  const members = membersOf(schema);
  const found = members.filter((member) => member.oid === oid).map((member) => ({ ...member, level: 0 }));
  for (const { oid: parent, level } of found)
    found.push(
      ...members.filter((member) => member.parent === parent).map((member) => ({ ...member, level: level + 1 })),
    );
  return found.map(({ oid: relid, parent = null, isLeaf, level }) => ({
    relid,
    parentrelid: parent,
    isleaf: isLeaf,
    level,
  }));
}

export const PARTITION_TREE: Library = {
  routines: [
    setReturning(
      'pg_partition_tree(regclass) (relid regclass, parentrelid regclass, isleaf bool, level int4)',
      (call, root) => SQL`CAST(CAST(duckgres_partition_tree(${root}) AS JSON) AS ${call.returns.storage}[])`,
    ),
  ],
  hostFunctions: [
    hostFunction(
      { name: 'duckgres_partition_tree', parameters: ['UINTEGER'], returns: 'VARCHAR', volatile: true },
      ({ schema }, oid) => JSON.stringify(treeUnder(schema, oid)),
    ),
  ],
};
