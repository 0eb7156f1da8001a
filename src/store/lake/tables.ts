/** Changing a lake table: in place where DuckLake can be trusted to, and else by making it anew with its rows. */

import { isFailure } from '../../engine/errors.js';
import type { Column, Relation } from '../../schema/model.js';
import { isConverted, storedType } from '../../schema/stored-columns.js';
import { SQL } from '../../sql/fragment.js';
import type { SqlType } from '../../types/sql-type.js';
import { simpleDefault } from '../defaults.js';
import { columnsOfKey, columnsRead, enforcedKeys } from '../keys.js';
import type { AlterMethod, TableStorage } from '../store.js';
import {
  alterStatements,
  copySql,
  counterpart,
  fillsItself,
  involvesNoColumns,
  isWidening,
  renameSql,
  type TableChange,
} from '../table-change.js';
import { createTableSql, type TableSyntax } from '../table-sql.js';
import type { StoreTransaction } from '../transaction.js';
import { AlteredTables } from './altered-tables.js';
import { conflictTable } from './conflicts.js';
import { checkAllKeys } from './unique-keys.js';
import { convertedRows, noteLakeTable, valueRules } from './values.js';

export const LAKE_SYNTAX: TableSyntax = {
  marksTables: false,
  declaresKeys: false,
  setsDefaultOfNewColumn: false,
  defaultSql: simpleDefault,
};

function typeChanges({ before, after }: TableChange): [old: Column, to: SqlType][] {
  return after.columns.flatMap((column) => {
    const old = counterpart(before, column);
    return old && storedType(old) !== storedType(column) ? [[old, column.type]] : [];
  });
}

const gainsNotNull = ({ before, after }: TableChange): boolean =>
  after.columns.some((column) => column.notNull && !counterpart(before, column)?.notNull);

const rewritesKey = ({ after, values }: TableChange): boolean =>
  enforcedKeys(after).some((index) => columnsOfKey(after, index).some(({ number }) => values.has(number)));

/** An UPDATE of the table as it is held would read or write the text of a converted column. */
function computesConverted({ before, after, values }: TableChange): boolean {
  const computed = after.columns.filter(
    (column) => values.has(column.number) && (counterpart(before, column) || !fillsItself(column, values)),
  );
  const read = computed.flatMap(({ number }) => columnsRead(before, [values.get(number) ?? '']));
  return [...computed, ...read].some(isConverted);
}

function alterMethod(change: TableChange): AlterMethod {
  const count = alterStatements(change, LAKE_SYNTAX).length;
  if (count === 0) return 'none';
  if (computesConverted(change)) return 'copy';
  // Only integers are widened in place. After FLOAT to DOUBLE, the lake's statistics would hide rows.
  const keepsValues = typeChanges(change).every(([old, to]) => change.values.size === 0 && isWidening(old.type, to));
  return keepsValues && (count === 1 || !gainsNotNull(change)) && !involvesNoColumns(change) ? 'in place' : 'copy';
}

/** After other changes in its transaction, DuckLake refuses a NOT NULL, and fails fatally on a new nested column. */
function mustComeFirst(change: TableChange): boolean {
  const isNested = ({ type }: Column): boolean => /\]$|^(STRUCT|MAP)/.test(type.storage);
  const { before, after } = change;
  return gainsNotNull(change) || after.columns.some((column) => isNested(column) && !counterpart(before, column));
}

/** Widening a column that was added with a default would turn its older rows to NULL. */
async function widensBackfill({ session }: StoreTransaction, change: TableChange): Promise<boolean> {
  const backfilled = await session.connection.backfilledColumns(change.before.name);
  return typeChanges(change).some(([old]) => backfilled.includes(old.name));
}

async function copyTable(transaction: StoreTransaction, change: TableChange): Promise<void> {
  const { before, after } = change;
  await AlteredTables.of(transaction).noteCopy(change, transaction.timesWritten(before.oid) > 0);
  // The lake sees a conflict between another's insert and our DELETE, but not our DROP.
  const replaceSql = `DELETE FROM ${before.sql}; DROP TABLE ${before.sql}; ${createTableSql(after, LAKE_SYNTAX)}`;
  const { connection } = transaction.session;
  noteLakeTable(after);
  await connection.run(
    copySql(change, replaceSql, (rows) => convertedRows(after, SQL.of(rows), valueRules(after)).text),
  );
  if (rewritesKey(change)) await checkAllKeys(connection, after);
}

/** A commit that both widens a column and adds rows spoils the table's statistics, and plain DuckDB then misreads it. */
function copyIfWrittenToo(transaction: StoreTransaction, { oid }: Relation): void {
  AlteredTables.of(transaction).beforeCommit.set(oid, async () => {
    const { schemas } = transaction;
    const table = (await schemas.current()).relationWithOid(oid);
    const isOnlyChange = transaction.timesWritten(oid) === 1 && schemas.base?.relationWithOid(oid);
    if (table && !isOnlyChange) await copyTable(transaction, { before: table, after: table, values: new Map() });
  });
}

async function alterTable(
  transaction: StoreTransaction,
  change: TableChange,
  isWholeStatement: boolean,
): Promise<void> {
  const { oid } = change.before;
  const { inPlace } = AlteredTables.of(transaction);
  const isFirstChange = transaction.timesWritten(oid) === 0 && !inPlace.has(oid);
  const widens = typeChanges(change).length > 0;
  const mustCopy = widens
    ? !isFirstChange || !isWholeStatement || (await widensBackfill(transaction, change))
    : !isFirstChange && mustComeFirst(change);
  if (mustCopy) return copyTable(transaction, change);
  inPlace.add(oid);
  noteLakeTable(change.after);
  if (widens) copyIfWrittenToo(transaction, change.after);
  try {
    await transaction.session.connection.run(alterStatements(change, LAKE_SYNTAX).join('; '));
    if (rewritesKey(change)) await checkAllKeys(transaction.session.connection, change.after);
  } catch (error) {
    // The lake judges by its statistics, which an empty table lacks, and which remember NULLs that are gone.
    if (!isFailure(error, 'lakeRefusesNotNull')) throw error;
    await copyTable(transaction, change);
  }
}

export const LAKE_TABLES: TableStorage = {
  createTableSql(table) {
    noteLakeTable(table);
    return createTableSql(table, LAKE_SYNTAX);
  },
  dropTableSql: (table) => `DROP TABLE ${table.sql}; DROP TABLE IF EXISTS ${conflictTable(table)}`,
  alterMethod,
  alterTable,
  copyTable,
  canRenameInPlace: () => true,
  async renameTable(transaction, before, after) {
    noteLakeTable(after);
    // DuckLake commits a rename after another ALTER with each column listed twice, and then the lake cannot be read.
    if (AlteredTables.of(transaction).inPlace.has(before.oid))
      await copyTable(transaction, { before, after, values: new Map() });
    else await transaction.session.connection.run(renameSql(before, after));
  },
  noteAltered(transaction, { oid }) {
    AlteredTables.of(transaction).inPlace.add(oid);
  },
};
