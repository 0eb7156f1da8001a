import type { Node } from '@pgsql/types';
import type { Connection } from '../engine/api.js';
import type { ByteWriter } from '../pg/byte-writer.js';
import type { Notice } from '../pg/error.js';
import type { SessionCluster } from '../schema/cluster-link.js';
import type { Relation, Schema } from '../schema/model.js';
import type { Accounts } from '../schema/rights.js';
import type { Sql } from '../sql/fragment.js';
import type { RowLock, StoreLock } from '../store/locks/requests.js';
import type { LockMode } from '../store/locks/service.js';
import type { StagedChanges } from '../store/staged.js';
import type { StoreTransaction, TransactionHooks } from '../store/transaction.js';
import type { Chunk } from '../types/chunk.js';
import type { FormatSettings, ResultColumn, SqlType, TypedValue, Value } from '../types/sql-type.js';
import type { PlannedCalls, RoutineContext, RoutineHost } from './routine-host.js';

export interface ParsedStatement extends RoutineContext {
  /** The whole text that the client sent. Locations in `node` count its UTF-8 bytes. */
  readonly source: string;
  /** This statement alone. */
  readonly text: string;
  /** Where `text` starts in `source`, in UTF-8 bytes. */
  readonly offset: number;
  /** Absent for a statement in DuckDB's own dialect. */
  readonly node?: Node;
}

/** What translation and host functions can see of a session. */
export interface SessionView {
  readonly user: string;
  readonly accounts: Accounts;
  readonly cluster: SessionCluster;
  /** The name that the client connected to. */
  readonly database: string;
  readonly backendPid: number;
  readonly format: FormatSettings;
  /** With `$user` replaced, and without the schemas that the role may not use. Its schemas need not exist. */
  readonly searchPath: readonly string[];
  /** As of the running statement. */
  readonly schema: Schema;
  /** What was last seen to be committed, whatever this session's transaction sees. */
  readonly latestSchema: Schema;
  /** While a SECURITY DEFINER routine runs, its owner. */
  readonly definer: string | undefined;
  readonly connection: Connection;
  /** Aborted, with a PgError as its reason, on a cancel or a timeout. */
  readonly signal: AbortSignal;
  /** Microseconds since 1970, as are `statementTime` and `clockTime`. */
  readonly transactionTime: bigint;
  readonly statementTime: bigint;
  readonly clockTime: bigint;
  setting(name: string): string | undefined;
  /** Gives `name=text`, for a role or a database to start its sessions with. It throws if they could not. */
  defaultSetting(name: string, text: string): string;
  notify(notice: Notice): void;
  /** Gives what `produce` gives; or, when a statement starts again after a wait, what it gave the first time. */
  recorded(produce: () => bigint): bigint;
}

export interface CopyShape {
  readonly binary: boolean;
  readonly columnCount: number;
}

export interface CopyOutput {
  /** Takes whole CopyData messages. */
  readonly out: ByteWriter;
  /** Sends what has gathered, and waits while the client is behind. */
  flush(): Promise<void>;
  finish(): void;
}

/** The client's side of a COPY. */
export interface CopyChannel {
  /** Ends at CopyDone; throws on CopyFail, a cancel or a lost connection. */
  receive(shape: CopyShape): AsyncIterable<Buffer>;
  send(shape: CopyShape): CopyOutput;
}

/** The rows that an UPDATE or DELETE found, by the keys under which they are locked. */
export interface FoundRows {
  readonly count: number;
  readonly keys: ReadonlySet<string>;
}

/** What a procedure runs with. DuckDB has a transaction open, unless the plan is `standalone`. */
export interface Execution extends StoreTransaction {
  readonly session: SessionView;
  readonly parameters: readonly TypedValue[];
  readonly client: CopyChannel;
  readonly routines: RoutineHost;
  /** Aborted, with a PgError as its reason, on a cancel or a timeout. */
  readonly signal: AbortSignal;
  /** An error is best found without DuckDB raising one, which would cost it the transaction. */
  readonly avoidsEngineErrors: boolean;
  /** By stage, from the statement's first attempt. */
  readonly firstFound: Map<string, FoundRows>;
  /** These two wait, and throw `StaleSnapshot` if what they lock has changed since the snapshot. */
  lockTables(locks: readonly StoreLock[]): Promise<void>;
  lockRows(locks: readonly RowLock[]): Promise<void>;
  /** Call it before the first write if more locks may be needed after it. */
  allowRestart(): Promise<void>;
  /** Moves to a new snapshot in the middle of a statement that cannot start again. Its temporary tables are lost. */
  catchUp(): Promise<void>;
  /** Call it before `count` staged changes are applied. */
  noteStaged(changes: StagedChanges, count: number): Promise<void>;
  /**
   * Runs steps that make, change or empty `tables`, which no other transaction may write. All that they `run` is logged, and
   * run again on each new snapshot. So it must read no other table.
   */
  redefine(tables: readonly Relation[], work: () => Promise<void>): Promise<void>;
  /** Runs a step that only adds rows to a table, and gives their number. It is not logged. */
  addRows(table: Relation, work: () => Promise<number>): Promise<number>;
  /** The transaction's one instance of `kind`, made on first use. */
  transactionState<State extends TransactionHooks>(kind: new (session: SessionView) => State): State;
}

export interface Outcome {
  readonly rowCount?: number;
  readonly rows?: readonly Chunk[];
}

/** Lets a run of single-row INSERTs be done as one statement, with the same outcome. */
export interface InsertBatch {
  /** Equal for plans whose rows may go in together. */
  readonly key: string;
  /** Of the values in a row. None is an array. */
  readonly types: readonly SqlType[];
  row(parameters: readonly TypedValue[]): readonly Value[];
  /** Inserts a row for each row of `sourceSql`, in order: a FROM item with the columns `v1`, `v2`… */
  plan(sourceSql: Sql): Plan;
}

/** The tables that a write depends on and changes, by OID: cascades and foreign key checks included. */
export interface Footprint {
  /** Those whose rows decide what is written: none for INSERT … VALUES. */
  readonly reads: readonly number[];
  readonly writes: readonly number[];
  /** Of a write: the tables that its own text reads, and those that it writes. */
  readonly named?: Omit<Footprint, 'named'>;
}

/** A write that is not staged, so that the server does not see its rows. */
export interface DirectWrite {
  readonly table: Relation;
  readonly onlyAdds: boolean;
}

/** One table of a FOR UPDATE or the like. */
export interface RowSelection {
  readonly table: Relation;
  readonly mode: LockMode;
  readonly policy: 'wait' | 'nowait' | 'skip';
  /** The query cannot say which rows it gives, so all are locked. */
  readonly isWhole: boolean;
}

/** What a statement's transaction must know to run it beside others. */
export interface Access {
  /** Taken before it runs. If the schema has changed by then, it is planned again. */
  readonly locks: readonly StoreLock[];
  /** There is nothing else to do, as for LOCK. */
  readonly onlyLocks?: boolean;
  readonly direct?: readonly DirectWrite[];
  /** It announces each write with `noteStaged`, so that what it has done is known even if it fails. */
  readonly isStaged?: boolean;
  readonly selections?: readonly RowSelection[];
  /** For DDL in DuckDB's dialect: the tables that it names, and the statements that do it again. Ask just after it has run. */
  readonly definition?: { readonly tables: readonly number[]; statements(connection: Connection): Promise<string[]> };
  /** It may write what cannot be kept, as CALL may. */
  readonly isUnknown?: boolean;
}

interface PlanBase {
  /** The command tag without its count, such as `SELECT`, `INSERT` or `CREATE TABLE`. */
  readonly command: string;
  readonly parameterTypes: readonly SqlType[];
  /** Absent when the statement gives no rows. None is of type `opaque`. */
  readonly columns?: readonly ResultColumn[];
  /** `temporary` writes touch only temporary tables, which a read-only transaction allows. */
  readonly effect: 'read' | 'temporary' | 'write' | 'schema';
  /** Running it again on the same data may give other results, or repeats a side effect. */
  readonly volatile: boolean;
  /** It holds a value of the moment, such as the literal 'now', so it must be translated anew each time. */
  readonly uncacheable?: boolean;
  /** Volatile only through `SessionView.recorded`, asked in a fixed order, so it can start again with the same values. */
  readonly replayable?: boolean;
  /** When absent, it may read and write anything. */
  readonly footprint?: Footprint;
  readonly batch?: InsertBatch;
  /** Present where it calls routines that the session must interpret. */
  readonly routines?: PlannedCalls;
  /** For a write, a query that computes its rows and changes nothing. */
  readonly rowsSql?: Sql;
  /** No trigger will run statements inside it. */
  readonly hasOnlyCompiledTriggers?: boolean;
  readonly access?: Access;
  /** For a direct write: the same in steps, which lock its rows and keep those that go. */
  readonly staged?: ProcedurePlan;
  /** For a staged write: the same as a direct one, if it is a whole transaction and nobody is removing rows of `parents`. */
  readonly alone?: { readonly plan: Plan; readonly parents: readonly Relation[] };
}

/** One DuckDB statement. */
export interface QueryPlan extends PlanBase {
  readonly kind: 'query';
  readonly sql: Sql;
  /** A SELECT's SQL for rows that go to a file: no number in it travels as text. */
  storedSql?(): Sql;
  /** Of a SELECT of constants alone, as pools send to check a connection: its row, for which DuckDB is not needed. */
  readonly constantRow?: Chunk;
  /** Of a SELECT from tables: the numbers of the parameters for whose values a faster plan can be made. */
  readonly wantedValues?: readonly number[];
  /** It gives so few rows that nothing is gained by streaming. */
  readonly hasFewRows?: boolean;
  /** A SELECT that calls `nextval` or `setval`. */
  readonly movesSequences?: boolean;
  /** Puts an engine error in the user's terms: their constraint names, their position. */
  explainError?(error: unknown): unknown;
}

/** A statement that takes several steps. */
export interface ProcedurePlan extends PlanBase {
  readonly kind: 'procedure';
  /** It must run outside any transaction block, as VACUUM must. */
  readonly standalone?: boolean;
  /** It makes sense only inside a transaction block, as LOCK does. */
  readonly needsBlock?: boolean;
  /** The step that EXPLAIN shows. */
  readonly mainSql?: Sql;
  /** It exchanges COPY data with the client, so it cannot be run a second time. */
  readonly usesClient?: boolean;
  run(execution: Execution): Promise<Outcome>;
}

/** Valid for as long as the session's schema, search path and format settings stay the same. */
export type Plan = QueryPlan | ProcedurePlan;
