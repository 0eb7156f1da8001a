import { SQL, type Sql } from '../sql/fragment.js';
import { deferrableKeys } from '../store/keys.js';
import { BULK_ROWS } from '../store/locks/requests.js';
import { removesRows, stageName } from '../store/staged.js';
import { storeOf } from '../store/stores.js';
import { StaleSnapshot } from '../store/transaction.js';
import type { Analyzer } from '../translate/analyzer.js';
import type { Execution } from '../translate/plan.js';
import { type Changes, insertSql, PROPOSED, type Staged } from './changes.js';
import { explained, namedError } from './constraint-errors.js';
import { linksFrom } from './foreign-key.js';
import { listStage } from './listed-stage.js';
import { checkDeferrableKeys } from './pending-checks.js';
import { precheckNewRows } from './prechecks.js';
import { dropLateRows, foundRows } from './recheck.js';
import { cascadesOf, checkReferences } from './references.js';
import { rowLocksOf } from './row-locks.js';
import { stagedWriteLocks } from './table-locks.js';
import { StatementTriggers } from './triggers/statement.js';
import { repeatedNewKey } from './unique-checks.js';

/** The temporary tables of one statement. */
export class Stages {
  readonly #execution: Execution;
  readonly #tables: string[] = [];
  readonly #pending: Staged[] = [];
  readonly #counts = new Map<string, number>();
  /** The stages whose rows were written one by one, for their triggers to see. */
  readonly #written = new Set<string>();
  readonly #triggers: StatementTriggers;

  constructor(execution: Execution, analyzer: Analyzer) {
    this.#execution = execution;
    this.#triggers = new StatementTriggers(execution, analyzer, this.#tables);
  }

  /** Gives the number of rows. */
  hold(name: string, sql: Sql, parameters = this.#execution.parameters): Promise<number> {
    this.#tables.push(name);
    return this.#execution.session.connection.run(SQL`CREATE OR REPLACE TEMP TABLE ${name} AS ${sql}`, parameters);
  }

  /** Holds the changes as their BEFORE triggers leave them, and locks their rows. */
  async stage(changes: Changes, stage = stageName(this.#tables.length)): Promise<number> {
    await this.#triggers.begin(changes);
    if (changes.proposed) await this.#holdTriggered(changes.proposed, PROPOSED);
    const held = await this.#holdTriggered(changes, stage);
    if (held === 0) return 0;
    const staged = { ...changes, stage, safeKeys: this.#triggers.hasBeforeRow(changes) ? undefined : changes.safeKeys };
    const count = this.#written.has(stage) ? held : await this.#lock(staged, held);
    if (count > 0) this.#pending.push(staged);
    return count;
  }

  /** Like `stage`, for changes that have about one row and `canBeListed`. If they have any, it also gives their FROM item. */
  async stageOneRow(changes: Changes, name: string): Promise<{ count: number; stage?: string }> {
    const execution = this.#execution;
    const listed = await listStage(execution, changes);
    if (!listed) return { count: 0 };
    const staged = listed.isLong ? { ...listed.staged, stage: name } : listed.staged;
    if (listed.isLong) await this.hold(name, SQL`FROM ${listed.staged.stage}`, []);
    await execution.lockTables(stagedWriteLocks(execution.session.schema, changes.table));
    await execution.lockRows(listed.locks);
    this.#counts.set(staged.stage, listed.count);
    this.#pending.push(staged);
    return { count: listed.count, stage: staged.stage };
  }

  /** Gives the number of rows that are left to write. */
  async #lock(staged: Staged & Pick<Changes, 'testsEachRow'>, count: number): Promise<number> {
    const execution = this.#execution;
    const { connection, schema } = execution.session;
    await execution.lockTables(stagedWriteLocks(schema, staged.table));
    const locks = await rowLocksOf(connection, schema, staged, count);
    const first = execution.firstFound.get(staged.stage);
    const found = staged.testsEachRow && !this.#triggers.isActive && foundRows(staged, locks, count);
    if (found && !first) execution.firstFound.set(staged.stage, found);
    const left = count - (found && first ? await dropLateRows(connection, staged, first, found) : 0);
    await execution.lockRows(left === count ? locks : await rowLocksOf(connection, schema, staged, left));
    this.#counts.set(staged.stage, left);
    return left;
  }

  async #holdTriggered(changes: Changes, stage: string): Promise<number> {
    const triggers = this.#triggers;
    if (!triggers.hasBeforeRow(changes)) return this.hold(stage, changes.sql);
    const compiled = await triggers.compileBeforeRow(changes);
    const held = await this.hold(stage, compiled ?? changes.sql);
    if (held === 0) return 0;
    if (compiled)
      return (
        held - (await this.#execution.session.connection.run(`DELETE FROM ${stage} WHERE duckgres_action IS NULL`))
      );
    const staged = { ...changes, stage, safeKeys: undefined };
    if (removesRows(changes)) await this.#lock(staged, held);
    const writeNow = async (count: number): Promise<void> => {
      await this.#lock(staged, count);
      await this.#write(staged);
    };
    const { count, isWritten } = await triggers.interpretBeforeRow(
      changes,
      stage,
      stage === PROPOSED ? undefined : writeNow,
    );
    if (isWritten) this.#written.add(stage);
    return count;
  }

  /** Like `stage`, for one of several writes of a statement: a row that an earlier one changes is left to it. */
  stageAfterOthers(changes: Changes, stage: string): Promise<number> {
    const rivals = this.#pending.filter((other) => other.table === changes.table && removesRows(other));
    if (rivals.length === 0 || !removesRows(changes)) return this.stage(changes, stage);
    const taken = rivals.map((other) => `SELECT duckgres_row FROM ${other.stage}`).join(' UNION ALL ');
    return this.stage(
      { ...changes, sql: SQL`SELECT * FROM (${changes.sql}) ANTI JOIN (${taken}) USING (duckgres_row)` },
      stage,
    );
  }

  /** Applies what is staged and what cascades from it, checks the foreign keys, and fires the AFTER triggers. */
  async apply(): Promise<void> {
    const execution = this.#execution;
    await execution.lockRows([]);
    if (this.#pending.some((cause) => cascadesOf(execution, cause).length > 0)) await execution.allowRestart();
    const [only, another] = this.#pending;
    if (this.#triggers.isActive) await execution.allowRestart();
    else if (execution.avoidsEngineErrors && only && !another && !removesRows(only) && !storeOf(only.table).sharing)
      await precheckNewRows(execution.session.connection, only);
    for (const staged of this.#pending) await this.#write(staged);
    // Two cascades may reach one row, so each is applied before the next is staged. The list grows as it is walked.
    for (const cause of this.#pending) {
      for (const changes of cascadesOf(execution, cause)) {
        const stage = stageName(this.#tables.length);
        if ((await this.stage(changes, stage)) > 0) await this.#write({ ...changes, stage });
      }
    }
    for (const staged of this.#pending) await this.#check(staged);
    const after = this.#triggers.after(this.#pending);
    for (const changes of (await after?.prepare()) ?? []) await this.#insertForTrigger(changes);
    if (this.#tables.length > 0)
      await execution.session.connection.run(this.#tables.map((name) => `DROP TABLE ${name}`).join('; '));
    await after?.fire();
    if (after) await execution.session.schema.counters.saved();
  }

  /** A bulk of rows that nothing must check first goes straight in, as COPY's do. */
  async #insertForTrigger(changes: Changes): Promise<void> {
    const execution = this.#execution;
    const { connection, schema } = execution.session;
    const { table } = changes;
    const isBulk = [...this.#counts.values()].some((count) => count > BULK_ROWS);
    if (
      isBulk &&
      linksFrom(schema, table).length + deferrableKeys(table).length === 0 &&
      !storeOf(table).needsStaging(table)
    ) {
      await execution.lockTables(stagedWriteLocks(schema, table));
      const insert = (): Promise<number> => connection.run(insertSql(table, SQL`(${changes.sql})`));
      await execution.addRows(table, insert).catch((error: unknown) => Promise.reject(namedError(table, error)));
      return;
    }
    const staged = { ...changes, stage: stageName(this.#tables.length) };
    if ((await this.stage(changes, staged.stage)) === 0) return;
    await this.#write(staged);
    await this.#check(staged);
  }

  async #check(staged: Staged): Promise<void> {
    const execution = this.#execution;
    await checkDeferrableKeys(execution, staged.table, (index) =>
      repeatedNewKey(execution.session.connection, staged, index),
    );
    await checkReferences(execution, staged);
  }

  /** After a failure, which DuckDB's transaction may have survived. Throws `error`. */
  async discard(error: unknown): Promise<never> {
    const drops = this.#tables.map((name) => `DROP TABLE IF EXISTS ${name}`);
    const willRestart = error instanceof StaleSnapshot && !error.keepsSnapshot;
    if (drops.length > 0 && !willRestart)
      await this.#execution.session.connection.run(drops.join('; ')).catch(() => {});
    throw error;
  }

  async #write(staged: Staged): Promise<void> {
    this.#execution.signal.throwIfAborted();
    if (this.#written.has(staged.stage)) return;
    const { connection } = this.#execution.session;
    const { table } = staged;
    await this.#execution.noteStaged(staged, this.#counts.get(staged.stage) ?? 0);
    try {
      await storeOf(table).applyChanges(connection, staged, (rows) => insertSql(table, rows));
    } catch (error) {
      throw explained(staged, error);
    }
  }
}
