/** COPY into a `numeric` with no declared scale. The data cannot be read twice, so it is set aside until the column has room for it. */

import type { Node } from '@pgsql/types';
import { makeRoom, roomTaken } from '../../ddl/numeric-room.js';
import { planLoad } from '../../dml/load.js';
import { quoteName } from '../../pg/quote.js';
import type { Column, Relation } from '../../schema/model.js';
import { stageName } from '../../store/staged.js';
import type { Analyzer } from '../../translate/analyzer.js';
import { required } from '../../translate/parse/nodes.js';
import type { Execution } from '../../translate/plan.js';
import { arrayOf } from '../../types/builtin.js';
import { DIGITS_STORAGE } from '../../types/numeric-key.js';
import { movableRoom, type Room } from '../../types/numeric-room.js';
import { numericIn } from '../../types/numeric-type.js';

const DIGITS = numericIn(DIGITS_STORAGE);

/** The column as it is read: with all its digits, as text. */
export function withAllDigits(column: Column): Column {
  const { type } = column;
  return movableRoom(type) ? { ...column, type: type.element ? arrayOf(DIGITS, type.dimensions) : DIGITS } : column;
}

export interface RoomyTarget {
  readonly analyzer: Analyzer;
  readonly table: Relation;
  readonly columns: readonly Column[];
  readonly where: Node | undefined;
}

/** `feed` inserts batches whose columns are `withAllDigits`. */
export async function loadWithRoom(
  execution: Execution,
  { analyzer, table, columns, where }: RoomyTarget,
  feed: (insert: (sourceSql: string) => Promise<number>) => Promise<number>,
): Promise<number> {
  const { session, schemas } = execution;
  const { connection } = session;
  const rows = stageName('digits');
  const staged = columns.map(withAllDigits);
  await connection.run(
    `CREATE TEMP TABLE ${rows} (${staged.map(({ name, type }) => `${quoteName(name)} ${type.storage}`).join(', ')})`,
  );
  await feed((sourceSql) => connection.run(`INSERT INTO ${rows} FROM ${sourceSql}`));
  const needs = new Map<string, Room>();
  for (const { name, type } of staged.filter((column) => !columns.includes(column)))
    needs.set(name, await roomTaken(connection, rows, name, type));
  await makeRoom(execution, analyzer, table.oid, needs);
  const schema = await schemas.current();
  const roomy = required(schema.relationWithOid(table.oid));
  const copied = columns.map(({ number }) => required(roomy.columns.find((column) => column.number === number)));
  const load = await analyzer.again(session, (fresh) => {
    fresh.suppose(schema);
    return planLoad(fresh, roomy, copied, where);
  });
  const count = await load.insertConverted(execution, rows);
  await connection.run(`DROP TABLE ${rows}`);
  return count;
}
