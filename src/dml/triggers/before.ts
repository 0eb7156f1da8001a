/** BEFORE ROW triggers, which may change or drop the rows of a stage. */

import { PgError } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import type { Trigger } from '../../schema/model.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { newName, oldName, removesRows } from '../../store/staged.js';
import { storeOf } from '../../store/stores.js';
import type { Analyzer } from '../../translate/analyzer.js';
import { required } from '../../translate/parse/nodes.js';
import type { Execution, SessionView } from '../../translate/plan.js';
import { parseProgram } from '../../translate/procedural/parse.js';
import { isList } from '../../types/codecs/contract.js';
import { type Changes, type Staged, TARGET, targetColumn, withGenerated } from '../changes.js';
import { CHANGED, compiledBefore, stagedImages } from './compiled.js';
import { fire } from './fire.js';
import { type HeldRow, HeldRows, storedValue } from './held-rows.js';
import { type Event, routineOf, triggersFor } from './matching.js';

export type Firing = readonly [event: Event, trigger: Trigger];

/** A MERGE lists updates among its actions even if it assigns nothing. */
export const eventsOf = ({ table, actions, assigned }: Pick<Changes, 'table' | 'actions' | 'assigned'>): Event[] =>
  actions
    .filter((action) => action !== 'update' || assigned?.length !== 0)
    .map((action) => ({ table, action, assigned }));

/** An upsert's proposed rows have passed the INSERT triggers by the time that it is staged. */
export function beforeRowTriggers(session: SessionView, changes: Changes): Firing[] {
  return eventsOf(changes)
    .filter(({ action }) => !changes.proposed || action !== 'insert')
    .flatMap((event) => triggersFor(session, event, 'before', true).map((trigger): Firing => [event, trigger]));
}

/** The changes after their triggers, if all can be compiled. A row that is to be dropped has no action. */
export function withCompiledTriggers(
  analyzer: Analyzer,
  changes: Changes,
  firings: readonly Firing[],
): Sql | undefined {
  let { sql } = changes;
  for (const [event, trigger] of firings) {
    const images = stagedImages(event);
    const compiled = compiledBefore(analyzer, event, trigger, images);
    if (!compiled) return undefined;
    const applies = `${CHANGED}.duckgres_action = '${event.action}'`;
    const list = changes.table.columns.flatMap((column, index) => {
      const [value, given] = [compiled.values[index], images.new[index]];
      return value === given ? [] : SQL`CASE WHEN ${applies} THEN ${value} ELSE ${given} END AS ${newName(column)}`;
    });
    const action = `${CHANGED}.duckgres_action`;
    if (compiled.verdict)
      list.push(
        SQL`CASE WHEN ${applies} THEN CASE WHEN ${compiled.verdict} THEN ${action} END ELSE ${action} END AS duckgres_action`,
      );
    if (list.length > 0) sql = SQL`SELECT * REPLACE (${SQL.join(list)}) FROM (${sql}) AS ${CHANGED}`;
  }
  return withGenerated(changes.table, sql);
}

/** What the interpreter needs of the statement's stages. */
export interface RowWriter {
  /** Runs `work` with the statement's other temporary tables out of the way. */
  aside<Result>(work: () => Promise<Result>): Promise<Result>;
  /** Locks and writes the stage's rows now. Absent for rows that are only proposed. */
  writeNow?(count: number): Promise<void>;
}

/** Interprets triggers for each row of a stage, and leaves in it the rows that they returned. */
export class InterpretedBefore {
  readonly #execution: Execution;
  readonly #staged: Staged;
  readonly #firings: readonly Firing[];
  readonly #mayReadTable: boolean;
  #readsTable = false;
  #writesTable = false;

  constructor(execution: Execution, staged: Staged, firings: readonly Firing[]) {
    this.#execution = execution;
    this.#staged = staged;
    this.#firings = firings;
    this.#mayReadTable = firings.some(([, trigger]) =>
      parseProgram(routineOf(execution.session, trigger).body).words.has(staged.table.name),
    );
  }

  /** A trigger that reads its own table must see the earlier rows, so those are then written one by one. */
  async run({ aside, writeNow }: RowWriter): Promise<{ count: number; isWritten: boolean }> {
    const held = await HeldRows.read(this.#execution, this.#staged);
    const [given, kept]: [HeldRow[], HeldRow[]] = [[...held], []];
    let written = 0;
    const flush = async (): Promise<void> => {
      await this.#restage(held, kept.slice(written), true);
      await writeNow?.(kept.length - written);
      written = kept.length;
    };
    for (const row of given) {
      const result = await aside(() => this.#fireAll(row));
      if (this.#readsTable && written < kept.length) throw lateRead(this.#staged);
      if (result) kept.push(result);
      if (result && writeNow && given.length > 1 && (this.#readsTable || this.#mayReadTable)) await flush();
    }
    await this.#restage(held, kept, written === 0);
    return { count: kept.length, isWritten: written > 0 };
  }

  async #fireAll(given: HeldRow): Promise<HeldRow | undefined> {
    const { table } = this.#staged;
    const { format } = this.#execution.session;
    let row = given;
    for (const [event, trigger] of this.#firings) {
      if (event.action !== row.action) continue;
      const { row: returned, activity } = await fire(this.#execution, event, trigger, row);
      this.#readsTable ||= activity.reads.has(table.oid);
      this.#writesTable ||= activity.writes.has(table.oid);
      if (!returned) continue;
      const { type, value } = returned;
      if (!isList(value)) return undefined;
      const stored = table.columns.map((column, index) =>
        storedValue(column, { type: required(type.fields?.[index]).type, value: value[index] ?? null }, format),
      );
      if (row.action !== 'delete') row = { ...row, new: stored };
    }
    return row;
  }

  async #restage(held: HeldRows, rows: readonly HeldRow[], mustExist: boolean): Promise<void> {
    const { table, stage } = this.#staged;
    const { connection } = this.#execution.session;
    await held.write(this.#execution, stage, rows);
    if (table.columns.some(({ generated }) => generated))
      await connection.run(SQL`CREATE OR REPLACE TEMP TABLE ${stage} AS ${withGenerated(table, SQL`FROM ${stage}`)}`);
    if (!mustExist || !removesRows(this.#staged)) return;
    const same = table.columns.map(
      (column) => SQL` AND ${targetColumn(column)} IS NOT DISTINCT FROM ${CHANGED}.${oldName(column)}`,
    );
    const [lost] = await connection.rows(SQL`
      SELECT 1 FROM ${stage} AS ${CHANGED} ANTI JOIN ${table.sql} AS ${TARGET}
      ON ${storeOf(table).rowIdSql(table, TARGET)} = ${CHANGED}.duckgres_row${SQL.join(same, '')}
      WHERE duckgres_action <> 'insert' LIMIT 1`);
    if (!lost) return;
    if (!this.#writesTable)
      throw new PgError('serialization_failure', `the rows of ${quoteName(table.name)} moved while its triggers ran`);
    throw new PgError(
      'triggered_data_change_violation',
      'tuple to be updated was already modified by an operation triggered by the current command',
      {
        hint: 'Consider using an AFTER trigger instead of a BEFORE trigger to propagate changes to other rows.',
      },
    );
  }
}

function lateRead({ table }: Staged): PgError {
  const message = `a BEFORE trigger that reads "${table.name}" for only some of a statement's rows, or in an upsert of several, is not supported`;
  return new PgError('feature_not_supported', message, { hint: 'Write one row in each statement.' });
}
