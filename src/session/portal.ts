import type { ResultColumn } from '../types/sql-type.js';
import { forwardOnly, type RowBuffer } from './rows/row-buffer.js';
import type { RowSlice } from './rows/row-source.js';
import type { Bound } from './statement.js';
import type { Result } from './work.js';

export interface PortalOptions {
  /** For each column. */
  readonly binary?: readonly boolean[];
  /** Absent for a cursor that says neither SCROLL nor NO SCROLL: it goes back as far as memory allows. */
  readonly scroll?: boolean;
  /** It outlives its transaction. */
  readonly hold?: boolean;
  /** It was made by DECLARE. */
  readonly cursor?: boolean;
}

/** A bound statement, and the client's position in its result. SQL's cursors are portals too. */
export class Portal {
  readonly name: string;
  readonly bound: Bound;
  readonly options: PortalOptions;
  readonly binary: readonly boolean[];
  #result: Result | undefined;
  /** The row that it stands on, from 1: 0 is before the first, and one more than their number is after the last. */
  #position = 0;

  constructor(name: string, bound: Bound, options: PortalOptions) {
    const { plan } = bound;
    this.name = name;
    this.bound = bound;
    this.options = options;
    this.binary = options.binary ?? plan.columns?.map(() => plan.kind === 'command' && plan.binary === true) ?? [];
  }

  get columns(): readonly ResultColumn[] | undefined {
    return this.#result?.columns ?? this.bound.plan.columns;
  }

  get hasStarted(): boolean {
    return this.#result !== undefined;
  }

  get result(): Result {
    if (!this.#result) throw new Error(`portal "${this.name}" has not been started`);
    return this.#result;
  }

  get position(): number {
    return this.#position;
  }

  get rows(): RowBuffer | undefined {
    return this.#result?.rows;
  }

  start(result: Result): void {
    this.#result = result;
    if (result.rows) result.rows.keepsAll = this.options.scroll === true;
  }

  /** Up to `limit` of the next rows; nothing at the end. */
  async forward(limit: number): Promise<RowSlice | undefined> {
    const { rows, options } = this;
    if (!rows) return undefined;
    const slice = await rows.read(this.#position, limit);
    this.#position = slice ? this.#position + slice.to - slice.from : rows.rowCount + 1;
    if (!options.cursor) rows.release(this.#position);
    // WHERE CURRENT OF needs the present row.
    else if (options.scroll === false) rows.release(this.#position - 1);
    else if (!options.scroll) rows.releaseIfMemoryIsFull(this.#position - 1);
    return slice;
  }

  /** The row before the present one; nothing at the start. */
  async backward(): Promise<RowSlice | undefined> {
    this.stepBack(1);
    return this.#position === 0 ? undefined : this.rows?.read(this.#position - 1, 1);
  }

  /** Gives the number of rows that it passed. */
  stepBack(count: number): number {
    if (!this.options.cursor || this.options.scroll === false) throw forwardOnly();
    const passed = Math.min(count, Math.max(this.#position - 1, 0));
    this.#position = Math.max(this.#position - count, 0);
    return passed;
  }

  /** The rows of a FETCH are all read at once, since its cursor may move before the rest are asked for. */
  async suspend(): Promise<void> {
    if (this.bound.plan.kind === 'command') await this.rows?.fill();
  }
}
