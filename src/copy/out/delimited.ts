import { Protection } from '../../kernels/contract.js';
import { ByteWriter } from '../../pg/byte-writer.js';
import type { Encoding } from '../../types/encoding.js';
import type { Delimiting } from '../../types/output/messages.js';
import { type RowEncoder, rowEncoder } from '../../types/row-encoder.js';
import type { FormatSettings, ResultColumn } from '../../types/sql-type.js';
import { BACKSLASH, CONTROL_LETTERS, MESSAGE_HEADER_BYTES } from '../bytes.js';
import { type CopyOptions, isChosen } from '../options.js';

const COPY_DATA = 0x64;

/** What plain values are made of: numbers, dates, UUIDs, booleans, and words such as `infinity`. */
const PLAIN_CHARACTERS = /[\w .:+-]/;

function replacementsOf({ format, delimiter, quote, escape: escaper }: CopyOptions): Uint8Array {
  const escaped = format === 'csv' ? [quote, escaper] : [delimiter, '\\'];
  const letters = format === 'csv' ? [] : Object.entries(CONTROL_LETTERS);
  const replacements = new Uint8Array(256);
  for (const character of escaped) replacements[character.charCodeAt(0)] = character.charCodeAt(0);
  for (const [letter, control] of letters) replacements[control.charCodeAt(0)] = letter.charCodeAt(0);
  return replacements;
}

function delimitingOf(columns: readonly ResultColumn[], options: CopyOptions): Delimiting {
  const csv = options.format === 'csv';
  const clashes = PLAIN_CHARACTERS.test(options.delimiter + (csv ? options.quote + options.null : ''));
  const forced = columns.map(({ name }) => csv && isChosen(options.forceQuote, name));
  return {
    delimiter: options.delimiter.charCodeAt(0),
    quote: options.quote.charCodeAt(0),
    prefix: csv ? options.escape.charCodeAt(0) : BACKSLASH,
    replacements: replacementsOf(options),
    nullText: Buffer.from(options.null),
    protection(column, isPlain) {
      if (forced[column]) return Protection.Quote;
      if (isPlain && !clashes) return Protection.None;
      return csv ? Protection.QuoteIfNeeded : Protection.Escape;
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
  const encoder = rowEncoder(columns, [], { ...format, clientEncoding: 'UTF8' }, 'd', delimitingOf(columns, options));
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
