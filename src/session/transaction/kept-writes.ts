import type { Connection } from '../../engine/api.js';
import type { Relation, Schema } from '../../schema/model.js';
import { SQL } from '../../sql/fragment.js';
import { BULK_ROWS } from '../../store/locks/requests.js';
import { newName, oldName, removesRows, type StagedChanges } from '../../store/staged.js';
import { storeOf } from '../../store/stores.js';
import type { TypedValue } from '../../types/sql-type.js';
import { RowIds } from './row-ids.js';
import { type RowList, RowLists } from './row-lists.js';
import type { SideConnection } from './side-connection.js';

/** A statement that does the same on any snapshot, given the transaction's locks. */
export interface LoggedStatement {
  readonly sql: string;
  readonly parameters: readonly TypedValue[];
}

/** Committed rows that the transaction deleted or replaced, in the shape that their table had then. */
export interface Removal {
  readonly table: Relation;
  readonly rows: RowList;
  /** Earlier DDL may have copied the table. Some of the copies go here too, and later DDL must not meet them. */
  readonly followsDefinition: boolean;
}

/** The rows of a table that the transaction added, and has not removed again. */
export interface KeptTable {
  readonly table: Relation;
  readonly rows: RowList;
  readonly count: number;
}

/** All that a transaction had written at one moment. To do it again, run the log, and then give each table its own rows. */
export interface KeptState {
  /** Equal for moments with no write between them. */
  readonly version: number;
  readonly logLength: number;
  /** The removals since the last logged statement, which later ones join, with their lengths then. */
  readonly lastRemovals: ReadonlyMap<Removal, number>;
  readonly tables: ReadonlyMap<number, KeptTable>;
  /** The tables on which logged statements work. They may leave rows there, which the kept ones must replace. */
  readonly redefined: ReadonlySet<number>;
  /** A write could not be kept, so there is no way back to this state. */
  readonly isIncomplete: boolean;
}

export const NO_WRITES: KeptState = {
  version: 0,
  logLength: 0,
  lastRemovals: new Map(),
  tables: new Map(),
  redefined: new Set(),
  isIncomplete: false,
};

const LONG_LOG = 20;

/** What has happened to a table since its rows were last read. */
interface Unread {
  onlyGrew: boolean;
  /** At most this many rows came. */
  count: number;
}

/**
 * A transaction's writes as their outcome, so that it can be put on another snapshot without computing anything again.
 * Removed rows are noted as they go. Added rows are read from DuckDB only when there is need, so a lone load pays nothing.
 */
export class KeptWrites {
  readonly #connection: Connection;
  readonly #lists: RowLists;
  readonly log: (LoggedStatement | Removal)[] = [];
  readonly #unread = new Map<number, Unread>();
  #ids = new RowIds();
  /** For the states that DuckDB's present transaction has been in. */
  #idsAt = new WeakMap([[NO_WRITES, new RowIds()]]);
  /** The version that last added rows to each table, and the last that did anything else. */
  readonly #lastGrowth = new Map<number, { readonly table: Relation; readonly version: number }>();
  #lastOtherChange = 0;
  /** Tables that were changed in ways that cannot be followed. The log empties them, and all their rows are kept. */
  readonly #keptWhole = new Set<number>();
  #removals = new Map<number, Removal>();
  #redefined = new Set<number>();
  #isIncomplete = false;
  #last = NO_WRITES;
  #versions = 0;
  #listsAfterSweep = 0;
  version = 0;

  constructor(connection: Connection, side: SideConnection) {
    this.#connection = connection;
    this.#lists = new RowLists(side);
  }

  /** The present state, if it is known without reading anything. */
  get current(): KeptState | undefined {
    return this.#last.version === this.version ? this.#last : undefined;
  }

  /** Whether `keep` may have many rows to read. */
  get isBulky(): boolean {
    return [...this.#unread.values()].some(({ count }) => count > BULK_ROWS);
  }

  /** Whether it would take long to put the kept writes into a new transaction. */
  get isDear(): boolean {
    const rows = [...this.#last.tables.values()].reduce((sum, { count }) => sum + count, 0);
    return rows > BULK_ROWS || this.log.length > LONG_LOG;
  }

  get isIncomplete(): boolean {
    return this.#isIncomplete;
  }

  get isUsed(): boolean {
    return this.#versions > 0;
  }

  get redefinesTables(): boolean {
    return this.#redefined.size > 0;
  }

  /** Whether new rows of a table are best taken from their stage, because all its own rows would have to be read again. */
  wantsStaging(table: Relation): boolean {
    const isUpToDate = this.#last.tables.has(table.oid) && !this.#unread.has(table.oid);
    return isUpToDate && storeOf(table).ownRows(table)?.firstId === undefined;
  }

  noteAdded(table: Relation, count: number): void {
    if (count > 0) this.#touch(table, true, count);
  }

  /** Call it before the changes are applied. */
  async noteStaged(changes: StagedChanges, count: number): Promise<void> {
    const { table, stage } = changes;
    const kept = this.#last.tables.get(table.oid);
    if (kept && !removesRows(changes) && this.wantsStaging(table)) {
      this.#change();
      const rows = SQL`SELECT ${table.columns.map(newName).join(', ') || 'true'} FROM ${stage}`;
      return kept.rows.append(
        this.#connection.raw.scan(storeOf(table).storedRows(table, rows).text, count <= BULK_ROWS),
      );
    }
    const hasOwnRows = this.#unread.has(table.oid) || this.#last.tables.has(table.oid);
    this.#touch(table, !removesRows(changes), count);
    const own = storeOf(table).ownRows(table);
    if (!own || !removesRows(changes) || this.#keptWhole.has(table.oid)) return;
    const removal = this.#removals.get(table.oid) ?? {
      table,
      rows: this.#lists.create(),
      followsDefinition: this.#redefined.has(table.oid),
    };
    if (!this.#removals.has(table.oid)) this.log.push(removal);
    this.#removals.set(table.oid, removal);
    const test = `duckgres_action <> 'insert'${hasOwnRows ? ` AND NOT (${own.stagedTestSql})` : ''}`;
    const sql = `SELECT ${table.columns.map(oldName).join(', ') || 'true'} FROM ${stage} WHERE ${test}`;
    await removal.rows.append(this.#connection.raw.scan(sql, count <= BULK_ROWS));
  }

  /** For a change to unknown rows. No other transaction may write to the table until this one ends. */
  noteRewritten(table: Relation): void {
    if (!this.#keptWhole.has(table.oid)) this.noteStatement({ sql: `DELETE FROM ${table.sql}`, parameters: [] });
    this.#keptWhole.add(table.oid);
    this.noteRedefined(table);
  }

  noteStatement(statement: LoggedStatement): void {
    this.#change();
    this.log.push(statement);
    this.#removals = new Map();
  }

  noteRedefined(table: Relation): void {
    this.#touch(table, false, Infinity);
    if (!this.#redefined.has(table.oid)) this.#redefined = new Set(this.#redefined).add(table.oid);
  }

  noteUnknownWrite(): void {
    this.#change();
    this.#isIncomplete = true;
  }

  /** Reads the rows that have changed since the last time. `schema` is the transaction's, as of now. */
  async keep(schema: Schema): Promise<KeptState> {
    if (this.current) return this.current;
    const tables = new Map<number, KeptTable>();
    for (const [oid, kept] of this.#last.tables) {
      const table = schema.relationWithOid(oid);
      if (table) tables.set(oid, { ...kept, table, count: this.#unread.has(oid) ? kept.count : kept.rows.length });
    }
    for (const [oid, unread] of this.#isIncomplete ? [] : this.#unread) {
      const table = schema.relationWithOid(oid);
      if (table && table.kind !== 'view') tables.set(oid, await this.#read(table, unread, tables.get(oid)));
    }
    this.#unread.clear();
    this.#last = {
      version: this.version,
      logLength: this.log.length,
      lastRemovals: new Map([...this.#removals.values()].map((removal) => [removal, removal.rows.length])),
      tables,
      redefined: this.#redefined,
      isIncomplete: this.#isIncomplete,
    };
    this.#idsAt.set(this.#last, this.#ids.copy());
    return this.#last;
  }

  /** Forgets what came after `state`, for a new transaction of DuckDB's that will be made to match it. */
  async restart(state: KeptState): Promise<void> {
    await this.#returnTo(state);
    this.#keptWhole.clear();
    this.#lastGrowth.clear();
    this.#lastOtherChange = 0;
    this.#ids = new RowIds();
    for (const [oid, { table, count }] of state.tables) if (!state.redefined.has(oid)) this.#ids.start(table, count);
    this.#idsAt = new WeakMap([[state, this.#ids.copy()]]);
  }

  /** If rows have only been added since `state`, deletes them in DuckDB's present transaction. Gives whether it could. */
  async undoAdditions(state: KeptState): Promise<boolean> {
    const ids = this.#idsAt.get(state);
    if (!ids || this.#lastOtherChange > state.version) return false;
    const grown = [...this.#lastGrowth.values()].flatMap(({ table, version }) =>
      version > state.version ? table : [],
    );
    const bounds = grown.map((table) => ids.bound(table, state.tables.has(table.oid)));
    if (bounds.includes(undefined)) return false;
    for (const [index, table] of grown.entries())
      await this.#connection.run(`DELETE FROM ${table.sql} WHERE rowid >= ${bounds[index]}`);
    await this.#returnTo(state);
    this.#ids.returnTo(ids, grown);
    return true;
  }

  async #returnTo(state: KeptState): Promise<void> {
    this.log.length = state.logLength;
    for (const [{ rows }, length] of state.lastRemovals) await rows.truncate(length);
    for (const { rows, count } of state.tables.values()) await rows.truncate(count);
    this.#removals = new Map([...state.lastRemovals.keys()].map((removal) => [removal.table.oid, removal]));
    this.#redefined = new Set(state.redefined);
    this.#isIncomplete = state.isIncomplete;
    this.#last = state;
    this.version = state.version;
    this.#unread.clear();
  }

  /** Frees the rows that neither the present nor any of `states` needs, once there may be many. */
  async sweep(states: () => readonly KeptState[]): Promise<void> {
    const { all } = this.#lists;
    if (all.size <= 2 * this.#listsAfterSweep + 4) return;
    const needed = new Set([
      ...this.log.flatMap((entry) => ('rows' in entry ? entry.rows : [])),
      ...[this.#last, ...states()].flatMap(({ tables }) => [...tables.values()].map(({ rows }) => rows)),
    ]);
    for (const list of all) if (!needed.has(list)) await list.drop();
    this.#listsAfterSweep = all.size;
  }

  /** Any but the addition of rows. */
  #change(): void {
    this.version = ++this.#versions;
    this.#lastOtherChange = this.version;
  }

  #touch(table: Relation, onlyGrew: boolean, count: number): void {
    if (onlyGrew) {
      this.version = ++this.#versions;
      this.#lastGrowth.set(table.oid, { table, version: this.version });
    } else this.#change();
    if (!storeOf(table).ownRows(table)) this.#isIncomplete = true;
    const unread = this.#unread.get(table.oid) ?? { onlyGrew: true, count: 0 };
    this.#unread.set(table.oid, { onlyGrew: unread.onlyGrew && onlyGrew, count: unread.count + count });
  }

  async #read(table: Relation, unread: Unread, kept: KeptTable | undefined): Promise<KeptTable> {
    const own = storeOf(table).ownRows(table);
    const isWhole = this.#keptWhole.has(table.oid);
    const from = unread.onlyGrew && !isWhole ? this.#ids.bound(table, kept !== undefined) : undefined;
    const rows = kept && from !== undefined ? kept.rows : this.#lists.create();
    const start = rows === kept?.rows ? kept.count : 0;
    // An earlier read may have been cut short.
    await rows.truncate(start);
    const test = from === undefined ? own?.testSql : `rowid >= ${from}`;
    const sql = `SELECT * FROM ${table.sql}${isWhole ? '' : ` WHERE ${test}`}`;
    const isSmall = unread.count + (kept?.count ?? 0) - start <= BULK_ROWS;
    await rows.append(this.#connection.raw.scan(sql, isSmall));
    if (isWhole) this.#ids.forget(table);
    else await this.#ids.advance(this.#connection, table, from, rows.length - start);
    return { table, rows, count: rows.length };
  }
}
