import { isInLake, SCRATCH_PREFIX } from '../schema/names.js';
import { SQL, type Sql } from '../sql/fragment.js';
import type { Execution } from '../translate/plan.js';
import type { Chunk } from '../types/chunk.js';
import { type Action, type Changes, insertSql, type Staged } from './changes.js';
import { explained } from './constraint-errors.js';
import { changeLakeRows } from './lake-writes.js';
import { cascadesOf, checkReferences } from './references.js';

/** The whole result of a query that uses the statement's parameters. */
export async function collect({ session, parameters }: Execution, sql: Sql): Promise<Chunk[]> {
  const prepared = await session.connection.prepare(sql);
  try {
    const stream = await prepared.stream(parameters, false);
    const chunks: Chunk[] = [];
    for (let chunk = await stream.next(); chunk; chunk = await stream.next()) chunks.push(chunk);
    return chunks;
  } finally {
    prepared.close();
  }
}

export const stageName = (label: string | number): string => `temp.main.${SCRATCH_PREFIX}${label}`;

const removesRows = ({ actions }: Pick<Changes, 'actions'>): boolean => actions.some((action) => action !== 'insert');

/** The temporary tables of one statement. If it fails, its transaction takes them away. */
export class Stages {
  readonly #execution: Execution;
  readonly #tables: string[] = [];
  readonly #pending: Staged[] = [];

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

  async stage(changes: Changes, stage = stageName(this.#tables.length)): Promise<number> {
    const count = await this.hold(stage, changes.sql);
    if (count > 0) this.#pending.push({ ...changes, stage });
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
    for (const staged of this.#pending) await this.#write(staged);
    // Two cascades may reach one row, so each is applied before the next is staged. The list grows as it is walked.
    for (const cause of this.#pending) {
      for (const changes of cascadesOf(execution, cause)) {
        const stage = stageName(this.#tables.length);
        if ((await this.stage(changes, stage)) > 0) await this.#write({ ...changes, stage });
      }
    }
    for (const staged of this.#pending) await checkReferences(execution, staged);
    await execution.session.connection.run(this.#tables.map((name) => `DROP TABLE ${name}`).join('; '));
  }

  async #write(staged: Staged): Promise<void> {
    this.#execution.signal.throwIfAborted();
    const { connection } = this.#execution.session;
    try {
      if (isInLake(staged.table) && removesRows(staged)) await changeLakeRows(connection, staged);
      else await connection.run(writeSql(staged));
    } catch (error) {
      throw explained(staged, error);
    }
  }
}

/** An update is a delete and an insert: DuckDB does not see a conflict between an update in place and a delete. */
function writeSql({ table, actions, stage }: Staged): Sql {
  const rows = (wanted: readonly Action[]): Sql =>
    SQL`(SELECT * FROM ${stage} WHERE duckgres_action IN ('${wanted.join("', '")}'))`;
  const byKind = (kind: Action): Action[] => actions.filter((action) => action === kind || action === 'update');
  const [deleted, inserted] = [byKind('delete'), byKind('insert')];
  const removal = SQL`DELETE FROM ${table.sql} WHERE rowid IN (SELECT duckgres_row FROM ${rows(deleted)})`;
  return SQL.join(
    [...(deleted.length > 0 ? [removal] : []), ...(inserted.length > 0 ? [insertSql(table, rows(inserted))] : [])],
    '; ',
  );
}
