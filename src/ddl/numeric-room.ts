/** Moving the point of a `numeric` column with no declared scale, so that it holds both its rows and new values. */

import type { Node } from '@pgsql/types';
import type { Connection } from '../engine/api.js';
import { PgError } from '../pg/error.js';
import type { Column, Relation } from '../schema/model.js';
import { descendantsOf, rootOf } from '../schema/partitions.js';
import { SQL, type Sql } from '../sql/fragment.js';
import type { Analyzer } from '../translate/analyzer.js';
import { numericText } from '../translate/coercion/numeric.js';
import { Expr } from '../translate/expr.js';
import { findAll, relationName, required } from '../translate/parse/nodes.js';
import type { Execution, ProcedurePlan } from '../translate/plan.js';
import { holds, movableRoom, type Room, roomForBoth, withRoom } from '../types/numeric-room.js';
import { MAX_DIGITS } from '../types/numeric-type.js';
import type { SqlType } from '../types/sql-type.js';
import { withColumn } from './columns.js';
import type { Definition } from './definition.js';
import { settlePartitions } from './partitions/settle.js';
import { AffectedViews, viewsBeside, viewsOn } from './renew-views.js';
import { reshape } from './reshape.js';
import { isNative } from './resolved/native.js';
import { treeOf, unresolvable, usesColumn } from './resolved/trees.js';
import { runner } from './run.js';
import { retranslated, withExpressions } from './stored.js';

/** By the column's name. */
export type Needs = ReadonlyMap<string, Room>;

/** The room that the numbers in a column of a FROM item take. They are numerics of `type`, or their texts. */
export async function roomTaken(connection: Connection, source: string, name: string, type: SqlType): Promise<Room> {
  const { element = type, dimensions = 0 } = type;
  const column = SQL.column(undefined, name);
  const values = type.element ? SQL`unnest(${column}${dimensions > 1 ? ', recursive := true' : ''})` : column;
  const value = new Expr(SQL`value`, element, { simple: true });
  const text: Sql = movableRoom(type) ? numericText(value) : value.sql;
  const [[whole, scale] = []] = await connection.rows(
    SQL`SELECT max(strlen(ltrim(split_part(text, '.', 1), '-0'))), max(strlen(rtrim(split_part(text, '.', 2), '0')))
      FROM (SELECT ${text} AS text FROM (SELECT ${values} AS value FROM ${source}))`,
  );
  return { whole: Number(whole ?? 0), scale: Number(scale ?? 0) };
}

export function tooLong(name: string, { whole, scale }: Room): PgError {
  return new PgError(
    'numeric_value_out_of_range',
    `the values of column "${name}" need more than ${MAX_DIGITS} digits`,
    {
      detail: `They have up to ${whole} digits before the point, and up to ${scale} after it.`,
      hint: 'Round the values, or declare a scale.',
      column: name,
    },
  );
}

/** Every view that reads the table is translated again, since its SQL was written for the old type. */
function viewsOver(ddl: Definition, table: Relation): Relation[] {
  const views = viewsBeside(ddl, table);
  const elsewhere = viewsOn(ddl, table.oid).find((view) => !views.includes(view));
  if (!elsewhere) return views;
  throw new PgError('numeric_value_out_of_range', `a numeric of "${table.name}" has no room for this value`, {
    detail: `Its point cannot move while "${elsewhere.name}", which is in another database, depends on it.`,
  });
}

function retype(ddl: Definition, oid: number, moved: readonly Column[]): void {
  const table = required(ddl.schema.relationWithOid(oid));
  const views = new AffectedViews(ddl, viewsOver(ddl, table), ({ definition }) => !definition || isNative(definition));
  const retyped = moved.reduce(withColumn, table);
  const after = withExpressions(retyped, (held) => {
    const isAffected = moved.some(
      ({ name }) => held.column?.name === name || usesColumn(ddl.analyzer, table, held, name),
    );
    if (!isAffected || isNative(held.stored)) return held.stored;
    const tree = treeOf(ddl.analyzer, table, held);
    if (!tree) throw unresolvable(table);
    return retranslated(ddl, retyped, held, tree);
  });
  reshape(ddl, table, after);
  views.renew();
}

function retypeWithPartitions(ddl: Definition, oid: number, moved: readonly Column[]): void {
  const { schema } = ddl;
  retype(ddl, oid, moved);
  for (const { oid: own, columns } of descendantsOf(schema, required(schema.relationWithOid(oid))))
    retype(
      ddl,
      own,
      moved.flatMap(({ name, type }) => columns.flatMap((column) => (column.name === name ? { ...column, type } : []))),
    );
  settlePartitions(ddl, schema);
}

/** Gives the table room for `needs`, within a statement that is running. */
export async function makeRoom(execution: Execution, analyzer: Analyzer, oid: number, needs: Needs): Promise<void> {
  const lacking = async (): Promise<[Relation, Column[]]> => {
    const table = required((await execution.schemas.current()).relationWithOid(oid));
    const lacks = ({ name, type }: Column): boolean => {
      const [room, need] = [movableRoom(type), needs.get(name)];
      return room !== undefined && need !== undefined && !holds(room, need);
    };
    return [table, table.columns.filter(lacks)];
  };
  const [before, wanted] = await lacking();
  if (wanted.length === 0) return;
  // The rows are measured under the lock, so that none comes in that the new type would round.
  await runner(analyzer, (ddl) => ddl.lock(before))(execution);
  const [table, columns] = await lacking();
  const moved: Column[] = [];
  for (const column of columns) {
    const taken = await roomTaken(execution.session.connection, table.sql, column.name, column.type);
    const need = roomForBoth(taken, required(needs.get(column.name)));
    const type = withRoom(column.type, need);
    if (!type) throw tooLong(column.name, need);
    moved.push({ ...column, type });
  }
  await runner(analyzer, (ddl) => retypeWithPartitions(ddl, oid, moved))(execution);
}

const WRITERS = ['InsertStmt', 'UpdateStmt', 'MergeStmt', 'CopyStmt', 'RefreshMatViewStmt'] as const;

/** The ALTER that a statement needs before it can write. `written` are tables that it is known to write. */
export function planRoom(
  analyzer: Analyzer,
  node: Node,
  written: readonly number[],
  needs: Needs,
): ProcedurePlan | undefined {
  const { schema, searchPath } = analyzer.session;
  const named = WRITERS.flatMap((kind) => findAll(node, kind).flatMap(({ relation }) => relation ?? []));
  const tables = [
    ...named.flatMap((relation) => schema.findRelation(relationName(relation), searchPath) ?? []),
    ...written.flatMap((oid) => schema.relationWithOid(oid) ?? []),
  ];
  const table = tables
    .map((one) => rootOf(schema, one))
    .find(
      ({ kind, columns }) =>
        kind !== 'view' &&
        columns.some(({ name, type }) => {
          const [room, need] = [movableRoom(type), needs.get(name)];
          return room && need && !holds(room, need);
        }),
    );
  return (
    table && {
      kind: 'procedure',
      command: 'ALTER TABLE',
      parameterTypes: [],
      effect: 'schema',
      volatile: false,
      footprint: { reads: [table.oid], writes: [table.oid] },
      run: (execution) => makeRoom(execution, analyzer, table.oid, needs).then(() => ({})),
    }
  );
}
