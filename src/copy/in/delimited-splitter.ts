import { FORCES_NOT_NULL, FORCES_NULL, NULL_FIELD } from '../../kernels/contract.js';
import { Workspace } from '../../kernels/workspace.js';
import { PgError } from '../../pg/error.js';
import type { Encoding } from '../../types/encoding.js';
import { viewOf } from '../../types/vector/vector.js';
import { BACKSLASH, CR, LF, nextStop, PERIOD, repeated } from '../bytes.js';
import { type CopyOptions, isChosen } from '../options.js';
import { badFormat, Fields, MISSING_FIELD, type RowError, type Splitter } from './fields.js';
import { endOfLastLine, LineDecoder } from './line-decoder.js';
import { BackslashUnescaper, QuoteUnescaper, UNFINISHED, type Unescaper } from './unescape.js';

type Ending = 'LF' | 'CR' | 'CRLF';

function checkHeader(fields: Fields, count: number, names: readonly string[], nullText: string): void {
  if (count !== names.length)
    throw badFormat(`wrong number of fields in header line: got ${count}, expected ${names.length}`);
  for (const [index, name] of names.entries()) {
    const found = fields.text(0, index);
    if (found === name) continue;
    const got = found === undefined ? `null value ("${nullText}")` : `"${found}"`;
    throw badFormat(`column name mismatch in header line field ${index + 1}: got ${got}, expected "${name}"`);
  }
}

/** Splits the text and CSV formats. A kernel takes the usual rows, and leaves the others to this. */
export class DelimitedSplitter implements Splitter {
  readonly #options: CopyOptions;
  readonly #names: readonly string[];
  readonly #csv: boolean;
  readonly #decoder: LineDecoder;
  readonly #unescaper: Unescaper;
  readonly #delimiter: number;
  readonly #null: Buffer;
  readonly #forceNull: readonly boolean[];
  readonly #forceNotNull: readonly boolean[];
  readonly fields: Fields;
  #at = 0;
  #last = false;
  #undecodable: PgError | undefined;
  #line = 0;
  /** The first line's ending, which all other lines must have too. */
  #ending: Ending | undefined;
  #headerDue: boolean;
  #sawEndMarker = false;
  /** The number of fields in the last row that was split. */
  #fieldCount = 0;
  #hadEscapes = false;

  constructor(names: readonly string[], options: CopyOptions, encoding: Encoding) {
    this.#options = options;
    this.#names = names;
    this.#csv = options.format === 'csv';
    this.#decoder = new LineDecoder(encoding);
    this.#unescaper = this.#csv ? new QuoteUnescaper(options) : new BackslashUnescaper(options);
    this.#delimiter = options.delimiter.charCodeAt(0);
    this.#null = Buffer.from(options.null);
    this.#forceNull = names.map((name) => isChosen(options.forceNull, name));
    this.#forceNotNull = names.map((name) => isChosen(options.forceNotNull, name));
    this.#headerDue = options.header !== false;
    const workspace = new Workspace();
    const forced = Uint8Array.from(
      names,
      (_, column) => (this.#forceNull[column] ? FORCES_NULL : 0) | (this.#forceNotNull[column] ? FORCES_NOT_NULL : 0),
    );
    workspace.kernels.useSyntax(
      this.#csv,
      this.#delimiter,
      this.#unescaper.trigger,
      options.escape === options.quote,
      workspace.put(this.#null),
      this.#null.length,
      workspace.put(forced),
    );
    this.fields = new Fields(workspace, names.length);
  }

  get backlog(): number {
    return this.#sawEndMarker ? 0 : this.fields.length - this.#at;
  }

  add(more: Buffer, last: boolean): number {
    if (this.#sawEndMarker) return more.length;
    const taken = last ? more.length : endOfLastLine(more);
    const { bytes, error } = this.#decoder.decode(more.subarray(0, taken));
    this.fields.append(this.#at, bytes);
    this.#at = 0;
    this.#undecodable = error;
    this.#last = last && !error;
    return taken;
  }

  split(): RowError | undefined {
    const { fields } = this;
    const { data } = fields;
    const view = viewOf(data);
    fields.rowCount = 0;
    fields.rowStarts[0] = this.#at;
    let end = UNFINISHED;
    try {
      for (this.#splitUsualRows(); fields.rowCount < fields.capacity; this.#splitUsualRows()) {
        end = UNFINISHED;
        if (this.#at < this.fields.length && !this.#atEndMarker(data)) end = this.#splitRow(data, view, fields);
        if (end === UNFINISHED) return this.#unfinished();
        this.#acceptRow(data, fields, end);
      }
      return undefined;
    } catch (error) {
      if (!(error instanceof PgError)) throw error;
      return {
        error,
        line: this.#line + 1,
        text: end === UNFINISHED ? undefined : data.toString('utf8', this.#at, end),
      };
    }
  }

  #splitUsualRows(): void {
    // The first line has to show how lines end.
    if (this.#ending === undefined || this.#ending === 'CR') return;
    const { fields } = this;
    const first = fields.rowCount;
    fields.rowCount = fields.workspace.kernels.splitRows(this.#at, fields.length, first, this.#ending === 'CRLF');
    for (let row = first; row < fields.rowCount; row++) fields.lines[row] = ++this.#line;
    this.#at = fields.rowStarts[fields.rowCount] ?? this.#at;
  }

  #unfinished(): undefined {
    if (this.#sawEndMarker) return undefined;
    if (this.#undecodable) throw this.#undecodable;
    if (this.#last && this.#at < this.fields.length) {
      throw badFormat('unterminated CSV quoted field', 'A quote on this line is never closed.');
    }
    if (this.#last && this.#headerDue && this.#options.header === 'match')
      throw badFormat('the header line is missing');
    return undefined;
  }

  /** `\.` alone on a line ends the data. */
  #atEndMarker(data: Buffer): boolean {
    const at = this.#at;
    if (data[at] === BACKSLASH && data[at + 1] === PERIOD && at + 2 < this.fields.length) {
      this.#sawEndMarker = data[at + 2] === LF || data[at + 2] === CR;
    }
    return this.#sawEndMarker;
  }

  /** Records the next row's fields, and gives where its line ending is. */
  #splitRow(data: Buffer, view: DataView, fields: Fields): number {
    const { trigger } = this.#unescaper;
    const delimiter = this.#delimiter;
    const delimiters = repeated(delimiter);
    const triggers = repeated(trigger);
    const end = this.fields.length;
    this.#hadEscapes = false;
    for (let at = this.#at, column = 0; ; at++, column++) {
      const start = at;
      let byte: number;
      for (; ; at++) {
        at = nextStop(view, at, end, delimiters, triggers);
        byte = view.getUint8(at);
        if (byte === delimiter || byte === LF || byte === CR || byte === trigger) break;
      }
      if (byte === trigger) {
        at = this.#splitEscaped(data, start, fields, column);
        if (at === UNFINISHED || (at === end && !this.#last)) return UNFINISHED;
        byte = view.getUint8(at);
      } else if (column < fields.columnCount) {
        const isNull = this.#isNullMarker(data, start, at - start) && !this.#forceNotNull[column];
        fields.set(column, start, isNull ? NULL_FIELD : at - start);
      }
      if (byte !== delimiter) {
        this.#fieldCount = column + 1;
        return at;
      }
    }
  }

  #splitEscaped(data: Buffer, start: number, fields: Fields, column: number): number {
    const target = this.fields.length + 1 + start;
    const end = this.#unescaper.decode(data, start, this.fields.length, target);
    const { length } = this.#unescaper;
    const isNull = this.#csv
      ? this.#forceNull[column] && this.#isNullMarker(data, target, length)
      : this.#isNullMarker(data, start, end - start);
    if (column < fields.columnCount) fields.set(column, target, isNull ? NULL_FIELD : length);
    this.#hadEscapes = true;
    return end;
  }

  #isNullMarker(data: Buffer, start: number, length: number): boolean {
    if (length !== this.#null.length) return false;
    for (let index = 0; index < length; index++) if (data[start + index] !== this.#null[index]) return false;
    return true;
  }

  #acceptRow(data: Buffer, fields: Fields, end: number): void {
    // PostgreSQL counts the line breaks inside quotes, and names a row by its last line.
    if (this.#csv && this.#hadEscapes) {
      const lineBreak = this.#ending === 'LF' ? LF : CR;
      for (let at = this.#at; at < end; at++) if (data[at] === lineBreak) this.#line++;
    }
    const next = this.#pastEnding(data, end);
    if (this.#headerDue) {
      if (this.#options.header === 'match') checkHeader(fields, this.#fieldCount, this.#names, this.#options.null);
      this.#headerDue = false;
      fields.rowStarts[0] = next;
    } else {
      if (this.#fieldCount > fields.columnCount) throw badFormat('extra data after last expected column');
      for (let column = this.#fieldCount; column < fields.columnCount; column++) fields.set(column, 0, MISSING_FIELD);
      fields.endRow(this.#line + 1, next);
    }
    this.#line++;
    this.#at = next;
  }

  #pastEnding(data: Buffer, at: number): number {
    if (at === this.fields.length) return at;
    const pair = data[at + 1] === LF && at + 1 < this.fields.length && this.#ending !== 'CR';
    const ending: Ending = data[at] === LF ? 'LF' : pair ? 'CRLF' : 'CR';
    this.#ending ??= ending;
    if (ending === this.#ending) return at + (ending === 'CRLF' ? 2 : 1);
    const [name, escaped] = ending === 'LF' ? ['newline', '\\n'] : ['carriage return', '\\r'];
    const remedy = this.#csv ? `quote a field that holds a ${name}` : `write a ${name} in a value as "${escaped}"`;
    const hint = `The first line ends in ${this.#ending} and this one in ${ending}. End all lines alike, and ${remedy}.`;
    throw badFormat(`${this.#csv ? 'unquoted' : 'literal'} ${name} found in data`, hint);
  }
}
