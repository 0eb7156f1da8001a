import { FLOAT8 } from '../codecs/float.js';
import { civilFromDays, daysFromCivil, MICROS_PER_DAY, MICROS_PER_SECOND } from '../datetime/calendar.js';
import { offsetText } from '../datetime/digits.js';
import { declaredShape } from '../numeric-type.js';
import type { FormatSettings, SqlType } from '../sql-type.js';
import { timeZoneNamed } from '../time-zone.js';
import { type FixedVector, isValid, viewOf } from '../vector/vector.js';
import {
  EXACT_LIMIT,
  POWERS_OF_TEN,
  writeAscii,
  writeFourDigits,
  writeFraction,
  writeLeadingPair,
  writeNatural,
  writeTwoDigits,
} from './digits.js';
import { int64At, integerAt, integerWidth } from './integers.js';
import { type CellWriter, type ColumnWriter, cellByCell } from './stripe.js';

/** Makes a writer for a vector, if it suits. The writer leaves unusual values, such as infinities, to `exact`. */
export type FixedWriter = (
  vector: FixedVector,
  type: SqlType,
  exact: CellWriter,
  format: FormatSettings,
) => ColumnWriter | undefined;

const MINUS = 0x2d;
const COLON = 0x3a;
const SPACE = 0x20;
const FIRST_DAY = daysFromCivil(1, 1, 1);
const LAST_DAY = daysFromCivil(9999, 12, 31);
const HEX_PAIRS = Uint16Array.from({ length: 256 }, (_, byte) =>
  Buffer.from(byte.toString(16).padStart(2, '0')).readUInt16BE(),
);

/** Whether a numeric shows just the decimals that are stored, which a double can then hold. */
export function showsStoredScale(type: SqlType, scale: number): boolean {
  return scale < POWERS_OF_TEN.length && (declaredShape(type)?.scale ?? scale) === scale;
}

const number: FixedWriter = (vector, type, exact) => {
  const { scale = 0, validity } = vector;
  const width = integerWidth(vector);
  if (!width || (type.name === 'numeric' ? !showsStoredScale(type, scale) : scale > 0)) return undefined;
  const view = viewOf(vector.data);
  const unit = POWERS_OF_TEN[scale] ?? 1;
  const kept = type.padded && type.typmod < 0 ? (type.leastScale ?? 0) : scale;
  return ({ from, count, out, ends }) => {
    for (let k = 0, row = from; k < count; k++, row++) {
      if (!isValid(validity, row)) continue;
      const value = integerAt(view, width, row);
      const size = Math.abs(value);
      let at = ends[k] ?? 0;
      if (size >= EXACT_LIMIT) at = exact(row, out, at);
      else {
        if (value < 0) out.setUint8(at++, MINUS);
        const whole = scale === 0 ? size : Math.floor(size / unit);
        at = writeNatural(out, at, whole);
        if (scale > 0) at = writeFraction(out, at, size - whole * unit, unit, kept);
      }
      ends[k] = at;
    }
  };
};

const oid: FixedWriter = (vector, type, exact, format) => {
  if (vector.layout !== 'uint32' || vector.labels) return number(vector, type, exact, format);
  const view = viewOf(vector.data);
  return cellByCell(vector.validity, (row, out, at) => writeNatural(out, at, view.getUint32(4 * row, true)));
};

/** Rows mostly share a few years, so each day's text is kept, in a slot that its number picks. */
const DAY_SLOTS = 4096;
const SLOT_BYTES = 16;
const DAY_BYTES = 'yyyy-mm-dd'.length;
const KEY_OFFSET = 12;
const spelledDays = viewOf(new Uint8Array(DAY_SLOTS * SLOT_BYTES).fill(0x7f));

function spellDay(slot: number, days: number): void {
  const { year, month, day } = civilFromDays(days);
  const monthAt = writeFourDigits(spelledDays, slot, year);
  writeTwoDigits(spelledDays, writeTwoDigits(spelledDays, monthAt, MINUS, month), MINUS, day);
  spelledDays.setInt32(slot + KEY_OFFSET, days, true);
}

function writeDay(out: DataView, at: number, days: number): number {
  const slot = (days & (DAY_SLOTS - 1)) * SLOT_BYTES;
  if (spelledDays.getInt32(slot + KEY_OFFSET, true) !== days) spellDay(slot, days);
  out.setFloat64(at, spelledDays.getFloat64(slot, true), true);
  out.setInt16(at + 8, spelledDays.getInt16(slot + 8, true), true);
  return at + DAY_BYTES;
}

function writeClock(out: DataView, at: number, time: number): number {
  const seconds = (time / MICROS_PER_SECOND) | 0;
  const minutes = (seconds / 60) | 0;
  const hours = (minutes / 60) | 0;
  const end = writeTwoDigits(
    out,
    writeTwoDigits(out, writeLeadingPair(out, at, hours), COLON, minutes - hours * 60),
    COLON,
    seconds - minutes * 60,
  );
  return writeFraction(out, end, time - seconds * MICROS_PER_SECOND, MICROS_PER_SECOND, 0);
}

function writeTimestamp(out: DataView, at: number, micros: number): number {
  const days = Math.floor(micros / MICROS_PER_DAY);
  const space = writeDay(out, at, days | 0);
  out.setUint8(space, SPACE);
  return writeClock(out, space + 1, micros - days * MICROS_PER_DAY);
}

const time: FixedWriter = ({ layout, data, validity }) => {
  if (layout !== 'time') return undefined;
  const view = viewOf(data);
  return cellByCell(validity, (row, out, at) => writeClock(out, at, int64At(view, 8 * row)));
};

const float8: FixedWriter = ({ layout, data, validity }, type, _, format) => {
  if (layout !== 'float64') return undefined;
  const view = viewOf(data);
  return cellByCell(validity, (row, out, at) =>
    writeAscii(out, at, FLOAT8.print(view.getFloat64(8 * row, true), type, format)),
  );
};

const date: FixedWriter = ({ layout, data, validity }, _, exact, { dateStyle }) => {
  if (layout !== 'date' || dateStyle !== 'ISO') return undefined;
  const view = viewOf(data);
  return ({ from, count, out, ends }) => {
    for (let k = 0, row = from; k < count; k++, row++) {
      if (!isValid(validity, row)) continue;
      const days = view.getInt32(4 * row, true);
      const at = ends[k] ?? 0;
      ends[k] = days < FIRST_DAY || days > LAST_DAY ? exact(row, out, at) : writeDay(out, at, days);
    }
  };
};

const timestamp: FixedWriter = ({ layout, data, validity }, _, exact, { dateStyle }) => {
  if (layout !== 'timestamp' || dateStyle !== 'ISO') return undefined;
  const view = viewOf(data);
  return ({ from, count, out, ends }) => {
    for (let k = 0, row = from; k < count; k++, row++) {
      if (!isValid(validity, row)) continue;
      const micros = int64At(view, 8 * row);
      const at = ends[k] ?? 0;
      ends[k] = Math.abs(micros) < EXACT_LIMIT ? writeTimestamp(out, at, micros) : exact(row, out, at);
    }
  };
};

const timestamptz: FixedWriter = ({ layout, data, validity }, _, exact, { dateStyle, timeZone }) => {
  if (layout !== 'timestamptz' || dateStyle !== 'ISO') return undefined;
  const view = viewOf(data);
  const zone = timeZoneNamed(timeZone);
  let last = { offset: 0, text: '+00' };
  return cellByCell(validity, (row, out, at) => {
    const micros = int64At(view, 8 * row);
    if (Math.abs(micros) >= EXACT_LIMIT - 7 * MICROS_PER_DAY) return exact(row, out, at);
    const offset = zone.offsetAt(Math.floor(micros / MICROS_PER_SECOND));
    if (offset !== last.offset) last = { offset, text: offsetText(offset) };
    return writeAscii(out, writeTimestamp(out, at, micros + offset * MICROS_PER_SECOND), last.text);
  });
};

const bool: FixedWriter = ({ layout, data, validity }) => {
  if (layout !== 'bool') return undefined;
  return cellByCell(validity, (row, out, at) => writeAscii(out, at, data[row] ? 't' : 'f'));
};

/** DuckDB holds the bytes in reverse, with the top bit flipped. */
const uuid: FixedWriter = ({ layout, data, validity }) => {
  if (layout !== 'uuid') return undefined;
  return cellByCell(validity, (row, out, at) => {
    let end = at;
    for (let index = 0; index < 16; index++, end += 2) {
      if (index >= 4 && index <= 10 && index % 2 === 0) out.setUint8(end++, MINUS);
      out.setUint16(end, HEX_PAIRS[(data[16 * row + 15 - index] ?? 0) ^ (index === 0 ? 0x80 : 0)] ?? 0);
    }
    return end;
  });
};

/** By the name of the declared type. */
export const TEXT_WRITERS: Readonly<Record<string, FixedWriter>> = {
  int2: number,
  int4: number,
  int8: number,
  oid,
  numeric: number,
  float8,
  bool,
  date,
  time,
  timestamp,
  timestamptz,
  uuid,
};
