import { PgError, toPgError } from '../../pg/error.js';
import type { Relation } from '../../schema/model.js';
import { storeOf } from '../../store/stores.js';
import { StaleSnapshot } from '../../store/transaction.js';
import type { FoundRows } from '../../translate/plan.js';
import type { Context } from '../context.js';
import { perform, startQuery, type TransactionAccess } from '../perform.js';
import { pinClock } from '../pinning.js';
import { RowBuffer } from '../rows/row-buffer.js';
import type { Shared } from '../shared.js';
import { mayWait } from '../waits.js';
import { countOf, type Result, type Work } from '../work.js';
import { concurrentUpdate, NO_TABLES, withTables } from './commit-log.js';
import { type DirectWrites, type Route, tableLocksOf } from './direct-writes.js';
import type { EngineTransaction, WriteMark } from './engine-transaction.js';
import { RecordedValues } from './recorded-values.js';
import { RetryPause } from './retry-pause.js';
import { StatementLocks } from './statement-locks.js';

const LOCK_FAILURES = ['lock_not_available', 'deadlock_detected', 'serialization_failure'];

export interface TransactionParts {
  readonly shared: Shared;
  readonly context: Context;
  readonly engine: EngineTransaction;
  readonly directWrites: DirectWrites;
}

/** Where a statement stands in its transaction. */
export interface Position {
  /** The transaction commits as soon as it has run. */
  readonly commits: boolean;
  readonly isFirst: boolean;
  readonly hasSavepoint: boolean;
}

/** One statement: it takes its locks, gets a snapshot that is new enough, runs, and starts again if it had to wait for a row. */
export class StatementRun {
  readonly #parts: TransactionParts;
  readonly #position: Position;
  readonly #replan: () => Promise<Work>;
  readonly #locks: StatementLocks;
  #work: Work;
  #recording = new RecordedValues();
  /** The transaction as it was before the statement, if that has been kept. */
  #before: WriteMark | undefined;
  #versionBefore = 0;
  readonly #firstFound = new Map<string, FoundRows>();
  /** The tables that its steps have written. */
  readonly #written = new Set<number>();

  constructor(parts: TransactionParts, work: Work, replan: () => Promise<Work>, position: Position) {
    this.#parts = parts;
    this.#work = work;
    this.#replan = replan;
    this.#position = position;
    this.#locks = new StatementLocks(parts.shared, parts.context, parts.engine);
  }

  get #isRestartable(): boolean {
    const { plan } = this.#work;
    return plan.kind === 'query' || !plan.usesClient;
  }

  get #isWholeTransaction(): boolean {
    return this.#position.isFirst && this.#position.commits && this.#isRestartable;
  }

  /** Whether an error of DuckDB's would cost much: a long way back to the savepoint, or the snapshot. */
  get #avoidsEngineErrors(): boolean {
    const { kept, isolation } = this.#parts.engine;
    return this.#position.hasSavepoint && (kept.isDear || isolation.keepsSnapshot);
  }

  async run(): Promise<Result> {
    const { context, engine } = this.#parts;
    const lockMark = engine.locks.mark;
    let pause: RetryPause | undefined;
    for (let isFirstTry = true; ; isFirstTry = false) {
      const route = await this.#prepare(isFirstTry);
      try {
        const result = await this.#attempt(route);
        engine.locks.releaseLeftOver();
        return result;
      } catch (cause) {
        const isStale = cause instanceof StaleSnapshot;
        const error = isStale ? concurrentUpdate() : toPgError(cause);
        const mark = isStale && this.#isRestartable ? await this.#markBefore() : this.#before;
        const mayRetry = isStale || !engine.isolation.keepsSnapshot || this.#isWholeTransaction;
        if (error.condition !== 'serialization_failure' || !mark || !mayRetry || !this.#isRestartable)
          return this.#failed(error);
        if (this.#isWholeTransaction && !isStale) await engine.rollback();
        else engine.locks.setRowsAside(lockMark);
        if (!isStale) {
          await engine.abandon();
          pause ??= new RetryPause(context);
          await pause.wait(error);
        }
        context.waits.clear();
        this.#recording.rewind();
        if (isStale && cause.keepsSnapshot && engine.kept.version === mark.writes.version) engine.needsRollback = false;
        else await this.#moveOn(() => engine.restore(mark));
      }
    }
  }

  /** PostgreSQL locks a query's rows as it sends them, so the client gets their description before such an error. */
  #failed(error: PgError): Result {
    const { command, columns, effect, kind } = this.#work.plan;
    if (kind !== 'query' || effect !== 'read' || !columns || !LOCK_FAILURES.includes(error.condition)) throw error;
    const rows = new RowBuffer({ next: () => Promise.reject(error) }, this.#parts.context.spool);
    return { command, columns, rows };
  }

  /** A transaction's first statement may still choose its snapshot. */
  async #moveOn(move: () => Promise<void>): Promise<void> {
    if (this.#position.isFirst) this.#parts.engine.isolation.reset();
    await move();
  }

  async #markBefore(): Promise<WriteMark | undefined> {
    const { engine } = this.#parts;
    if (engine.kept.version === this.#versionBefore) this.#before ??= await engine.mark();
    return this.#before;
  }

  /** Takes the table locks, and plans again until the plan was made for the schema that they protect. */
  async #prepare(isFirstTry: boolean): Promise<Route> {
    const { context, engine, directWrites } = this.#parts;
    for (;;) {
      const { plan } = this.#work;
      const taken = await this.#locks.take([
        ...tableLocksOf(plan, this.#position.commits),
        ...(plan.access?.locks ?? []),
      ]);
      const isAlone = isFirstTry && this.#isWholeTransaction && !engine.isolation.keepsSnapshot;
      const route = await directWrites.route(plan, {
        commits: this.#position.commits,
        isAlone,
        prefersStaging: this.#avoidsEngineErrors,
      });
      taken.push(...(await this.#locks.take(route.locks)));
      if ((await this.#locks.isStale(taken)) || (await this.#lacksRows(route)))
        await this.#moveOn(() => engine.catchUp());
      if (taken.length > 0) context.recheckSchema();
      const { schema } = await context.environment();
      if (schema === (this.#work.schema ?? schema)) return route;
      this.#work = await this.#replan();
      this.#recording = new RecordedValues();
    }
  }

  /** In READ COMMITTED, a statement must see all that was committed before it. */
  async #lacksRows(route: Route): Promise<boolean> {
    const { engine, directWrites } = this.#parts;
    if (!engine.snapshot || engine.isolation.keepsSnapshot) return false;
    if (directWrites.hasStaleKeys(route)) return true;
    return engine.snapshot.mayLack(withTables(NO_TABLES, route.plan.footprint?.reads));
  }

  async #attempt(route: Route): Promise<Result> {
    const { context, engine } = this.#parts;
    const { plan } = route;
    const work = { ...this.#work, plan };
    const { commits } = this.#position;
    this.#before = undefined;
    if (plan.access?.onlyLocks) return { command: plan.command };
    const selections = plan.access?.selections ?? [];
    const isQuery = plan.effect === 'read' && plan.kind === 'query' && plan.columns && selections.length === 0;
    const needsNoTransaction =
      plan.kind === 'procedure'
        ? plan.standalone
        : commits && selections.length === 0 && !route.lockKeysAfter && !mayWait(plan.sql);
    const mustIsolate = engine.isolation.keepsSnapshot && !(plan.kind === 'procedure' && plan.standalone);
    if (isQuery ? mustIsolate && !commits : mustIsolate || !needsNoTransaction) await engine.open();
    await engine.isolation.read(plan.footprint?.reads);
    if (isQuery) return { ...(await startQuery(context, plan, work, engine.isOpen)), columns: plan.columns };
    this.#before = engine.currentMark;
    this.#versionBefore = engine.kept.version;
    // Its locks are taken after it has written, so there must be a way back.
    if (selections.length > 0 && plan.effect === 'schema') await this.#markBefore();
    if (engine.isOpen) return this.#performInTransaction(work, route);
    const result = await this.#perform(work);
    context.schemas.committed();
    engine.finish(plan.effect === 'read' ? undefined : withTables(NO_TABLES, plan.footprint?.writes));
    return { ...result, columns: plan.columns };
  }

  async #performInTransaction(work: Work, { lockKeysAfter }: Route): Promise<Result> {
    const { shared, engine, directWrites } = this.#parts;
    const { plan } = work;
    const start = shared.commits.position;
    engine.needsRollback = plan.kind === 'procedure' && !plan.access?.isStaged;
    const result = await this.#perform(work);
    try {
      await this.#noteWrites(work, countOf(result) ?? 0);
      await this.#locks.lockSelected(plan.access?.selections ?? []);
      engine.needsRollback = false;
      if (lockKeysAfter) await directWrites.lockNewKeys(lockKeysAfter, countOf(result) ?? 0, start);
      if (this.#position.commits) await this.#commitEarly();
    } catch (error) {
      result.rows?.close();
      throw error;
    }
    return { ...result, columns: plan.columns };
  }

  /** Commits before the reply is sent, so that a conflict can still be retried. A deferred check's error is kept for after the reply. */
  async #commitEarly(): Promise<void> {
    const { engine } = this.#parts;
    try {
      await engine.commit(!this.#isWholeTransaction);
    } catch (error) {
      if (!(error instanceof PgError) || !error.code.startsWith('23')) throw error;
      engine.failedCheck = error;
    }
  }

  /** Tells the transaction of the writes that did not pass through its steps. */
  async #noteWrites({ plan, parameters }: Work, count: number): Promise<void> {
    const { context, engine } = this.#parts;
    const { kept } = engine;
    if (plan.effect === 'read') return;
    const { direct = [], isUnknown, definition } = plan.access ?? {};
    for (const { table, onlyAdds } of direct) {
      const isConstant = onlyAdds && !plan.volatile && plan.footprint?.reads.length === 0;
      if (isConstant && plan.kind === 'query' && !storeOf(table).ownRows(table))
        kept.noteStatement({ sql: pinClock(plan.sql, context.transactionTime).text, parameters });
      else if (onlyAdds) kept.noteAdded(table, count);
      else if (count > 0 || plan.command === 'EXPLAIN') kept.noteRewritten(table);
      this.#written.add(table.oid);
    }
    if (isUnknown || (definition && this.#isWholeTransaction)) kept.noteUnknownWrite();
    else if (definition) {
      const before = context.schema;
      for (const sql of await definition.statements(context.connection)) kept.noteStatement({ sql, parameters: [] });
      const { relations } = await context.schemas.current();
      const isTouched = ({ oid }: Relation): boolean => definition.tables.includes(oid) || !before.relationWithOid(oid);
      for (const table of relations.filter(isTouched)) kept.noteRedefined(table);
    }
    engine.written.add(isUnknown || definition ? undefined : [...this.#written]);
  }

  async #perform(work: Work): Promise<Result> {
    const { context } = this.#parts;
    const { plan } = work;
    this.#locks.noteLockedRows(plan.access?.selections ?? []);
    context.selectedRows = this.#locks.selected;
    context.recording = plan.replayable && this.#isRestartable ? this.#recording : undefined;
    try {
      return await perform(context, work, this.#access(work));
    } finally {
      context.selectedRows = undefined;
      context.recording = undefined;
    }
  }

  #access({ plan }: Work): TransactionAccess {
    const { context, engine } = this.#parts;
    const { connection } = context;
    const note = ({ oid }: Relation): void => {
      if (context.schema.relationWithOid(oid)) this.#written.add(oid);
    };
    return {
      avoidsEngineErrors: this.#avoidsEngineErrors,
      firstFound: this.#firstFound,
      timesWritten: (table) => engine.written.timesWritten(table),
      transactionState: (kind) => engine.hooks.state(kind),
      lockTables: (locks) => this.#locks.lockTables(locks),
      lockRows: async (locks) => {
        await this.#locks.lockSelected(plan.access?.selections ?? []);
        await this.#locks.lockRows(locks);
      },
      allowRestart: async () => void (await this.#markBefore()),
      catchUp: async () => {
        if (this.#isWholeTransaction) throw new StaleSnapshot();
        const { recording } = context;
        await engine.catchUp();
        await engine.open();
        await context.environment();
        [context.recording, engine.needsRollback] = [recording, true];
      },
      noteStaged: async (changes, count) => {
        note(changes.table);
        if (this.#isWholeTransaction) engine.kept.noteUnknownWrite();
        else await engine.kept.noteStaged(changes, count);
      },
      async redefine(tables, work) {
        connection.onRun = (sql, parameters) => engine.kept.noteStatement({ sql, parameters });
        try {
          await work();
        } finally {
          connection.onRun = undefined;
        }
        for (const table of tables) {
          note(table);
          engine.kept.noteRedefined(table);
        }
      },
      async addRows(table, work) {
        const { onRun } = connection;
        connection.onRun = undefined;
        const count = await work().finally(() => {
          connection.onRun = onRun;
        });
        note(table);
        engine.kept.noteAdded(table, count);
        return count;
      },
    };
  }
}
