import { PgError } from '../pg/error.js';
import { T } from '../types/builtin.js';
import type { SqlType, TypedValue } from '../types/sql-type.js';
import type { Frame } from './frame.js';
import { fieldsOf, isRow, type Row, rowValue } from './values.js';

/** A function's rows are held in memory, and then become a constant of the statement that called it. */
const MAX_RETURNED_ROWS = 1_000_000;

/** What a routine gives, in its declared type. */
export class Results {
  readonly #frame: Frame;
  readonly #type: SqlType;
  readonly rows: TypedValue[] = [];

  constructor(frame: Frame, type: SqlType) {
    this.#frame = frame;
    this.#type = type;
  }

  /** Unlike a scalar, a row is not converted: its fields must have the declared types. */
  async addValue(value: TypedValue): Promise<void> {
    if (isRow(this.#type) && value.value !== null) {
      if (!value.type.fields)
        throw new PgError(
          'datatype_mismatch',
          'cannot return non-composite value from function returning composite type',
        );
      this.checkShape(fieldsOf(value), 'returned record type does not match expected record type');
    }
    await this.addConverted(value);
  }

  async addConverted(value: TypedValue): Promise<void> {
    if (this.rows.length >= MAX_RETURNED_ROWS)
      throw new PgError(
        'program_limit_exceeded',
        `an interpreted function can return at most ${MAX_RETURNED_ROWS} rows`,
      );
    this.rows.push(await this.#frame.convert(value, this.#type));
  }

  /** A query's row, whose one column may itself be the row. */
  addRow(row: Row): Promise<void> {
    const [first, second] = row;
    const isWhole =
      !isRow(this.#type) || (!second && first?.type.fields && this.#type.fields?.[0]?.type.oid !== first.type.oid);
    return this.addConverted(first && isWhole ? first : rowValue(row));
  }

  checkShape(columns: readonly { readonly type: SqlType }[], message: string): void {
    const wanted = isRow(this.#type) ? this.#type.fields : [{ type: this.#type }];
    const fits = (type: SqlType, index: number): boolean => [columns[index]?.type.oid, T.record.oid].includes(type.oid);
    if (wanted && (wanted.length !== columns.length || !wanted.every(({ type }, index) => fits(type, index))))
      throw new PgError('datatype_mismatch', message);
  }
}
