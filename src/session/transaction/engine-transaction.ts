import { LAKE_CATALOG } from '../../engine/api.js';
import type { Execution, ProcedurePlan, QueryPlan, SessionView, TransactionHooks } from '../../translate/plan.js';
import type { Value } from '../../types/sql-type.js';
import type { Context } from '../context.js';
import { queryCount, queryRows } from '../rows/query-rows.js';
import { RowBuffer } from '../rows/row-buffer.js';
import { sourceOfChunks } from '../rows/row-source.js';
import type { Shared } from '../shared.js';
import { WAITING_FUNCTION_PREFIX } from '../waits.js';
import type { Result, Work } from '../work.js';
import { NO_TABLES, type Tables, withTables } from './commit-log.js';
import { type Entry, Journal, sameReply, sameTables } from './journal.js';
import type { Tape } from './tape.js';

/** DDL keeps the clock in the defaults and views that it stores, except where it stores rows. */
function pinsClock({ plan, translated }: Work): boolean {
  return translated && (plan.effect !== 'schema' || /^(SELECT|REFRESH|CREATE TABLE AS)/.test(plan.command));
}

/** DuckDB's side of a transaction. It is opened only when needed, and may be rolled back and done again. */
export class EngineTransaction {
  readonly #shared: Shared;
  readonly #context: Context;
  readonly #hooks = new Map<unknown, TransactionHooks>();
  #written: Tables | undefined;
  journal = new Journal();
  /** When it began, by `performance.now()`; absent while there is none. */
  snapshotTime: number | undefined;
  /** A write or the commit failed, and what is left of the transaction is not known. */
  isSoiled = false;

  constructor(shared: Shared, context: Context) {
    this.#shared = shared;
    this.#context = context;
  }

  get isOpen(): boolean {
    return this.snapshotTime !== undefined;
  }

  async open(): Promise<void> {
    if (this.isOpen) return;
    const time = performance.now();
    await this.#context.connection.begin();
    this.snapshotTime = time;
    this.#context.schemas.began();
  }

  /** DuckDB gives up a transaction after some errors, and not after others. */
  async isUsable(): Promise<boolean> {
    if (!this.isOpen) return true;
    return !this.isSoiled && this.#context.connection.rows('SELECT 1').then(Boolean, () => false);
  }

  /** Tells apart the states of the lake, which other servers change too. */
  async lakeSnapshot(): Promise<Value | undefined> {
    if (this.#shared.database.defaultCatalog !== LAKE_CATALOG) return undefined;
    const [row] = await this.#context.connection.rows(`SELECT id::VARCHAR FROM ${LAKE_CATALOG}.current_snapshot()`);
    return row?.[0];
  }

  /** Starts a query, whose rows are then taken on demand. */
  async read(plan: QueryPlan, work: Work): Promise<Result> {
    const rows = await this.#clocked(work, () => queryRows(this.#context, plan, work.parameters, this.isOpen));
    return { command: plan.command, rows };
  }

  /** Runs to its end a statement that may write. With `commits`, it is the last of its transaction. */
  async write(work: Work, tape: Tape, commits: boolean): Promise<Result> {
    const { plan } = work;
    const { schema } = this.#context;
    const alone = plan.kind === 'procedure' ? plan.standalone : commits && !plan.sql.includes(WAITING_FUNCTION_PREFIX);
    const written =
      plan.effect === 'read' ? this.#written : withTables(this.#written ?? NO_TABLES, plan.footprint?.writes);
    if (alone && !this.isOpen) {
      const result = await this.#recorded(written, () => this.#perform(work, tape));
      this.#context.schemas.committed();
      return result;
    }
    await this.open();
    this.isSoiled = plan.kind === 'procedure';
    const result = await this.#perform(work, tape);
    this.isSoiled = false;
    this.#written = written;
    try {
      if (commits) await this.commit();
    } catch (error) {
      result.rows?.close();
      throw error;
    }
    const exports = plan.kind === 'procedure' && plan.effect === 'read' && (plan.usesClient || plan.columns);
    const reply = { rowCount: result.rowCount ?? result.rows?.rowCount, firstChunk: result.firstChunk };
    if (!commits && !exports) this.journal.add({ work, tape, schema, reply });
    return result;
  }

  /** Starts afresh and does `entries` again. Gives whether each came out as before. */
  async replay(entries: readonly Entry[]): Promise<boolean> {
    await this.rollback();
    for (const entry of entries) {
      await this.open();
      this.#context.recheckSchema();
      if (!sameTables(entry, (await this.#context.environment()).schema)) return false;
      entry.tape.rewind();
      const result = await this.write(entry.work, entry.tape, false);
      result.rows?.close();
      if (!sameReply(entry, { ...result, rowCount: result.rowCount ?? result.rows?.rowCount })) return false;
    }
    return true;
  }

  async commit(): Promise<void> {
    if (!this.isOpen) return;
    const { connection, interrupts, schemas } = this.#context;
    let commit = (): Promise<void> => this.#recorded(this.#written, () => interrupts.shield(() => connection.commit()));
    for (const hooks of this.#hooks.values()) {
      const inner = commit;
      commit = () => hooks.aroundCommit?.(inner) ?? inner();
    }
    this.isSoiled = true;
    await commit();
    schemas.committed();
    this.#forget();
  }

  async rollback(): Promise<void> {
    if (!this.isOpen) return;
    const { connection, interrupts, schemas } = this.#context;
    try {
      await interrupts.shield(() => connection.rollback());
    } finally {
      schemas.rolledBack();
      for (const hooks of this.#hooks.values()) hooks.afterRollback?.();
      this.#forget();
    }
  }

  #forget(): void {
    this.#hooks.clear();
    this.#written = undefined;
    this.journal = new Journal();
    this.snapshotTime = undefined;
    this.isSoiled = false;
    this.#context.recheckSchema();
  }

  #recorded<Outcome>(tables: Tables | undefined, commit: () => Promise<Outcome>): Promise<Outcome> {
    return tables ? this.#shared.commits.record(tables, commit) : commit();
  }

  async #clocked<Outcome>(work: Work, run: () => Promise<Outcome>): Promise<Outcome> {
    const { connection, transactionTime } = this.#context;
    connection.pinnedTime = pinsClock(work) ? transactionTime : undefined;
    try {
      return await run();
    } finally {
      connection.pinnedTime = undefined;
    }
  }

  async #perform(work: Work, tape: Tape): Promise<Result> {
    const { plan } = work;
    const context = this.#context;
    context.interrupts.signal.throwIfAborted();
    await context.connection.setStreamAside();
    context.tape = tape;
    try {
      const result = await this.#clocked(work, () =>
        plan.kind === 'query' ? this.#runQuery(plan, work) : this.#runProcedure(plan, work, tape),
      );
      if (context.waits.any) await context.waits.settle();
      return result;
    } finally {
      context.tape = undefined;
      if (plan.effect === 'schema' && (plan.kind === 'query' || !work.translated)) context.schemas.invalidate();
    }
  }

  async #runQuery(plan: QueryPlan, { parameters }: Work): Promise<Result> {
    const { command } = plan;
    if (!plan.columns) return { command, rowCount: await queryCount(this.#context, plan, parameters) };
    const rows = await queryRows(this.#context, plan, parameters, this.isOpen);
    try {
      await rows.fill();
      rows.throwIfFailed();
      return { command, rows, firstChunk: (await rows.read(0, 1))?.chunk };
    } catch (error) {
      rows.close();
      throw error;
    }
  }

  async #runProcedure(plan: ProcedurePlan, { parameters }: Work, tape: Tape): Promise<Result> {
    const context = this.#context;
    const snapshotTime = this.snapshotTime ?? performance.now();
    const execution: Execution = {
      session: context,
      schemas: context.schemas,
      parameters,
      client: tape.channel(context.client.copy()),
      signal: context.interrupts.signal,
      snapshotTime,
      changedSinceSnapshot: (oid) => this.#shared.commits.changedSince(snapshotTime, new Set([oid])),
      transactionState: (kind) => this.#state(kind),
    };
    const { rowCount, rows = [] } = await plan.run(execution);
    if (!plan.columns) return { command: plan.command, rowCount: rowCount ?? 0 };
    const buffer = new RowBuffer(sourceOfChunks(rows), context.spool);
    await buffer.fill();
    return { command: plan.command, rows: buffer, firstChunk: rows[0] };
  }

  #state<State extends TransactionHooks>(kind: new (session: SessionView) => State): State {
    const known = this.#hooks.get(kind);
    if (known instanceof kind) return known;
    const state = new kind(this.#context);
    this.#hooks.set(kind, state);
    return state;
  }
}
