import type { Schema } from '../schema/model.js';
import { SQL } from '../sql/fragment.js';
import type { InsertBatch } from '../translate/plan.js';
import { arrayOf } from '../types/builtin.js';
import type { Value } from '../types/sql-type.js';
import { type Bound, plannedSchemas } from './statement.js';
import type { Work } from './work.js';

function batchOf({ plan }: Bound): InsertBatch | undefined {
  return plan.kind === 'command' ? undefined : plan.batch;
}

/** The rows of single-row INSERTs that can go in as one statement. */
export class InsertRows {
  readonly #batch: InsertBatch;
  readonly #rows: (readonly Value[])[] = [];

  readonly #schema: Schema | undefined;

  private constructor(batch: InsertBatch, schema: Schema | undefined) {
    this.#schema = schema;
    this.#batch = batch;
  }

  static startingWith(first: Bound): InsertRows | undefined {
    const batch = batchOf(first);
    const rows = batch && new InsertRows(batch, plannedSchemas.get(first.plan));
    rows?.add(first);
    return rows;
  }

  get count(): number {
    return this.#rows.length;
  }

  accepts(bound: Bound): boolean {
    return batchOf(bound)?.key === this.#batch.key;
  }

  add(bound: Bound): void {
    this.#rows.push(batchOf(bound)?.row(bound.parameters) ?? []);
  }

  /** The statement that inserts the first `count` rows, which it is given as one list for each column. */
  merged(count: number): Work {
    const { types } = this.#batch;
    const rows = this.#rows.slice(0, count);
    const columns = types.map((type, at) => `unnest($p${at + 1}::${type.storage}[]) AS v${at + 1}`);
    return {
      plan: this.#batch.plan(columns.length > 0 ? SQL`(SELECT ${columns.join(', ')})` : SQL`range(${count})`),
      parameters: types.map((type, at) => ({ type: arrayOf(type), value: rows.map((row) => row[at] ?? null) })),
      translated: true,
      schema: this.#schema,
    };
  }
}
