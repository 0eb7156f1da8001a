import { isInLake, SCRATCH_PREFIX } from '../../schema/names.js';
import type { Chunk } from '../../types/chunk.js';
import { quoteName } from '../../pg/quote.js';
import type { Execution } from '../plan.js';
import { type Changes, insertSql, newName, type Staged, TARGET } from './changes.js';
import { namedError } from './constraint-errors.js';
import { cascadesOf, checkReferences } from './references.js';

/** The whole result of a query that uses the statement's parameters. */
export async function collect({ session, parameters }: Execution, sql: string): Promise<Chunk[]> {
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

/** The temporary tables of one statement. If it fails, its transaction takes them away. */
export class Stages {
  readonly #execution: Execution;
  readonly #tables: string[] = [];
  readonly #pending: Staged[] = [];

  constructor(execution: Execution) {
    this.#execution = execution;
  }

  /** Gives the number of rows. */
  hold(name: string, sql: string): Promise<number> {
    this.#tables.push(name);
    return this.#execution.session.connection.run(
      `CREATE OR REPLACE TEMP TABLE ${name} AS ${sql}`,
      this.#execution.parameters,
    );
  }

  async stage(changes: Changes, stage = stageName(this.#tables.length)): Promise<number> {
    const count = await this.hold(stage, changes.sql);
    if (count > 0) this.#pending.push({ ...changes, stage });
    return count;
  }

  /** Applies what is staged and what cascades from it, then checks the foreign keys. */
  async apply(): Promise<void> {
    const execution = this.#execution;
    const own = this.#pending.length;
    for (const [index, staged] of this.#pending.entries()) {
      execution.signal.throwIfAborted();
      await this.#write(staged).catch((error: unknown) =>
        Promise.reject(staged.explain?.(error) ?? namedError(staged.table, error)),
      );
      // A cascade must find the rows as the whole statement leaves them.
      const due = index === own - 1 ? this.#pending.slice(0, own) : index >= own ? [staged] : [];
      for (const changes of due.flatMap((one) => cascadesOf(execution, one))) await this.stage(changes);
    }
    for (const staged of this.#pending) await checkReferences(execution, staged);
    await execution.session.connection.run(this.#tables.map((name) => `DROP TABLE ${name}`).join('; '));
  }

  /** An update is a delete and an insert: DuckDB does not see a conflict between an update in place and a delete. */
  async #write({ table, actions, stage }: Staged): Promise<void> {
    const { connection } = this.#execution.session;
    const rows = (...wanted: string[]): string => `(SELECT * FROM ${stage} WHERE action IN ('${wanted.join("', '")}'))`;
    // The lake keeps a row's identity across an UPDATE, which its change feed shows.
    const updates = isInLake(table) ? [] : ['update'];
    if (updates.length === 0 && actions.includes('update')) {
      const list = table.columns.map((column) => `${quoteName(column.name)} = staged.${newName(column)}`).join(', ');
      await connection.run(
        `UPDATE ${table.sql} AS ${TARGET} SET ${list} FROM ${rows('update')} AS staged WHERE ${TARGET}.rowid = staged.row_id`,
      );
    }
    const needed = (action: string): boolean => actions.some((own) => own === action || updates.includes(own));
    if (needed('delete'))
      await connection.run(
        `DELETE FROM ${table.sql} WHERE rowid IN (SELECT row_id FROM ${rows('delete', ...updates)})`,
      );
    if (needed('insert')) await connection.run(insertSql(table, rows('insert', ...updates)));
  }
}
