import { isUtf8 } from 'node:buffer';
import { PgError, toPgError } from '../../pg/error.js';
import type { Encoding } from '../../types/encoding.js';
import { CR, LF } from '../bytes.js';

/** Whole lines in UTF-8, up to the first that cannot be decoded. */
export interface Lines {
  readonly bytes: Buffer;
  readonly error?: PgError;
}

const NOTHING = Buffer.alloc(0);
const UTF8_MARK = Buffer.from('\ufeff');
const WIDE_MARKS = ['fffe', 'feff', '0000feff'].map((hex) => Buffer.from(hex, 'hex'));
const WIDE_HINT = 'The file looks like UTF-16. Save it as UTF-8 ("CSV UTF-8" in a spreadsheet).';

/** How files that are not text at all begin. */
const SIGNATURES: readonly (readonly [start: string, hint: string])[] = [
  ['PAR1', 'The file is Parquet. Use FORMAT parquet.'],
  ['PK\x03\x04', 'The file is a workbook or a zip archive. Save the sheet as "CSV UTF-8".'],
  ['\x1f\x8b', 'The file is compressed with gzip. Decompress it first.'],
];

function startsWith(bytes: Buffer, prefix: Buffer): boolean {
  return prefix.equals(bytes.subarray(0, prefix.length));
}

/** No encoding that PostgreSQL has uses the bytes of CR or LF inside a character. */
export function endOfLastLine(bytes: Buffer): number {
  const lineFeed = bytes.lastIndexOf(LF);
  // A CR at the very end may be half of a CRLF.
  return (lineFeed >= 0 ? lineFeed : bytes.subarray(0, -1).lastIndexOf(CR)) + 1;
}

function endOfLine(bytes: Buffer, start: number): number {
  let at = start;
  while (at < bytes.length && bytes[at] !== LF && (bytes[at] !== CR || bytes[at + 1] === LF)) at++;
  return at + 1;
}

/** Turns whole lines in any encoding into valid UTF-8. */
export class LineDecoder {
  readonly #encoding: Encoding;
  #atStart = true;

  constructor(encoding: Encoding) {
    this.#encoding = encoding;
  }

  /** The result may be a view on `lines`. */
  decode(lines: Buffer): Lines {
    if (!this.#atStart || lines.length === 0) return this.#convert(lines);
    this.#atStart = false;
    if (!this.#encoding.isUtf8 && [UTF8_MARK, ...WIDE_MARKS].some((mark) => startsWith(lines, mark))) {
      const hint = startsWith(lines, UTF8_MARK) ? "The file is UTF-8. Add ENCODING 'UTF8'." : WIDE_HINT;
      const message = `the data starts with a byte-order mark, so it is not in encoding "${this.#encoding.name}"`;
      return { bytes: NOTHING, error: new PgError('character_not_in_repertoire', message, { hint }) };
    }
    return this.#convert(lines.subarray(startsWith(lines, UTF8_MARK) ? UTF8_MARK.length : 0));
  }

  #convert(lines: Buffer): Lines {
    if (this.#encoding.isUtf8 && isUtf8(lines) && !lines.includes(0)) return { bytes: lines };
    try {
      return { bytes: Buffer.from(this.#encoding.decode(lines)) };
    } catch {
      return this.#convertEach(lines);
    }
  }

  #convertEach(lines: Buffer): Lines {
    let text = '';
    for (let start = 0; start < lines.length; ) {
      const line = lines.subarray(start, endOfLine(lines, start));
      try {
        text += this.#encoding.decode(line);
      } catch (error) {
        return { bytes: Buffer.from(text), error: toPgError(error).with({ hint: hintFor(line) }) };
      }
      start += line.length;
    }
    return { bytes: Buffer.from(text) };
  }
}

function hintFor(line: Buffer): string {
  const known = SIGNATURES.find(([signature]) => startsWith(line, Buffer.from(signature, 'latin1')));
  if (known) return known[1];
  const zeros = line.reduce((count, byte) => count + Number(byte === 0), 0);
  if (zeros * 3 >= line.length || WIDE_MARKS.some((mark) => startsWith(line, mark))) return WIDE_HINT;
  if (zeros > 0) return 'Text cannot hold a zero byte.';
  return "The file is in another encoding. Name it with ENCODING, as in ENCODING 'WIN1252' for Western Windows.";
}
