import { SQL, type Sql } from '../sql/fragment.js';
import { removesRows, stageName } from '../store/staged.js';
import { storeOf } from '../store/stores.js';
import type { Execution } from '../translate/plan.js';
import { type Changes, insertSql, type Staged } from './changes.js';
import { explained } from './constraint-errors.js';
import { checkDeferrableKeys } from './pending-checks.js';
import { cascadesOf, checkReferences } from './references.js';
import { rowLocksOf } from './row-locks.js';
import { stagedWriteLocks } from './table-locks.js';
import { repeatedNewKey } from './unique-checks.js';

/** The temporary tables of one statement. If it fails, its transaction takes them away. */
export class Stages {
  readonly #execution: Execution;
  readonly #tables: string[] = [];
  readonly #pending: Staged[] = [];
  readonly #counts = new Map<string, number>();

  constructor(execution: Execution) {
    this.#execution = execution;
  }

  /** Gives the number of rows. */
  hold(name: string, sql: Sql): Promise<number> {
    this.#tables.push(name);
    return this.#execution.session.connection.run(
      SQL`CREATE OR REPLACE TEMP TABLE ${name} AS ${sql}`,
      this.#execution.parameters,
    );
  }

  /** Holds the changes, and locks their rows. */
  async stage(changes: Changes, stage = stageName(this.#tables.length)): Promise<number> {
    const count = await this.hold(stage, changes.sql);
    if (count === 0) return 0;
    const execution = this.#execution;
    const { connection, schema } = execution.session;
    const staged = { ...changes, stage };
    await execution.lockTables(stagedWriteLocks(schema, changes.table));
    await execution.lockRows(await rowLocksOf(connection, schema, staged, count));
    this.#pending.push(staged);
    this.#counts.set(stage, count);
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

  /** Applies what is staged and what cascades from it, then checks the foreign keys. */
  async apply(): Promise<void> {
    const execution = this.#execution;
    await execution.lockRows([]);
    if (this.#pending.some((cause) => cascadesOf(execution, cause).length > 0)) await execution.allowRestart();
    for (const staged of this.#pending) await this.#write(staged);
    // Two cascades may reach one row, so each is applied before the next is staged. The list grows as it is walked.
    for (const cause of this.#pending) {
      for (const changes of cascadesOf(execution, cause)) {
        const stage = stageName(this.#tables.length);
        if ((await this.stage(changes, stage)) > 0) await this.#write({ ...changes, stage });
      }
    }
    for (const staged of this.#pending) {
      await checkDeferrableKeys(execution, staged.table, (index) =>
        repeatedNewKey(execution.session.connection, staged, index),
      );
      await checkReferences(execution, staged);
    }
    await execution.session.connection.run(this.#tables.map((name) => `DROP TABLE ${name}`).join('; '));
  }

  async #write(staged: Staged): Promise<void> {
    this.#execution.signal.throwIfAborted();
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
