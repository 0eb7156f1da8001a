/** After each statement, the partitions of the tables that it changed follow, and their root learns what to enforce. */

import { PgError } from '../../pg/error.js';
import type { Index, Relation, RowRule, Schema } from '../../schema/model.js';
import { derivedOid } from '../../schema/names.js';
import { ancestorsOf, descendantsOf, partitionsOf, rootOf } from '../../schema/partitions.js';
import { ownIndexes } from '../../schema/snapshot.js';
import { isPortable } from '../../store/defaults.js';
import { enforcedKeys } from '../../store/keys.js';
import { constraintRules, nullRules } from '../../store/row-rules.js';
import { required } from '../../translate/parse/nodes.js';
import type { Definition } from '../definition.js';
import { isSame } from '../renew-views.js';
import { reshape } from '../reshape.js';
import { BoundTests } from './bounds.js';
import { inheriting, isSameIndex } from './inherit.js';
import { boundsUnder, renewPartition } from './view.js';

/** Otherwise two partitions could hold one key. */
function checkUniqueKeys(table: Relation): void {
  for (const index of ownIndexes(table).filter(({ unique }) => unique)) {
    const names = index.keys.map(({ column }) => column);
    const isIncluded = (key: { column?: number }): boolean =>
      table.columns.some(({ name, number }) => number === key.column && names.includes(name));
    if (!table.partitioning?.keys.every(isIncluded))
      throw new PgError(
        'feature_not_supported',
        'unique constraint on partitioned table must include all partitioning columns',
      );
  }
}

function passDown(ddl: Definition, parent: Relation, earlier: Schema, isOnly: boolean): void {
  if (parent.partitioning) checkUniqueKeys(parent);
  const known = earlier.relationWithOid(parent.oid)?.indexes.map(({ oid }) => oid) ?? [];
  for (const before of partitionsOf(ddl.schema, parent)) {
    const isNew = earlier.relationWithOid(before.oid)?.partitionOf?.parent !== parent.oid;
    const after = inheriting(ddl, parent, before, (oid) => isNew || (!isOnly && !known.includes(oid)));
    passDown(ddl, renewPartition(ddl, isSame(before, after) ? before : ddl.put(after)), earlier, isOnly);
  }
}

/** The rule that a row of a partitioned table has a partition. */
function routingRules(ddl: Definition, table: Relation): RowRule[] {
  const bounds = boundsUnder(ddl, table);
  const share = bounds.reduce(
    (sum, bound) => sum + (bound.kind === 'hash' ? 1 / bound.modulus : Number(bound.kind === 'default')),
    0,
  );
  // Moduli divide each other, so rounding cannot hide a gap.
  if (!table.partitioning || share > 1 - 2 ** -32) return [];
  const broken = `NOT ${new BoundTests(ddl, table).holdsAny(bounds).text}`;
  return [{ broken, condition: 'check_violation', message: `no partition of relation "${table.name}" found for row` }];
}

/** What a partition asks of its rows beyond what its root does. */
function ownRules(ddl: Definition, root: Relation, table: Relation): RowRule[] {
  const nullable = table.columns.filter(({ name }) => !root.columns.find((column) => column.name === name)?.notNull);
  const constraints = table.constraints.filter(({ inheritedFrom }) => !inheritedFrom);
  return [
    ...routingRules(ddl, table),
    ...nullRules(table, nullable),
    ...constraintRules({ ...table, constraints }),
  ].map((rule) => ({
    ...rule,
    broken: `CASE WHEN ${table.partitionOf?.filter} THEN ${rule.broken} END`,
  }));
}

/** A partition's own unique indexes, as partial indexes of the root. */
function ownKeys(ddl: Definition, table: Relation, earlier: Schema): Index[] {
  const { filter } = required(table.partitionOf);
  const above = ancestorsOf(ddl.schema, table).slice(1).flatMap(enforcedKeys);
  return enforcedKeys(table).flatMap((index) => {
    if (above.some((other) => isSameIndex(other, index))) return [];
    const sql = index.predicate ? `(${filter} AND ${index.predicate.sql})` : filter;
    if (isPortable(sql))
      return {
        ...index,
        oid: derivedOid(index.oid, sql),
        constraint: undefined,
        predicate: { source: sql, sql },
        ofPartition: table.oid,
      };
    if (!earlier.relationWithOid(table.oid)?.indexes.some(({ oid }) => oid === index.oid))
      ddl.warn(`index "${index.name}" is recorded but not enforced until the partitioned table has it too`);
    return [];
  });
}

function settleRoot(ddl: Definition, root: Relation, earlier: Schema): void {
  const partitions = descendantsOf(ddl.schema, root);
  const leaves = partitions.filter(({ partitioning }) => !partitioning);
  const cases = leaves.map(({ oid, partitionOf }) => `WHEN ${partitionOf?.filter} THEN ${oid}`);
  const tableOidSql = cases.length > 0 ? `CAST(CASE ${cases.join(' ')} END AS UINTEGER)` : undefined;
  const after: Relation = {
    ...root,
    partitioning: { ...required(root.partitioning), tableOidSql },
    rules: [...routingRules(ddl, root), ...partitions.flatMap((table) => ownRules(ddl, root, table))],
    indexes: [...ownIndexes(root), ...partitions.flatMap((table) => ownKeys(ddl, table, earlier))],
  };
  if (!isSame(root, after)) reshape(ddl, root, after);
}

/** `earlier` is the schema before the statement. With `isOnly`, a new key or index is not passed on to the partitions. */
export function settlePartitions(ddl: Definition, earlier: Schema, isOnly = false): void {
  const roots = ddl.edits.flatMap(({ object: { oid } }) =>
    [earlier, ddl.schema].flatMap((schema) => {
      const table = schema.relationWithOid(oid);
      return table ? rootOf(schema, table).oid : [];
    }),
  );
  for (const oid of new Set(roots)) {
    const root = ddl.schema.relationWithOid(oid);
    if (!root?.partitioning || root.partitionOf) continue;
    passDown(ddl, root, earlier, isOnly);
    settleRoot(ddl, root, earlier);
  }
}
