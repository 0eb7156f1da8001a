import { declaredLength } from '../../types/codecs/text.js';
import { DIGITS_STORAGE } from '../../types/numeric-key.js';
import type { SqlType } from '../../types/sql-type.js';
import { MAX_ROW_BYTES } from './fields.js';

/** Whether a field's bytes can go to DuckDB unchanged, without its codec. */
export type Verbatim = (data: DataView, start: number, end: number) => boolean;

const NEVER: Verbatim = () => false;
export const ALWAYS: Verbatim = () => true;
const SPACE = 0x20;
const HYPHEN = 0x2d;
const UUID_SHAPE = Buffer.from('xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx');
const HEX_DIGITS = Uint8Array.from({ length: 256 }, (_, byte) => Number(/[\da-f]/i.test(String.fromCharCode(byte))));

function isPlainAscii(data: DataView, start: number, end: number): boolean {
  let at = start;
  // Subtracting 1 sets the top bit of a zero byte, and a non-ASCII byte has it set already.
  for (; at + 4 <= end; at += 4) {
    const word = data.getInt32(at, true);
    if (((word | (word - 0x01010101)) & 0x80808080) !== 0) return false;
  }
  for (; at < end; at++) if ((data.getUint8(at) - 1) >>> 0 > 0x7e) return false;
  return true;
}

function isUsualUuid(data: DataView, start: number, end: number): boolean {
  if (end - start !== UUID_SHAPE.length) return false;
  for (let index = 0; index < UUID_SHAPE.length; index++) {
    const byte = data.getUint8(start + index);
    if (UUID_SHAPE[index] === HYPHEN ? byte !== HYPHEN : !HEX_DIGITS[byte]) return false;
  }
  return true;
}

/** In the text formats the splitter has checked the encoding already. In binary, each value is in the client's own. */
function text(type: SqlType, binary: boolean): Verbatim {
  const limit = declaredLength(type) ?? MAX_ROW_BYTES;
  const dropsPadding = type.name === 'bpchar';
  if (limit === MAX_ROW_BYTES && !dropsPadding && !binary) return ALWAYS;
  return (data, start, end) =>
    end - start <= limit &&
    !(dropsPadding && end > start && data.getUint8(end - 1) === SPACE) &&
    (!binary || isPlainAscii(data, start, end));
}

const [ZERO, NINE, POINT] = [0x30, 0x39, 0x2e];

/** Digits, with a minus and a point at most. */
function isPlainNumber(data: DataView, start: number, end: number): boolean {
  const first = start < end && data.getUint8(start) === HYPHEN ? start + 1 : start;
  let points = 0;
  for (let at = first; at < end; at++) {
    const byte = data.getUint8(at);
    if (byte === POINT) points++;
    else if (byte < ZERO || byte > NINE) return false;
  }
  return points <= 1 && end - first > points;
}

const RULES: Readonly<Record<string, (type: SqlType, binary: boolean) => Verbatim>> = {
  text,
  varchar: text,
  bpchar: text,
  numeric: ({ storage }, binary) => (binary || storage !== DIGITS_STORAGE ? NEVER : isPlainNumber),
  bytea: (_, binary) => (binary ? ALWAYS : NEVER),
  uuid: (_, binary) => (binary ? NEVER : isUsualUuid),
};

export function verbatimRule(type: SqlType, binary: boolean): Verbatim {
  return (type.schema === undefined && RULES[type.name]?.(type, binary)) || NEVER;
}
