/**
 * A stage of a row or two, written out as constants. A temporary table takes three calls of DuckDB's, to make it, to read its
 * keys and to drop it. This takes one.
 */

import { quoteText } from '../pg/quote.js';
import type { Column, Relation } from '../schema/model.js';
import { hasTriggers } from '../schema/triggers.js';
import { SQL } from '../sql/fragment.js';
import type { RowLock } from '../store/locks/requests.js';
import { newName, oldName, removesRows } from '../store/staged.js';
import { storeOf } from '../store/stores.js';
import type { Execution } from '../translate/plan.js';
import type { Value } from '../types/sql-type.js';
import type { Changes, Staged } from './changes.js';
import { lockHashes } from './row-locks.js';

/** The types that DuckDB reads back from its own text with nothing lost. */
const READ_BACK_FROM_TEXT =
  /^(BOOLEAN|SMALLINT|U?INTEGER|BIGINT|DECIMAL\(\d+,\d+\)|FLOAT|DOUBLE|VARCHAR|JSON|BLOB|UUID|DATE|TIME|TIMESTAMP)$/;
/** DuckDB's text of this one drops the seconds of a zone's offset, but the server's own is in UTC. */
const READ_AS_VALUE = 'TIMESTAMPTZ';

/** Each step of the write repeats the row, so a longer one is better off in a table. */
const MAX_LISTED_LENGTH = 4096;

export function canBeListed(table: Relation): boolean {
  const isReadBack = ({ type }: Column): boolean =>
    type.storage === READ_AS_VALUE || READ_BACK_FROM_TEXT.test(type.storage);
  return !storeOf(table).sharing && !hasTriggers(table) && table.columns.every(isReadBack);
}

export const isShort = ({ sql }: Changes, { parameters }: Execution): boolean =>
  parameters.reduce((sum, { value }) => sum + lengthOf(value), sql.text.length) <= 4 * MAX_LISTED_LENGTH;

const lengthOf = (value: Value): number =>
  typeof value === 'string' || value instanceof Uint8Array ? value.length : 0;

/** SQL text cannot hold a zero byte, which DuckDB's dialect may have stored. */
function constantSql(value: Value | undefined, storage: string): string {
  if (value === null || value === undefined) return `CAST(NULL AS ${storage})`;
  return `CAST(${String(value).split('\0').map(quoteText).join(' || chr(0) || ')} AS ${storage})`;
}

export interface ListedStage {
  readonly staged: Staged;
  readonly count: number;
  readonly locks: readonly RowLock[];
  readonly isLong: boolean;
}

/** Computes changes that are expected to have one row. Gives nothing if they have none. */
export async function listStage(
  { session, parameters }: Execution,
  changes: Changes,
): Promise<ListedStage | undefined> {
  const { table } = changes;
  const side = (nameOf: (column: Column) => string): [name: string, storage: string][] =>
    table.columns.map((column) => [nameOf(column), column.type.storage]);
  const old: [name: string, storage: string][] = [['duckgres_row', 'BIGINT'], ...side(oldName)];
  const fields: [name: string, storage: string][] = [
    ['duckgres_action', 'VARCHAR'],
    ...side(newName),
    ...(removesRows(changes) ? old : []),
  ];
  const { list, locksOf } = lockHashes(session.schema, changes);
  const texts = fields.map(([name, storage]) => (storage === READ_AS_VALUE ? name : `CAST(${name} AS VARCHAR)`));
  const rows = await session.connection.rows(
    SQL`SELECT ${SQL.join([...list, ...texts])} FROM (${changes.sql})`,
    parameters,
  );
  if (rows.length === 0) return undefined;
  const named = rows.map((row) => new Map(fields.map(([name], index) => [name, row[list.length + index]])));
  const constants = named.map(
    (row) => new Map(fields.map(([name, storage]) => [name, constantSql(row.get(name), storage)])),
  );
  const selects = constants.map((row) => `SELECT ${[...row].map(([name, sql]) => `${sql} AS ${name}`).join(', ')}`);
  const stage = `(${selects.join(' UNION ALL ')})`;
  const isLong = stage.length > MAX_LISTED_LENGTH;
  const actions = changes.actions.filter((action) => named.some((row) => row.get('duckgres_action') === action));
  const unchanged = table.columns.filter((column) =>
    named.every((row) => row.get(oldName(column)) === row.get(newName(column))),
  );
  return {
    staged: {
      ...changes,
      stage,
      actions,
      unchanged,
      constants: rows.length === 1 && !isLong ? constants[0] : undefined,
    },
    count: rows.length,
    locks: locksOf(rows),
    isLong,
  };
}
