import { findInvalidUtf8 } from '../../types/encoding.js';
import { BACKSLASH, CONTROL_LETTERS, CR, LF, PERIOD } from '../bytes.js';
import type { CopyOptions } from '../options.js';
import { badFormat } from './fields.js';

/** The input ended inside a field. */
export const UNFINISHED = -1;

const CONTROLS = new Map(
  Object.entries(CONTROL_LETTERS).map(([letter, control]) => [letter.charCodeAt(0), control.charCodeAt(0)]),
);
const NUMERIC_ESCAPE = /^(?:([0-7]{1,3})|x([\da-fA-F]{1,2}))/;

/** Decodes a field that has quotes or backslashes. The input is followed by a line feed, at `end`. */
export interface Unescaper {
  /** The byte that makes a field need decoding. */
  readonly trigger: number;
  /** The decoded length of the last field. */
  readonly length: number;
  /** Reads from `start`, writes from `target`, and gives where the field ends, or UNFINISHED. */
  decode(data: Buffer, start: number, end: number, target: number): number;
}

export class BackslashUnescaper implements Unescaper {
  readonly trigger = BACKSLASH;
  readonly #delimiter: number;
  length = 0;

  constructor({ delimiter }: CopyOptions) {
    this.#delimiter = delimiter.charCodeAt(0);
  }

  decode(data: Buffer, start: number, end: number, target: number): number {
    let at = start;
    let written = target;
    let madeBytes = false;
    for (let byte = data[at] ?? LF; byte !== this.#delimiter && byte !== LF && byte !== CR; byte = data[++at] ?? LF) {
      if (byte !== BACKSLASH) data[written++] = byte;
      else if (at + 1 < end) {
        const next = data[++at] ?? LF;
        if (next === PERIOD)
          throw badFormat('end-of-copy marker corrupt', 'Write a backslash in a value as two, or use FORMAT csv.');
        const mayBeNumber = next === 0x78 || (next >= 0x30 && next <= 0x37);
        const number = mayBeNumber ? NUMERIC_ESCAPE.exec(data.toString('latin1', at, at + 3)) : null;
        if (number) at += number[0].length - 1;
        madeBytes ||= number !== null;
        data[written++] = number
          ? Number.parseInt(number[1] ?? number[2] ?? '', number[1] ? 8 : 16)
          : (CONTROLS.get(next) ?? next);
      }
    }
    this.length = written - target;
    const invalid = madeBytes ? findInvalidUtf8(data.subarray(target, written)) : undefined;
    if (invalid) throw invalid.error;
    return at;
  }
}

export class QuoteUnescaper implements Unescaper {
  readonly trigger: number;
  readonly #delimiter: number;
  readonly #escape: number;
  length = 0;

  constructor(options: CopyOptions) {
    this.trigger = options.quote.charCodeAt(0);
    this.#delimiter = options.delimiter.charCodeAt(0);
    this.#escape = options.escape.charCodeAt(0);
  }

  decode(data: Buffer, start: number, end: number, target: number): number {
    const quote = this.trigger;
    let written = target;
    let quoted = false;
    for (let at = start; ; at++) {
      const byte = data[at] ?? LF;
      if (!quoted && (byte === this.#delimiter || byte === LF || byte === CR)) {
        this.length = written - target;
        return at;
      }
      if (at >= end) return UNFINISHED;
      const escapes = quoted && byte === this.#escape && (data[at + 1] === quote || data[at + 1] === byte);
      if (escapes) data[written++] = data[++at] ?? 0;
      else if (byte === quote) quoted = !quoted;
      else data[written++] = byte;
    }
  }
}
