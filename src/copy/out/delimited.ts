import { ByteWriter } from '../../pg/byte-writer.js';
import type { Encoding } from '../../types/encoding.js';
import { type Cells, SLACK } from '../../types/output/span-cells.js';
import { chunkCells, type RowEncoder } from '../../types/row-encoder.js';
import type { FormatSettings, ResultColumn } from '../../types/sql-type.js';
import { isValid, viewOf } from '../../types/vector/vector.js';
import { BACKSLASH, CONTROL_LETTERS, CR, LF, MESSAGE_HEADER_BYTES, nextStop, repeated } from '../bytes.js';
import { type CopyOptions, isChosen } from '../options.js';

const COPY_DATA = 0x64;
const END_MARKER = Buffer.from('\\.');

/** What `plain` cells are made of: numbers, dates, UUIDs, booleans, and words such as `infinity`. */
const PLAIN_CHARACTERS = /[\w .:+-]/;

/** Quotes or escapes the value between `start` and `end` in place, and gives its new end. */
type Protect = (bytes: Buffer, view: DataView, start: number, end: number) => number;

/** Moves a value `shift` bytes on, putting `prefix` before each byte that has a replacement. Gives its new end. */
function expand(
  bytes: Buffer,
  start: number,
  end: number,
  shift: number,
  prefix: number,
  replacements: Uint8Array,
): number {
  let target = end + shift;
  for (let at = start; at < end; at++) if (replacements[bytes[at] ?? 0]) target++;
  const newEnd = target;
  for (let at = end - 1; target > at + 1 && at >= start; at--) {
    const byte = bytes[at] ?? 0;
    const replacement = replacements[byte];
    bytes[--target] = replacement || byte;
    if (replacement) bytes[--target] = prefix;
  }
  return newEnd;
}

function replacing(pairs: readonly (readonly [from: string, to: string])[]): Uint8Array {
  const replacements = new Uint8Array(256);
  for (const [from, to] of pairs) replacements[from.charCodeAt(0)] = to.charCodeAt(0);
  return replacements;
}

function escaper({ delimiter }: CopyOptions): Protect {
  const letters = Object.entries(CONTROL_LETTERS).map(([letter, control]) => [control, letter] as const);
  const replacements = replacing([[delimiter, delimiter], ['\\', '\\'], ...letters]);
  const [delimiters, backslashes] = [repeated(delimiter.charCodeAt(0)), repeated(BACKSLASH)];
  return (bytes, view, start, end) => {
    const first = nextStop(view, start, end, delimiters, backslashes);
    return first < end ? expand(bytes, first, end, 0, BACKSLASH, replacements) : end;
  };
}

function quoter(options: CopyOptions, forced: boolean, alone: boolean): Protect {
  const replacements = replacing([
    [options.quote, options.quote],
    [options.escape, options.escape],
  ]);
  const quote = options.quote.charCodeAt(0);
  const delimiter = options.delimiter.charCodeAt(0);
  const [delimiters, quotes] = [repeated(delimiter), repeated(quote)];
  const hasSpecial = (view: DataView, start: number, end: number): boolean => {
    for (let at = start; ; at++) {
      at = nextStop(view, at, end, delimiters, quotes);
      if (at >= end) return false;
      const byte = view.getUint8(at);
      if (byte === delimiter || byte === quote || byte === LF || byte === CR) return true;
    }
  };
  // Unquoted, these would read back as NULL, or as the end of the data.
  const reserved = [Buffer.from(options.null), ...(alone ? [END_MARKER] : [])];
  const longest = Math.max(...reserved.map(({ length }) => length));
  const isReserved = (bytes: Buffer, start: number, end: number): boolean =>
    end - start <= longest &&
    reserved.some((text) => text.length === end - start && text.compare(bytes, start, end) === 0);
  return (bytes, view, start, end) => {
    if (!forced && !hasSpecial(view, start, end) && !isReserved(bytes, start, end)) return end;
    const closing = expand(bytes, start, end, 1, options.escape.charCodeAt(0), replacements);
    bytes[start] = quote;
    bytes[closing] = quote;
    return closing + 1;
  };
}

interface Column extends Pick<Cells, 'validity' | 'write'> {
  readonly protect: Protect | undefined;
}

function writeLines(
  columns: readonly Column[],
  from: number,
  to: number,
  delimiter: number,
  nullBytes: Buffer,
  out: ByteWriter,
): void {
  const { bytes } = out;
  const view = viewOf(bytes);
  let at = out.length;
  for (let row = from; row < to; row++) {
    const start = at;
    bytes[start] = COPY_DATA;
    at += MESSAGE_HEADER_BYTES;
    for (const { validity, write, protect } of columns) {
      if (isValid(validity, row)) {
        const end = write(row, view, at);
        at = protect ? protect(bytes, view, at, end) : end;
      } else {
        for (let index = 0; index < nullBytes.length; index++) bytes[at++] = nullBytes[index] ?? 0;
      }
      bytes[at++] = delimiter;
    }
    if (columns.length === 0) at++;
    bytes[at - 1] = LF;
    view.setInt32(start + 1, at - start - 1);
  }
  out.length = at;
}

function utf8Encoder(columns: readonly ResultColumn[], options: CopyOptions, format: FormatSettings): RowEncoder {
  const csv = options.format === 'csv';
  const nullBytes = Buffer.from(options.null);
  const delimiter = options.delimiter.charCodeAt(0);
  const clashes = PLAIN_CHARACTERS.test(options.delimiter + (csv ? options.quote + options.null : ''));
  const rules = columns.map(({ name }) => {
    const forced = isChosen(options.forceQuote, name);
    return {
      always: forced || clashes,
      protect: csv ? quoter(options, forced, columns.length === 1) : escaper(options),
    };
  });
  return {
    encode(chunk, from, to, out) {
      const cells = chunkCells(chunk, columns, [], format, from, to);
      const framing = (to - from) * (MESSAGE_HEADER_BYTES + 1 + columns.length * (nullBytes.length + 3)) + SLACK;
      out.reserve(cells.reduce((sum, { maxBytes, plain }) => sum + (plain && !clashes ? 1 : 2) * maxBytes, framing));
      const ready = cells.map(({ validity, write, plain }, index): Column => {
        const rule = rules[index];
        return { validity, write, protect: plain && !rule?.always ? undefined : rule?.protect };
      });
      writeLines(ready, from, to, delimiter, nullBytes, out);
    },
  };
}

/** Writes a CopyData message for each row, in the text or CSV format. */
export function delimitedEncoder(
  columns: readonly ResultColumn[],
  options: CopyOptions,
  encoding: Encoding,
  format: FormatSettings,
): RowEncoder {
  const encoder = utf8Encoder(columns, options, { ...format, clientEncoding: 'UTF8' });
  if (encoding.isUtf8) return encoder;
  // Lines are converted last, since some encodings use ASCII's bytes inside their characters.
  return {
    encode(chunk, from, to, out) {
      const lines = new ByteWriter();
      encoder.encode(chunk, from, to, lines);
      for (let at = 0; at < lines.length; ) {
        const end = at + 1 + lines.bytes.readInt32BE(at + 1);
        const line = encoding.encode(lines.bytes.toString('utf8', at + MESSAGE_HEADER_BYTES, end));
        out
          .byte(COPY_DATA)
          .int32(line.length + 4)
          .raw(line);
        at = end;
      }
    },
  };
}
