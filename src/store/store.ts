import type { Connection, Database } from '../engine/api.js';
import type { CatalogStore, SchemaWatcher } from '../schema/catalog-store.js';
import type { Column, Relation, Schema, SchemaObject } from '../schema/model.js';
import type { Sql } from '../sql/fragment.js';
import type { SqlType } from '../types/sql-type.js';
import type { GatewayLink } from './lake/gateway-link.js';
import type { LockService } from './locks/service.js';
import type { InsertFrom, StagedChanges } from './staged.js';
import type { TableChange } from './table-change.js';
import type { StoreTransaction } from './transaction.js';

/** What a user is told of a feature that a store lacks. */
export interface Limitation {
  readonly reason: string;
  readonly hint?: string;
}

/** Of two transactions that run this for one table, the later fails to commit. */
export type ForcedConflict = (connection: Connection) => Promise<void>;

export interface RowStorage {
  /** Whether DuckDB's own RETURNING works. */
  readonly supportsReturning: boolean;
  /** Whether an UPDATE that assigns no key still conflicts with another transaction's delete of its row. */
  readonly seesUpdateConflicts: boolean;
  /** How much of a COPY to gather for each insert. */
  readonly loadBatchBytes: number;
  /** A BIGINT that tells apart the rows of `table`, which the query calls `alias`. */
  rowIdSql(table: Relation, alias: string): Sql;
  /** Whether an INSERT, or an UPDATE that assigns these columns, must go through `applyChanges` to be checked. */
  needsStaging(table: Relation, assigned?: readonly Column[]): boolean;
  /** Whether `verifyRows` has anything to check. */
  needsVerifying(table: Relation): boolean;
  /** After a write that needed staging and had none, checks all rows as `applyChanges` would have. */
  verifyRows(connection: Connection, table: Relation): Promise<void>;
  applyChanges(connection: Connection, changes: StagedChanges, insertFrom: InsertFrom): Promise<void>;
  /** What must follow such a write if it changed a row. Gives nothing where the store sees the conflict by itself. */
  forcedConflict(connection: Connection, table: Relation, write: 'upsert' | 'delete'): ForcedConflict | undefined;
}

export interface ValueStorage {
  readonly writesParquet: boolean;
  /** A column that is being made, or given another type, marked with how the store will hold it. */
  newColumn(column: Column): Column;
  /** Whether every value of the column's type could be written as it is. */
  holdsAsIs(column: Column): boolean;
  /** The rows to insert for those of a query, which gives the table's columns in order. It fails on a value that cannot be held. */
  storedRows(table: Relation, rows: Sql): Sql;
}

/** `none` means that only our record of the table changes. */
export type AlterMethod = 'none' | 'in place' | 'copy';

export interface TableStorage {
  createTableSql(table: Relation): string;
  dropTableSql(table: Relation): string;
  alterMethod(change: TableChange): AlterMethod;
  /** Makes an `in place` change, or copies after all if the transaction's earlier work rules that out. */
  alterTable(transaction: StoreTransaction, change: TableChange, isWholeStatement: boolean): Promise<void>;
  /** Does what VACUUM can for a table, outside any transaction. Absent where the store looks after itself. */
  vacuum?(connection: Connection, table: Relation, full: boolean): Promise<unknown>;
  /** Makes the table anew, with its rows. */
  copyTable(transaction: StoreTransaction, change: TableChange): Promise<void>;
  canRenameInPlace(table: Relation): boolean;
  renameTable(transaction: StoreTransaction, before: Relation, after: Relation): Promise<void>;
  /** Is told of an ALTER in DuckDB's dialect. Absent where later changes do not depend on it. */
  noteAltered?(transaction: StoreTransaction, table: Relation): void;
}

export interface SizeStorage {
  /** The room that the table's rows take now. */
  tableBytes(connection: Connection, table: Relation): Promise<number>;
  /** The size of the one file that holds all of a catalog's tables, with its free space; 0 where there is none. */
  fileBytes(connection: Connection, catalog: string): Promise<number>;
}

/** How to find the rows that the open transaction has put into a table, new versions of updated rows included. */
export interface OwnRows {
  /** A condition on the table's rows. */
  readonly testSql: string;
  /** The same condition on the old rows of staged changes. */
  readonly stagedTestSql: string;
  /** Present where such rows get consecutive ids, from this one. */
  readonly firstId?: bigint;
}

/** How to learn what other processes have committed to a store. Snapshot ids rise. */
export interface Sharing {
  /** That of the snapshot which the open transaction reads. */
  snapshotId(connection: Connection): Promise<number>;
  latestSnapshotId(database: Database): Promise<number>;
  /** Whether rows came to a table or left it in the snapshots of `span`. `testSql` picks among them, and calls each `changed`. */
  hasChanged(
    connection: Connection,
    table: Relation,
    span: { after: number; upTo: number },
    testSql?: string,
  ): Promise<boolean>;
}

/** All that differs between the places where a table can live. `ddl/` and `dml/` decide what to do, and a store how. */
export interface Store extends CatalogStore, RowStorage, SizeStorage, TableStorage, ValueStorage {
  /** Why a new constraint would only be recorded, if it would. `isIndexable` says whether DuckDB could index its keys. */
  whyUnenforced(schema: Schema, isIndexable: boolean): Limitation | undefined;
  /** Makes the hidden tables that the store needs besides the records. */
  readonly hiddenTablesSql: string;
  /** The type of the column that CREATE TABLE AS makes for such values. */
  storedType(type: SqlType): SqlType;
  /** Throws unless a column in this store may have the type. */
  checkColumnType(type: SqlType): void;
  /** Throws unless a view in this store may use all these objects. */
  checkViewSources(used: readonly SchemaObject[]): void;
  /** Gives nothing where no other process changes the schema. */
  watchSchema(database: Database): SchemaWatcher | undefined;
  /** Its own lock service. Absent where only this process writes to the store. */
  openLocks?(gateway: GatewayLink): LockService;
  /** Present where other processes commit too. */
  readonly sharing?: Sharing;
  /** Gives nothing where a transaction's own rows cannot be told from committed ones. */
  ownRows(table: Relation): OwnRows | undefined;
}
