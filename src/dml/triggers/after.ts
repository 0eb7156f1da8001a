/** AFTER triggers, which fire once all of a statement's rows are written. */

import type { Trigger } from '../../schema/model.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { newName, oldName, stageName } from '../../store/staged.js';
import type { Analyzer } from '../../translate/analyzer.js';
import type { Execution, SessionView } from '../../translate/plan.js';
import type { TransitionTables } from '../../translate/routine-host.js';
import { chunkValues } from '../../types/chunk.js';
import type { Changes, Staged } from '../changes.js';
import { collect } from '../run-statement.js';
import { eventsOf, type Firing } from './before.js';
import { CHANGED, compiledAfter, compiledCondition } from './compiled.js';
import { fire } from './fire.js';
import { constants, HeldRows } from './held-rows.js';
import { type Event, triggersFor } from './matching.js';

/** A larger transition table stays in a temporary table, which a move to a new snapshot would lose. */
const MAX_LISTED_ROWS = 1000;

/** Translates more for a statement that is running. */
export type Analyze = <Result>(work: (analyzer: Analyzer) => Result) => Promise<Result>;

type Image = 'old' | 'new';

function rowFirings(session: SessionView, staged: Staged): Firing[] {
  return eventsOf(staged).flatMap((event) =>
    triggersFor(session, event, 'after', true).map((trigger): Firing => [event, trigger]),
  );
}

/** What the row triggers insert, if that is all that they do, and if the order of their calls cannot show. */
export function compiledInserts(analyzer: Analyzer, stages: readonly Staged[]): Changes[] | undefined {
  const all: Changes[] = [];
  for (const staged of stages) {
    const inserts: Changes[] = [];
    for (const [event, trigger] of rowFirings(analyzer.session, staged)) {
      const isPlain = staged.actions.length === 1 && !trigger.oldTable && !trigger.newTable;
      const compiled = isPlain ? compiledAfter(analyzer, event, trigger, staged.stage) : undefined;
      if (!compiled) return undefined;
      inserts.push(...compiled);
    }
    if (new Set(inserts.map(({ table }) => table.oid)).size < inserts.length) return undefined;
    all.push(...inserts);
  }
  return all;
}

export class AfterTriggers {
  readonly #execution: Execution;
  readonly #analyze: Analyze;
  readonly #stages: readonly Staged[];
  /** Each table and action of the statement, once. */
  readonly #events: readonly Event[];
  readonly #held: HeldRows[] = [];
  readonly #images = new Map<string, Sql>();
  readonly #temporary: string[] = [];

  constructor(execution: Execution, analyze: Analyze, stages: readonly Staged[], events: readonly Event[]) {
    this.#execution = execution;
    this.#analyze = analyze;
    this.#stages = [...stages];
    this.#events = events;
  }

  /** Call it while the stages are still there. It gives the rows that compiled triggers insert. */
  async prepare(): Promise<Changes[]> {
    const { session } = this.#execution;
    for (const event of this.#events) {
      const triggers = [true, false].flatMap((forEachRow) => triggersFor(session, event, 'after', forEachRow));
      if (triggers.some(({ oldTable }) => oldTable)) await this.#keepImage(event, 'old');
      if (triggers.some(({ newTable }) => newTable)) await this.#keepImage(event, 'new');
    }
    const stages = this.#stages.filter((staged) => rowFirings(session, staged).length > 0);
    const inserts = stages.length > 0 ? await this.#analyze((analyzer) => compiledInserts(analyzer, stages)) : [];
    if (inserts) return inserts;
    for (const staged of stages) {
      const firings = rowFirings(session, staged);
      const tests = await this.#analyze((analyzer) =>
        firings.map(([event, trigger]) => compiledCondition(analyzer, event, trigger) ?? 'true'),
      );
      this.#held.push(await HeldRows.read(this.#execution, staged, SQL.join(tests, ' OR ')));
    }
    return [];
  }

  async #keepImage({ table, action }: Event, image: Image): Promise<void> {
    const { session, routines } = this.#execution;
    const stages = this.#stages.filter(
      (staged) => staged.table.oid === table.oid && staged.actions.some((one) => one === action),
    );
    const name = stageName(`${image}_${action}_${table.oid}_${routines.triggerDepth}`);
    const list = table.columns.map(
      (column, index) => `${(image === 'old' ? oldName : newName)(column)} AS c${index + 1}`,
    );
    const none = `SELECT ${table.columns.map(({ type }, index) => `CAST(NULL AS ${type.storage}) AS c${index + 1}`).join(', ')} WHERE false`;
    const parts = stages.map(
      ({ stage }) => `SELECT ${list.join(', ')} FROM ${stage} AS ${CHANGED} WHERE duckgres_action = '${action}'`,
    );
    const all = [none, ...parts].join(' UNION ALL ');
    const chunks = await collect(this.#execution, SQL`FROM (${all}) LIMIT ${MAX_LISTED_ROWS + 1}`);
    const types = table.columns.map(({ type }) => type);
    const rows = chunks.flatMap((chunk) => chunkValues(chunk, types));
    const tuples =
      rows.length > MAX_LISTED_ROWS
        ? undefined
        : rows.map((row) => `(${constants(table, row, session.format).join(', ')})`);
    if (!tuples) {
      await session.connection.run(`CREATE OR REPLACE TEMP TABLE ${name} AS ${all}`);
      this.#temporary.push(name);
    }
    const listed = tuples?.length ? `(${none} UNION ALL VALUES ${tuples.join(', ')})` : `(${none})`;
    this.#images.set(`${image} ${action} ${table.oid}`, SQL.of(tuples ? listed : name));
  }

  #tablesFor({ table, action }: Event, { oldTable, newTable }: Trigger): TransitionTables | undefined {
    const columns = table.columns.map(({ name, type }) => ({ name, type }));
    const tables = Object.entries({ old: oldTable, new: newTable }).flatMap(([image, name]) => {
      const sql = this.#images.get(`${image} ${action} ${table.oid}`);
      return name === undefined || !sql ? [] : [[name, { sql, columns }] as const];
    });
    return tables.length > 0 ? new Map(tables) : undefined;
  }

  /** Call it once the stages are gone. */
  async fire(): Promise<void> {
    const execution = this.#execution;
    for (const rows of this.#held) {
      const firings = rowFirings(execution.session, rows.staged);
      for (const row of rows)
        for (const [event, trigger] of firings)
          if (event.action === row.action) await fire(execution, event, trigger, row, this.#tablesFor(event, trigger));
    }
    for (const event of this.#events)
      for (const trigger of triggersFor(execution.session, event, 'after', false))
        await fire(execution, event, trigger, undefined, this.#tablesFor(event, trigger));
    for (const name of this.#temporary) await execution.session.connection.run(`DROP TABLE IF EXISTS ${name}`);
  }
}
