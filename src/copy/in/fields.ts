import { SLACK } from '../../kernels/contract.js';
import type { Workspace } from '../../kernels/workspace.js';
import { PgError } from '../../pg/error.js';
import { LF } from '../bytes.js';

/** The length of a field that its row lacks. */
export const MISSING_FIELD = -2;

export const MAX_ROW_BYTES = 64 * 1024 * 1024;
const FIELDS_PER_ROUND = 32_768;

export function badFormat(message: string, hint?: string): PgError {
  return new PgError('bad_copy_file_format', message, { hint });
}

export function rowTooLong(hint?: string): PgError {
  return new PgError('program_limit_exceeded', `COPY row is longer than the limit of ${MAX_ROW_BYTES >> 20} MB`, {
    hint,
  });
}

/** The widest of DuckDB's values. */
const MAX_CELL_BYTES = 16;

/** The input that is at hand, and some of its rows cut into fields. A splitter fills it, and then fills it again. */
export class Fields {
  /** Holds all of this, so that the kernels can work on it. */
  readonly workspace: Workspace;
  readonly columnCount: number;
  readonly capacity: number;
  /** Places in the workspace. `cells` and `declined` are for what a kernel makes of a column. */
  readonly places: Readonly<Record<'spans' | 'rowStarts' | 'cells' | 'declined' | 'input', number>>;
  /** Each row's line number, as PostgreSQL counts them. */
  readonly lines: Float64Array;
  /** The start in `data` and the length of each field, column after column. */
  spans = new Int32Array(0);
  /** Where each row starts in `data`, and where the one after the last would. */
  rowStarts = new Int32Array(0);
  /** The input; a line feed that stops any scan; room for fields with their escapes decoded; and room for a column. */
  data = Buffer.alloc(0);
  /** Of the input. */
  length = 0;
  rowCount = 0;

  /** Nothing more may be allocated in `workspace`, since the input comes last and grows. */
  constructor(workspace: Workspace, columnCount: number) {
    const capacity = Math.ceil(FIELDS_PER_ROUND / columnCount);
    const places = {
      spans: workspace.allocate(8 * columnCount * capacity),
      rowStarts: workspace.allocate(4 * (capacity + 1)),
      cells: workspace.allocate(MAX_CELL_BYTES * capacity),
      declined: workspace.allocate(4 * capacity),
      input: workspace.allocate(0),
    };
    workspace.kernels.useFields(places.input, places.spans, places.rowStarts, columnCount, capacity);
    this.workspace = workspace;
    this.columnCount = columnCount;
    this.capacity = capacity;
    this.places = places;
    this.lines = new Float64Array(capacity);
  }

  /** The place of the room for a column's bytes. */
  get columnRoom(): number {
    return this.places.input + 2 * (this.length + SLACK);
  }

  /** Drops the input before `from`, and adds `more`. */
  append(from: number, more: Uint8Array): void {
    const { workspace, places, capacity } = this;
    const kept = this.data.copy(this.data, 0, from, this.length);
    this.length = kept + more.length;
    workspace.reach(this.columnRoom + this.length);
    const { buffer } = workspace.bytes;
    this.spans = new Int32Array(buffer, places.spans, 2 * this.columnCount * capacity);
    this.rowStarts = new Int32Array(buffer, places.rowStarts, capacity + 1);
    this.data = workspace.bytes.subarray(places.input);
    this.data.set(more, kept);
    this.data[this.length] = LF;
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
  readonly fields: Fields;
  /** How many bytes it holds that are not yet rows. */
  readonly backlog: number;
  /** Copies the start of more input, and gives how much that was. After the `last`, an unfinished row is an error. */
  add(bytes: Buffer, last: boolean): number;
  /** Fills `fields` with as many of the next rows as are whole and fit. */
  split(): RowError | undefined;
}
