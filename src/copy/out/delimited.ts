import { ByteWriter } from '../../pg/byte-writer.js';
import type { Encoding } from '../../types/encoding.js';
import { type Cells, type MessageLayout, type Stripe, writeMessages } from '../../types/output/stripe.js';
import { chunkCells, type RowEncoder } from '../../types/row-encoder.js';
import type { FormatSettings, ResultColumn } from '../../types/sql-type.js';
import { isValid } from '../../types/vector/vector.js';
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

function appendProtected(stripe: Stripe, { validity, write }: Cells, protect: Protect): void {
  const { from, count, bytes, out, ends, marks } = stripe;
  marks.set(ends);
  write(stripe);
  for (let k = 0; k < count; k++)
    if (isValid(validity, from + k)) ends[k] = protect(bytes, out, marks[k] ?? 0, ends[k] ?? 0);
}

function appendNulls({ from, count, bytes, ends }: Stripe, validity: Uint8Array, nullBytes: Buffer): void {
  for (let k = 0; k < count; k++) {
    if (isValid(validity, from + k)) continue;
    const at = ends[k] ?? 0;
    for (let index = 0; index < nullBytes.length; index++) bytes[at + index] = nullBytes[index] ?? 0;
    ends[k] = at + nullBytes.length;
  }
}

function appendByte({ count, bytes, ends }: Stripe, byte: number): void {
  for (let k = 0; k < count; k++) {
    const at = ends[k] ?? 0;
    bytes[at] = byte;
    ends[k] = at + 1;
  }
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
  const layout: MessageLayout = {
    kind: COPY_DATA,
    framingBytes: 1 + columns.length * (nullBytes.length + 3),
    growth: 2,
    fill(stripe, allCells) {
      for (const [index, cells] of allCells.entries()) {
        const rule = rules[index];
        if (index > 0) appendByte(stripe, delimiter);
        if (rule && (rule.always || !cells.plain)) appendProtected(stripe, cells, rule.protect);
        else cells.write(stripe);
        if (cells.validity && nullBytes.length > 0) appendNulls(stripe, cells.validity, nullBytes);
      }
      appendByte(stripe, LF);
    },
  };
  return {
    encode(chunk, from, to, out) {
      writeMessages(chunkCells(chunk, columns, [], format, from, to), layout, from, to, out);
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
