/** Changing a table: in place where DuckDB can be trusted to, and else by making it anew with its rows. */

import type { Connection } from '../../engine/api.js';
import { raiseSql } from '../../engine/raise.js';
import { unsupported } from '../../pg/error.js';
import { quoteText } from '../../pg/quote.js';
import type { Column, Relation } from '../../schema/model.js';
import { OID_RANGES } from '../../schema/names.js';
import { fallbackOf, isPortable, simpleDefault } from '../defaults.js';
import { enforcedKeys, hasSeparateIndex } from '../keys.js';
import type { AlterMethod, TableStorage } from '../store.js';
import {
  alterStatements,
  copySql,
  counterpart,
  fillsItself,
  involvesNoColumns,
  renameSql,
  type TableChange,
} from '../table-change.js';
import { createTableSql, type TableSyntax } from '../table-sql.js';
import type { StoreTransaction } from '../transaction.js';

const NO_DEFAULT = `DuckDB's dialect cannot compute the default of a column: give its value, or use PostgreSQL's dialect`;

/** A write in DuckDB's dialect must not get NULL for a default that only the translator knows. */
function defaultSql(column: Column): string | undefined {
  const sql = fallbackOf(column);
  if (sql === undefined) return undefined;
  return (
    simpleDefault(column) ??
    (isPortable(sql) ? `(${sql})` : raiseSql('feature_not_supported', quoteText(NO_DEFAULT)).text)
  );
}

export const PRIVATE_SYNTAX: TableSyntax = {
  marksTables: true,
  declaresKeys: true,
  setsDefaultOfNewColumn: true,
  defaultSql,
};

/** What DuckDB enforces of a table besides its columns, whatever those are called. */
function rulesOf(table: Relation): string {
  const checks = table.constraints.filter((check) => check.kind === 'check' && check.native);
  const built = [...enforcedKeys(table), ...table.indexes.filter(({ native }) => native)];
  const comparisons = built.flatMap(({ keys }) => keys.flatMap(({ equalityKey }) => equalityKey ?? []));
  return [...[...built, ...checks].map(({ oid }) => oid), ...comparisons].join();
}

const statementsOf = (change: TableChange): string[] => alterStatements(change, PRIVATE_SYNTAX);

function canAlterInPlace({ before, after, values }: TableChange): boolean {
  const keyed = new Set(enforcedKeys(before).flatMap(({ keys }) => keys.map(({ column }) => column)));
  const lastKeyed = before.columns.findLastIndex(({ name }) => keyed.has(name));
  const keepsValues = (column: Column): boolean => {
    const old = counterpart(before, column);
    return old ? old.type.storage === column.type.storage && !values.has(column.number) : fillsItself(column, values);
  };
  return (
    !hasSeparateIndex(before) &&
    before.columns.every((column, index) => index > lastKeyed || counterpart(after, column)) &&
    after.columns.every(keepsValues)
  );
}

function alterMethod(change: TableChange): AlterMethod {
  if (rulesOf(change.before) !== rulesOf(change.after)) return 'copy';
  if (statementsOf(change).length === 0) return 'none';
  return canAlterInPlace(change) && !involvesNoColumns(change) ? 'in place' : 'copy';
}

/** A table made in DuckDB's dialect may have what our model of it lacks. */
async function refuseIfIrreplaceable(connection: Connection, { name, namespace }: Relation): Promise<void> {
  const namesakes = await connection.rows(
    `SELECT sql FROM duckdb_tables() WHERE database_name = ${quoteText(namespace.catalog)} AND table_name = ${quoteText(name)}`,
  );
  const [feature] =
    / (?:GENERATED ALWAYS|COLLATE|FOREIGN KEY)\b/.exec(namesakes.join().replace(/'[^']*'|"[^"]*"/g, '')) ?? [];
  if (feature) throw unsupported(`this change to "${name}", which was made with DuckDB's own${feature},`);
}

async function copyTable(transaction: StoreTransaction, change: TableChange): Promise<void> {
  const { before, after } = change;
  const { connection } = transaction.session;
  if (before.oid >= OID_RANGES.derived) await refuseIfIrreplaceable(connection, before);
  await connection.run(copySql(change, `DROP TABLE ${before.sql}; ${createTableSql(after, PRIVATE_SYNTAX)}`));
}

export const PRIVATE_TABLES: TableStorage = {
  createTableSql: (table) => createTableSql(table, PRIVATE_SYNTAX),
  dropTableSql: (table) => `DROP TABLE ${table.sql}`,
  alterMethod,
  async alterTable(transaction, change) {
    // DuckDB accepts an ALTER after an UPDATE, and then fails the commit.
    if (transaction.timesWritten(change.before.oid) > 0) await copyTable(transaction, change);
    else await transaction.session.connection.run(statementsOf(change).join('; '));
  },
  copyTable,
  canRenameInPlace: (table) => !hasSeparateIndex(table),
  async renameTable({ session }, before, after) {
    await session.connection.run(renameSql(before, after));
  },
};
