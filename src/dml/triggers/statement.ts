import { PgError, toPgError, unsupported } from '../../pg/error.js';
import { hasTriggers } from '../../schema/triggers.js';
import type { Sql } from '../../sql/fragment.js';
import { removesRows } from '../../store/staged.js';
import type { Analyzer } from '../../translate/analyzer.js';
import type { Execution } from '../../translate/plan.js';
import type { Changes, Staged } from '../changes.js';
import { AfterTriggers, type Analyze, compiledInserts } from './after.js';
import { beforeRowTriggers, eventsOf, InterpretedBefore, type RowWriter, withCompiledTriggers } from './before.js';
import { fire } from './fire.js';
import { type Event, triggersFor } from './matching.js';

/** Whether all the triggers that a lone write fires are compiled. */
export function hasOnlyCompiledTriggers(outer: Analyzer, changes: Changes, stage: string): boolean {
  const { table, proposed } = changes;
  const { session } = outer;
  const mayCascade = removesRows(changes) && session.schema.referencesTo(table).length > 0;
  if (!table.triggers?.every(({ forEachRow }) => forEachRow) || proposed || mayCascade) return false;
  const analyzer = outer.apart();
  const before = withCompiledTriggers(analyzer, changes, beforeRowTriggers(session, changes));
  return before !== undefined && compiledInserts(analyzer, [{ ...changes, stage }]) !== undefined;
}

/** The triggers of one statement. */
export class StatementTriggers {
  readonly #execution: Execution;
  readonly #analyze: Analyze;
  /** The statement's temporary tables. */
  readonly #tables: readonly string[];
  readonly #events: Event[] = [];

  constructor(execution: Execution, analyzer: Analyzer, tables: readonly string[]) {
    this.#execution = execution;
    this.#analyze = (work) => analyzer.again(execution.session, (inner) => work(inner.apart()));
    this.#tables = tables;
  }

  get isActive(): boolean {
    return this.#events.length > 0;
  }

  /** Fires the BEFORE STATEMENT triggers, once for each table and action. */
  async begin(changes: Changes): Promise<void> {
    if (!hasTriggers(changes.table)) return;
    for (const event of eventsOf(changes)) {
      const { table, action } = event;
      if (this.#events.some((other) => other.table.oid === table.oid && other.action === action)) continue;
      this.#events.push(event);
      for (const trigger of triggersFor(this.#execution.session, event, 'before', false)) {
        const { activity } = await this.#aside(undefined, () => fire(this.#execution, event, trigger));
        // In PostgreSQL the statement would not see those rows.
        if (action !== 'insert' && activity.writes.has(table.oid))
          throw unsupported('a BEFORE STATEMENT trigger that writes its own table');
      }
    }
  }

  hasBeforeRow(changes: Changes): boolean {
    return beforeRowTriggers(this.#execution.session, changes).length > 0;
  }

  compileBeforeRow(changes: Changes): Promise<Sql | undefined> {
    return this.#analyze((analyzer) =>
      withCompiledTriggers(analyzer, changes, beforeRowTriggers(analyzer.session, changes)),
    );
  }

  interpretBeforeRow(
    changes: Changes,
    stage: string,
    writeNow: RowWriter['writeNow'],
  ): ReturnType<InterpretedBefore['run']> {
    const firings = beforeRowTriggers(this.#execution.session, changes);
    return new InterpretedBefore(this.#execution, { ...changes, stage }, firings).run({
      aside: (work) => this.#aside(stage, work),
      writeNow,
    });
  }

  after(stages: readonly Staged[]): AfterTriggers | undefined {
    return this.isActive ? new AfterTriggers(this.#execution, this.#analyze, stages, this.#events) : undefined;
  }

  /** A trigger's own statements give their temporary tables the same names. */
  async #aside<Result>(expendable: string | undefined, work: () => Promise<Result>): Promise<Result> {
    const { session, routines } = this.#execution;
    const rename = async (from: string, to: string): Promise<void> => {
      for (const table of this.#tables)
        if (table !== expendable)
          await session.connection.run(`ALTER TABLE ${table}${from} RENAME TO ${table.split('.').at(-1)}${to}`);
    };
    const suffix = `_outer_${routines.triggerDepth}`;
    await rename('', suffix);
    const result = await work();
    await rename(suffix, '').catch((error: unknown) => {
      if (toPgError(error).condition !== 'undefined_table') throw error;
      throw new PgError('serialization_failure', 'the statement lost its rows while a trigger ran');
    });
    return result;
  }
}
