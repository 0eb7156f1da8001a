import { NULL_FIELD } from '../../kernels/contract.js';
import { ByteWriter } from '../../pg/byte-writer.js';
import { type Notice, PgError, toPgError } from '../../pg/error.js';
import type { Chunk } from '../../types/chunk.js';
import { parseBinary, parseText } from '../../types/codec.js';
import { encodingNamed } from '../../types/encoding.js';
import type { Field, FormatSettings, Value } from '../../types/sql-type.js';
import { markNull, type Vector } from '../../types/vector/vector.js';
import type { CopyOptions } from '../options.js';
import { BinarySplitter } from './binary-splitter.js';
import { DelimitedSplitter } from './delimited-splitter.js';
import {
  badFormat,
  type Fields,
  MAX_ROW_BYTES,
  MISSING_FIELD,
  type RowError,
  rowTooLong,
  type Splitter,
} from './fields.js';
import { type FailedRow, hintFor, namesColumns, OPENING_LINES } from './hints.js';
import { type BuilderFactory, buildersFor } from './vector-builders.js';

export interface TargetColumn extends Field {
  /** Set where a NULL is sure to be refused, so that the error can name its line. */
  readonly notNull?: boolean;
}

export interface CopyTarget {
  readonly table: string;
  readonly columns: readonly TargetColumn[];
}

/** Input is read in blocks of about this size, which stay in the processor's cache. */
const BLOCK_BYTES = 256 * 1024;
const SHOWN_CHARACTERS = 100;
const EXAMINED_CHARACTERS = 2000;

/** A field that could not be taken. */
class FieldError {
  readonly row: number;
  readonly error: PgError;

  constructor(row: number, error: PgError) {
    this.row = row;
    this.error = error;
  }
}

function shown(text: string): string {
  return `"${text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}...` : text}"`;
}

/** Turns the bytes of a COPY FROM, cut anywhere, into chunks. It throws the error of the first row that has one. */
export class RowReader {
  readonly #target: CopyTarget;
  readonly #options: CopyOptions;
  readonly #format: FormatSettings;
  readonly #notify: (notice: Notice) => void;
  readonly #blockBytes: number;
  readonly #binary: boolean;
  readonly #splitter: Splitter;
  readonly #columns: readonly (TargetColumn & { readonly builder: BuilderFactory })[];
  readonly #fields: Fields;
  readonly #pending = new ByteWriter();
  /** How many of the pending bytes the splitter has seen, and left for later. */
  #left = 0;
  /** The line of the last row that was read. */
  line = 0;

  constructor(
    target: CopyTarget,
    options: CopyOptions,
    format: FormatSettings,
    notify: (notice: Notice) => void,
    blockBytes = BLOCK_BYTES,
  ) {
    this.#blockBytes = blockBytes;
    this.#target = target;
    this.#options = options;
    this.#format = format;
    this.#notify = notify;
    this.#binary = options.format === 'binary';
    const names = target.columns.map(({ name }) => name);
    const encoding = options.encoding ?? encodingNamed(format.clientEncoding);
    this.#splitter = this.#binary ? new BinarySplitter(names.length) : new DelimitedSplitter(names, options, encoding);
    this.#columns = target.columns.map((column) => ({
      ...column,
      builder: buildersFor(column.type, this.#binary, format),
    }));
    this.#fields = this.#splitter.fields;
  }

  /** Gives the rows that are ready, which is often none. */
  *push(bytes: Buffer): Iterable<Chunk> {
    for (let at = 0; at < bytes.length; at += BLOCK_BYTES) {
      const length = this.#pending.raw(bytes.subarray(at, at + BLOCK_BYTES)).length - this.#left;
      // An unfinished row is scanned anew each time, so a long one waits until it has doubled or reached the limit.
      const backlog = this.#backlog;
      if (length >= Math.max(this.#blockBytes, Math.min(backlog, MAX_ROW_BYTES - backlog))) yield* this.#read(false);
    }
  }

  end(): Iterable<Chunk> {
    return this.#read(true);
  }

  get #backlog(): number {
    return this.#splitter.backlog + this.#left;
  }

  *#read(last: boolean): Iterable<Chunk> {
    const fields = this.#fields;
    const { bytes, length } = this.#pending;
    const taken = this.#splitter.add(bytes.subarray(0, length), last);
    this.#left = this.#pending.length = bytes.copy(bytes, 0, taken, length);
    do {
      const failure = this.#splitter.split();
      if (fields.rowCount > 0) yield this.#convert();
      if (failure) throw this.#explain(failure);
    } while (fields.rowCount === fields.capacity);
    if (this.#backlog > MAX_ROW_BYTES) {
      const hint = this.#options.format === 'csv' ? 'Perhaps a quote on this line is never closed.' : undefined;
      throw this.#explain({ error: rowTooLong(hint), line: this.line + 1 });
    }
  }

  #convert(): Chunk {
    const fields = this.#fields;
    const vectors: Vector[] = [];
    let first: FieldError | undefined;
    for (const [index, column] of this.#columns.entries()) {
      const result = this.#convertColumn(index, column, column.builder, first?.row ?? fields.rowCount);
      if (result instanceof FieldError) first = result;
      else vectors.push(result);
    }
    if (first) throw first.error;
    if (this.line === 0 && !this.#binary) this.#warnOfHeader();
    this.line = fields.lines[fields.rowCount - 1] ?? 0;
    return { rowCount: fields.rowCount, vectors };
  }

  #convertColumn(index: number, column: TargetColumn, factory: BuilderFactory, rowCount: number): Vector | FieldError {
    const { data } = this.#fields;
    const spans = this.#fields.columnSpans(index);
    const builder = factory(this.#fields, index, rowCount);
    let validity: Uint8Array | undefined;
    for (const row of builder.declined) {
      const start = spans[2 * row] ?? 0;
      const length = spans[2 * row + 1] ?? 0;
      try {
        if (length === MISSING_FIELD) throw badFormat(`missing data for column "${column.name}"`);
        if (length === NULL_FIELD && column.notNull) throw this.#nullRefused(column);
        if (length >= 0) builder.put(row, this.#parse(column, data, start, start + length));
      } catch (error) {
        return new FieldError(row, this.#explainField(toPgError(error), row, index, column));
      }
      if (length !== NULL_FIELD) continue;
      validity ??= new Uint8Array(Math.ceil(rowCount / 8)).fill(0xff);
      markNull(validity, row);
    }
    return builder.finish(validity);
  }

  #parse({ type }: Field, data: Buffer, start: number, end: number): Value {
    if (this.#binary) return parseBinary(type, data.subarray(start, end), this.#format);
    return parseText(type, data.toString('utf8', start, end), this.#format);
  }

  #nullRefused({ name }: Field): PgError {
    const { table } = this.#target;
    const message = `null value in column "${name}" of relation "${table}" violates not-null constraint`;
    return new PgError('not_null_violation', message, { table, column: name });
  }

  /** Columns of text take their own names as values, so nothing else would tell the user. */
  #warnOfHeader(): void {
    const fields = this.#fields;
    const { columns } = this.#target;
    for (let row = 0; row < Math.min(fields.rowCount, OPENING_LINES) && columns.length > 1; row++) {
      if (!namesColumns(fields.rowText(row).slice(0, EXAMINED_CHARACTERS), columns)) continue;
      const line = fields.lines[row] ?? 0;
      const message = `line ${line} looks like the column names, and is loaded as a row`;
      this.#notify({
        severity: 'WARNING',
        condition: 'warning',
        message,
        fields: { hint: this.#hint(line, fields.rowText(row)) },
      });
      return;
    }
  }

  #hint(line: number, rowText: string, refused?: FailedRow['refused']): string | undefined {
    if (rowText.length > EXAMINED_CHARACTERS) return undefined;
    return hintFor({ options: this.#options, columns: this.#target.columns, line, rowText, refused });
  }

  #explain({ error, line, text }: RowError): PgError {
    const where = `COPY ${this.#target.table}, line ${line}`;
    return error.with(
      text === undefined ? { where } : { where: `${where}: ${shown(text)}`, hint: this.#hint(line, text) },
    );
  }

  #explainField(error: PgError, row: number, index: number, column: Field): PgError {
    const fields = this.#fields;
    const line = fields.lines[row] ?? 0;
    const where = `COPY ${this.#target.table}, line ${line}, column ${column.name}`;
    if (this.#binary) return error.with({ where });
    const text = fields.text(row, index);
    if (text === undefined) return this.#explain({ error, line, text: fields.rowText(row) });
    return error.with({
      where: `${where}: ${shown(text)}`,
      hint: this.#hint(line, fields.rowText(row), { column, text }),
    });
  }
}
