import { PgError } from '../../pg/error.js';

/** Special values of a field's length. */
export const NULL_FIELD = -1;
export const MISSING_FIELD = -2;

export const MAX_ROW_BYTES = 64 * 1024 * 1024;
export const FIELDS_PER_ROUND = 32_768;

export function badFormat(message: string, hint?: string): PgError {
  return new PgError('bad_copy_file_format', message, { hint });
}

export function rowTooLong(hint?: string): PgError {
  return new PgError('program_limit_exceeded', `COPY row is longer than the limit of ${MAX_ROW_BYTES >> 20} MB`, {
    hint,
  });
}

/** Some rows of the input, cut into fields. A splitter fills it, and then fills it again. */
export class Fields {
  readonly columnCount: number;
  readonly capacity: number;
  /** The start in `data` and the length of each field, column after column. */
  readonly spans: Int32Array;
  /** Where each row starts in `data`, and where the one after the last would. */
  readonly rowStarts: Int32Array;
  /** Each row's line number, as PostgreSQL counts them. */
  readonly lines: Float64Array;
  data: Buffer = Buffer.alloc(0);
  rowCount = 0;

  constructor(columnCount: number) {
    this.columnCount = columnCount;
    this.capacity = Math.ceil(FIELDS_PER_ROUND / columnCount);
    this.spans = new Int32Array(2 * columnCount * this.capacity);
    this.rowStarts = new Int32Array(this.capacity + 1);
    this.lines = new Float64Array(this.capacity);
  }

  /** Records a field of the row that is being split. */
  set(column: number, start: number, length: number): void {
    const index = 2 * (column * this.capacity + this.rowCount);
    this.spans[index] = start;
    this.spans[index + 1] = length;
  }

  endRow(line: number, end: number): void {
    this.lines[this.rowCount++] = line;
    this.rowStarts[this.rowCount] = end;
  }

  columnSpans(column: number): Int32Array {
    return this.spans.subarray(2 * column * this.capacity, 2 * (column + 1) * this.capacity);
  }

  /** Absent for a field that is NULL or missing. */
  text(row: number, column: number): string | undefined {
    const [start = 0, length = 0] = this.columnSpans(column).subarray(2 * row);
    return length < 0 ? undefined : this.data.toString('utf8', start, start + length);
  }

  rowText(row: number): string {
    return this.data.toString('utf8', this.rowStarts[row], this.rowStarts[row + 1]).replace(/\r?\n?$/, '');
  }
}

/** What is wrong with the layout of the row after those that were split. */
export interface RowError {
  readonly error: PgError;
  readonly line: number;
  /** The row itself, where its end was found. */
  readonly text?: string;
}

/** Cuts one format into fields. */
export interface Splitter {
  /** How many bytes it holds that are not yet rows. */
  readonly backlog: number;
  /** Takes more input, and copies it. After the `last`, an unfinished row is an error. */
  add(bytes: Buffer, last: boolean): void;
  /** Fills `fields` with as many of the next rows as are whole and fit. */
  split(fields: Fields): RowError | undefined;
}
