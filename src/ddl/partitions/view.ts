import { createHash } from 'node:crypto';
import { quoteName } from '../../pg/quote.js';
import type { PartitionBound, Relation } from '../../schema/model.js';
import { parentOf, partitionsOf, rootOf } from '../../schema/partitions.js';
import { readRows } from '../../schema/stored-columns.js';
import { required } from '../../translate/parse/nodes.js';
import type { Definition } from '../definition.js';
import { createView } from '../physical.js';
import { BoundTests } from './bounds.js';

export const boundsUnder = ({ schema }: Definition, parent: Relation): PartitionBound[] =>
  partitionsOf(schema, parent).flatMap(({ partitionOf }) => partitionOf?.bound ?? []);

/** Whether a row of the root lies in `parent`, and there within `bound`. */
export function filterOf(ddl: Definition, parent: Relation, bound: PartitionBound): string {
  const { text } = new BoundTests(ddl, parent).holds(bound, bound.kind === 'default' ? boundsUnder(ddl, parent) : []);
  return parent.partitionOf ? `(${parent.partitionOf.filter} AND ${text})` : text;
}

/** Brings a partition's filter and DuckDB's view of it up to date. Its parent's must be. */
export function renewPartition(ddl: Definition, given: Relation): Relation {
  // The view gives values as queries work with them, however the root holds them.
  const table = { ...given, columns: given.columns.map((column) => ({ ...column, portable: undefined })) };
  const partition = required(table.partitionOf);
  const filter = filterOf(ddl, required(parentOf(ddl.schema, table)), partition.bound);
  const columns = table.columns.map(({ name }) => quoteName(name));
  const sql = `SELECT ${columns.join(', ')} FROM ${readRows(rootOf(ddl.schema, table))} WHERE ${filter}`;
  const shape = [table.sql, sql, table.columns.map(({ type }) => type.storage)];
  const view = createHash('md5').update(JSON.stringify(shape)).digest('hex');
  if (view === partition.view) return given;
  createView(ddl, { ...table, definition: { source: sql, sql } });
  return ddl.put({ ...table, partitionOf: { ...partition, filter, view } });
}
