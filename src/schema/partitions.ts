/**
 * A partitioned table and all its partitions keep their rows in one DuckDB table, that of the topmost table: the root.
 * To DuckDB, a partition is a view of the root's rows that lie within its bounds.
 */

import { SQL, type Sql } from '../sql/fragment.js';
import type { SqlType } from '../types/sql-type.js';
import { withoutDomain } from '../types/user-types.js';
import type { Column, Relation, Schema } from './model.js';
import { readColumn } from './stored-columns.js';

const childrenBySchema = new WeakMap<Schema, ReadonlyMap<number, readonly Relation[]>>();

export function partitionsOf(schema: Schema, { oid, partitioning }: Relation): readonly Relation[] {
  if (!partitioning) return [];
  if (!childrenBySchema.has(schema)) {
    const children = new Map<number, Relation[]>();
    for (const table of schema.relations) {
      const parent = table.partitionOf?.parent;
      if (parent !== undefined)
        children
          .set(parent, children.get(parent) ?? [])
          .get(parent)
          ?.push(table);
    }
    childrenBySchema.set(schema, children);
  }
  return childrenBySchema.get(schema)?.get(oid) ?? [];
}

/** Each comes before its own partitions. */
export const descendantsOf = (schema: Schema, table: Relation): Relation[] =>
  partitionsOf(schema, table).flatMap((partition) => [partition, ...descendantsOf(schema, partition)]);

export const parentOf = (schema: Schema, { partitionOf }: Relation): Relation | undefined =>
  partitionOf && schema.relationWithOid(partitionOf.parent);

/** The table itself first, and the root last. */
export function ancestorsOf(schema: Schema, table: Relation): Relation[] {
  const parent = parentOf(schema, table);
  return [table, ...(parent ? ancestorsOf(schema, parent) : [])];
}

/** The table that holds this one's rows: itself, unless it is a partition. */
export const rootOf = (schema: Schema, table: Relation): Relation => ancestorsOf(schema, table).at(-1) ?? table;

/** Stored SQL over the table's columns, for a query that reads the table itself, as `alias`. */
export function qualified(sql: string, { columns }: Relation, alias: string | undefined): Sql {
  return SQL.of(sql).replaceTokens((token) => {
    const column =
      token.kind === 'name' && token.path.length === 1 && columns.find(({ name }) => name === token.path[0]);
    return column ? readColumn(alias, column) : undefined;
  });
}

/** A FROM item, with its WHERE clause, for a statement that deletes all rows of the table. */
export function rowsOfSql(schema: Schema, table: Relation): string {
  const root = rootOf(schema, table);
  return table.partitionOf
    ? `${root.sql} WHERE ${qualified(table.partitionOf.filter, root, undefined).text}`
    : table.sql;
}

/** The table that a write goes to. For a partition that is its root, with the partition's defaults and bounds. */
export function writtenAs(schema: Schema, table: Relation): Relation {
  if (!table.partitionOf) return table;
  const root = rootOf(schema, table);
  const withOwnDefault = (column: Column): Column => {
    const own = table.columns.find(({ name }) => name === column.name);
    return own?.default?.sql === column.default?.sql
      ? column
      : { ...column, default: own?.default, identity: undefined };
  };
  const message = `new row for relation "${table.name}" violates partition constraint`;
  return {
    ...root,
    columns: root.columns.map(withOwnDefault),
    rules: [
      { broken: `NOT ${table.partitionOf.filter}`, condition: 'check_violation', message },
      ...(root.rules ?? []),
    ],
  };
}

export function keyTypesOf({ partitioning, columns }: Relation): SqlType[] {
  const keys = partitioning?.keys ?? [];
  return keys.map(({ column, type }) => withoutDomain(columns.find(({ number }) => number === column)?.type ?? type));
}
