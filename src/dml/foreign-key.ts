import type { Connection } from '../engine/api.js';
import { PgError } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import type { Column, ForeignKey, Relation, Schema } from '../schema/model.js';
import { descendantsOf, rootOf } from '../schema/partitions.js';
import { readColumn, readRows } from '../schema/stored-columns.js';
import { SQL } from '../sql/fragment.js';
import { comparedAs } from '../store/keys.js';
import type { SessionView } from '../translate/plan.js';
import { columnsNamed } from './changes.js';

/** An enforced foreign key with both of its ends. */
export interface Link {
  readonly key: ForeignKey;
  /** It may be a partition. `childColumns` are those of its root, which holds its rows. */
  readonly child: Relation;
  readonly parent: Relation;
  readonly childColumns: readonly Column[];
  readonly parentColumns: readonly Column[];
}

function linksOf(schema: Schema, child: Relation, key: ForeignKey): Link[] {
  const parent = schema.relationWithOid(key.referencedTable);
  if (!key.enforced || key.inheritedFrom || !parent) return [];
  const [childColumns, parentColumns] = [
    columnsNamed(rootOf(schema, child), key.columns),
    columnsNamed(parent, key.referencedColumns),
  ];
  return [{ key, child, parent, childColumns, parentColumns }];
}

export function linksFrom(schema: Schema, child: Relation): Link[] {
  return [child, ...descendantsOf(schema, child)].flatMap((table) =>
    table.constraints.flatMap((key) => (key.kind === 'foreign' ? linksOf(schema, table, key) : [])),
  );
}

export function linksTo(schema: Schema, parent: Relation): Link[] {
  return schema.referencesTo(parent).flatMap(({ table, key }) => linksOf(schema, table, key));
}

/** A select list that names a key's values `k0`, `k1`… */
export function keyList(values: readonly string[]): string {
  return values.map((value, index) => `${value} AS k${index}`).join(', ');
}

/** Constants for the values of the row of `keys`, where they are known. */
type KnownKey = readonly (string | undefined)[];

/** The condition that the row of `alias` has the key of the row of `keys`. */
export function hasKey(alias: string, columns: readonly Column[], known: KnownKey = []): string {
  return columns
    .map(
      (column, index) =>
        SQL`${comparedAs(column, readColumn(alias, column))} = ${comparedAs(column, known[index] ?? `keys.k${index}`)}`
          .text,
    )
    .join(' AND ');
}

export function existsIn(table: Relation, columns: readonly Column[], known?: KnownKey): string {
  return `EXISTS (SELECT 1 FROM ${table.sql} AS other WHERE ${hasKey('other', columns, known)})`;
}

/** The condition that the row of `keys` refers to nothing. */
export function dangles({ key, parent, parentColumns }: Link, known?: KnownKey): string {
  const present = parentColumns.map((_, index) => `keys.k${index} IS NOT NULL`).join(key.matchFull ? ' OR ' : ' AND ');
  return `(${present}) AND NOT ${existsIn(parent, parentColumns, known)}`;
}

/** The row of `keys` as text, which is the same from both ends of the link. */
export function keyText({ parentColumns }: Link): string {
  const values = parentColumns.map(
    ({ type }, k) => `coalesce(TRY_CAST(keys.k${k} AS ${type.storage})::VARCHAR, keys.k${k}::VARCHAR, 'null')`,
  );
  return `concat_ws(', ', ${values.join(', ')})`;
}

function violation({ key, child }: Link, message: string, detail: string): PgError {
  const names = { schema: child.namespace.name, table: child.name, constraint: key.name };
  return new PgError('foreign_key_violation', message, { detail, ...names });
}

export function missingParent(link: Link, values: string): PgError {
  const { key, child, parent } = link;
  return violation(
    link,
    `insert or update on table "${child.name}" violates foreign key constraint "${key.name}"`,
    `Key (${key.columns.join(', ')})=(${values}) is not present in table "${parent.name}".`,
  );
}

export function stillReferenced(link: Link, values: string): PgError {
  const { key, child, parent } = link;
  return violation(
    link,
    `update or delete on table "${parent.name}" violates foreign key constraint "${key.name}" on table "${child.name}"`,
    `Key (${key.referencedColumns.join(', ')})=(${values}) is still referenced from table "${child.name}".`,
  );
}

/** Checks every row of the link's child. */
export async function validate(connection: Connection, link: Link): Promise<void> {
  const keys = `SELECT ${keyList(link.childColumns.map(({ name }) => quoteName(name)))} FROM ${readRows(link.child)}`;
  const [row] = await connection.rows(`SELECT ${keyText(link)} FROM (${keys}) AS keys WHERE ${dangles(link)} LIMIT 1`);
  if (row) throw missingParent(link, String(row[0]));
}

/** PostgreSQL enforces foreign keys by triggers, so whatever keeps a table's triggers from firing turns them off too. */
export const skipsForeignKeys = (session: SessionView, table: Relation): boolean =>
  table.triggersDisabled === true || session.setting('session_replication_role') === 'replica';
