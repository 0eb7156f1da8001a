/** A stage's rows in memory. A trigger's own statements may move the transaction to a new snapshot, which has no temporary tables. */

import type { Connection } from '../../engine/api.js';
import { quoteName, quoteText } from '../../pg/quote.js';
import type { Column, Relation } from '../../schema/model.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import type { Action } from '../../store/staged.js';
import { newName, oldName, removesRows } from '../../store/staged.js';
import type { Execution } from '../../translate/plan.js';
import { T } from '../../types/builtin.js';
import { type Chunk, chunkValues } from '../../types/chunk.js';
import { formatText, parseText } from '../../types/codec.js';
import { literalSql } from '../../types/literal.js';
import type { Field, FormatSettings, TypedValue, Value } from '../../types/sql-type.js';
import type { Staged } from '../changes.js';
import { collect } from '../run-statement.js';
import { CHANGED } from './compiled.js';

const ROWS_PER_INSERT = 500;

export interface HeldRow {
  readonly action: Action;
  readonly old: readonly Value[];
  readonly new: readonly Value[];
  /** The stage's other columns, as text. */
  readonly rest: readonly Value[];
}

/** A value in the very type of its column, and in the form of a constant. */
export function storedValue({ type: wanted }: Column, { type, value }: TypedValue, settings: FormatSettings): Value {
  const format: FormatSettings = { ...settings, dateStyle: 'ISO', intervalStyle: 'postgres', extraFloatDigits: 1 };
  return value === null ? null : parseText(wanted, formatText(type, value, format), format);
}

export function constants({ columns }: Relation, values: readonly Value[], format: FormatSettings): string[] {
  return columns.map((column, index) =>
    literalSql(column.type, storedValue(column, { type: column.type, value: values[index] ?? null }, format)),
  );
}

async function columnsOf(connection: Connection, stage: string): Promise<readonly Field[]> {
  const prepared = await connection.prepare(`FROM ${stage}`);
  const { columns } = prepared;
  prepared.close();
  return columns;
}

export class HeldRows {
  readonly staged: Staged;
  readonly #chunks: readonly Chunk[];
  readonly #rest: readonly Field[];

  private constructor(staged: Staged, chunks: readonly Chunk[], rest: readonly Field[]) {
    this.staged = staged;
    this.#chunks = chunks;
    this.#rest = rest;
  }

  static async read(execution: Execution, staged: Staged, test: Sql = SQL`true`): Promise<HeldRows> {
    const images = HeldRows.#imageNames(staged);
    const rest = (await columnsOf(execution.session.connection, staged.stage)).filter(
      ({ name }) => !images.includes(name),
    );
    const list = [...images, ...rest.map(({ name }) => `CAST(${quoteName(name)} AS VARCHAR)`)];
    const chunks = await collect(
      execution,
      SQL`SELECT ${list.join(', ')} FROM ${staged.stage} AS ${CHANGED} WHERE ${test}`,
    );
    return new HeldRows(staged, chunks, rest);
  }

  static #imageNames(staged: Staged): string[] {
    const { columns } = staged.table;
    return ['duckgres_action', ...columns.map(newName), ...(removesRows(staged) ? columns.map(oldName) : [])];
  }

  *[Symbol.iterator](): Iterator<HeldRow> {
    const { table, actions } = this.staged;
    const [width, restAt] = [table.columns.length, HeldRows.#imageNames(this.staged).length];
    const image = table.columns.map(({ type }) => type);
    const types = [T.text, ...image, ...image].slice(0, restAt);
    for (const chunk of this.#chunks)
      for (const values of chunkValues(chunk, types)) {
        const action = actions.find((known) => known === values[0]) ?? 'insert';
        yield {
          action,
          new: values.slice(1, 1 + width),
          old: values.slice(1 + width, restAt),
          rest: values.slice(restAt),
        };
      }
  }

  /** Makes a stage of some rows. */
  async write({ session }: Execution, stage: string, rows: readonly HeldRow[]): Promise<void> {
    const { connection, format } = session;
    const { table } = this.staged;
    const hasOld = removesRows(this.staged);
    const typed = (name: (column: Column) => string): string[] =>
      table.columns.map((column) => `${name(column)} ${column.type.storage}`);
    const columns = [
      ...['duckgres_action VARCHAR', ...typed(newName), ...(hasOld ? typed(oldName) : [])],
      ...this.#rest.map(({ name, type }) => `${quoteName(name)} ${type.storage}`),
    ];
    await connection.run(`CREATE OR REPLACE TEMP TABLE ${stage} (${columns.join(', ')})`);
    const tuple = (row: HeldRow): string[] => [
      ...[
        quoteText(row.action),
        ...constants(table, row.new, format),
        ...(hasOld ? constants(table, row.old, format) : []),
      ],
      ...row.rest.map((text) => (text === null ? 'NULL' : quoteText(String(text)))),
    ];
    for (let at = 0; at < rows.length; at += ROWS_PER_INSERT) {
      const tuples = rows.slice(at, at + ROWS_PER_INSERT).map((row) => `(${tuple(row).join(', ')})`);
      await connection.run(`INSERT INTO ${stage} VALUES ${tuples.join(', ')}`);
    }
  }
}
