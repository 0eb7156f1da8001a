import { NEGATIVE, POSITIVE } from '../codecs/numeric.js';
import { MICROS_PER_DAY, POSTGRES_EPOCH_DAYS } from '../datetime/calendar.js';
import { isValid, type Layout, viewOf, WIDTHS } from '../vector/vector.js';
import { EXACT_LIMIT, POWERS_OF_TEN } from './digits.js';
import { type FixedWriter, showsStoredScale } from './fixed-text.js';
import { int64At, integerAt, integerWidth } from './integers.js';
import { cellByCell } from './stripe.js';

const EPOCH_MICROS = POSTGRES_EPOCH_DAYS * MICROS_PER_DAY;
const NUMERIC_HEADER_BYTES = 8;

/** A value that differs from DuckDB's only in its byte order, and for a UUID in its top bit. */
function reversed(wanted: Layout): FixedWriter {
  const width = WIDTHS[wanted];
  return ({ layout, data, scale, labels, validity }) => {
    if (layout !== wanted || scale !== undefined || labels) return undefined;
    const view = viewOf(data);
    const flipped = layout === 'uuid' ? 0x80 : 0;
    return ({ from, count, out, ends }) => {
      for (let k = 0, row = from; k < count; k++, row++) {
        if (!isValid(validity, row)) continue;
        const end = (row + 1) * width;
        const at = ends[k] ?? 0;
        if (width === 1) out.setUint8(at, view.getUint8(row));
        else if (width === 2) out.setInt16(at, view.getInt16(end - 2, true));
        else for (let done = 0; done < width; done += 4) out.setInt32(at + done, view.getInt32(end - 4 - done, true));
        if (flipped) out.setUint8(at, out.getUint8(at) ^ flipped);
        ends[k] = at + width;
      }
    };
  };
}

const date: FixedWriter = ({ layout, data, validity }, _, exact) => {
  if (layout !== 'date') return undefined;
  const view = viewOf(data);
  return cellByCell(validity, (row, out, at) => {
    const days = view.getInt32(4 * row, true);
    if (Math.abs(days) > 2 ** 30) return exact(row, out, at);
    out.setInt32(at, days - POSTGRES_EPOCH_DAYS);
    return at + 4;
  });
};

const timestamp: FixedWriter = ({ layout, data, validity }, type, exact) => {
  if (layout !== type.name) return undefined;
  const view = viewOf(data);
  return cellByCell(validity, (row, out, at) => {
    const micros = int64At(view, 8 * row) - EPOCH_MICROS;
    if (Math.abs(micros) >= EXACT_LIMIT) return exact(row, out, at);
    const high = Math.floor(micros / 2 ** 32);
    out.setInt32(at, high);
    out.setUint32(at + 4, micros - high * 2 ** 32);
    return at + 8;
  });
};

/** Base-10000 digits, the least significant first. */
const groups = new Uint16Array(8);

const numeric: FixedWriter = (vector, type, exact) => {
  const { scale = 0, validity } = vector;
  const width = integerWidth(vector);
  if (!width || !showsStoredScale(type, scale) || (type.padded && type.typmod < 0)) return undefined;
  const view = viewOf(vector.data);
  const fractionGroups = Math.ceil(scale / 4);
  const filler = POWERS_OF_TEN[4 * fractionGroups - scale] ?? 1;
  return cellByCell(validity, (row, out, at) => {
    const value = integerAt(view, width, row);
    let rest = Math.abs(value) * filler;
    if (rest >= EXACT_LIMIT) return exact(row, out, at);
    let weight = -fractionGroups - 1;
    let count = 0;
    for (; rest > 0; weight++) {
      const higher = Math.floor(rest / 10_000);
      const group = rest - higher * 10_000;
      if (count > 0 || group > 0) groups[count++] = group;
      rest = higher;
    }
    if (count === 0) weight = 0;
    const sign = value < 0 ? NEGATIVE : POSITIVE;
    out.setInt16(at, count);
    out.setInt16(at + 2, weight);
    out.setInt16(at + 4, sign);
    out.setInt16(at + 6, scale);
    let end = at + NUMERIC_HEADER_BYTES;
    for (; count > 0; end += 2) out.setInt16(end, groups[--count] ?? 0);
    return end;
  });
};

/** By the name of the declared type. */
export const BINARY_WRITERS: Readonly<Record<string, FixedWriter>> = {
  bool: reversed('bool'),
  int2: reversed('int16'),
  int4: reversed('int32'),
  int8: reversed('int64'),
  oid: reversed('uint32'),
  float4: reversed('float32'),
  float8: reversed('float64'),
  time: reversed('time'),
  timestamptz: timestamp,
  timestamp,
  numeric,
  date,
  uuid: reversed('uuid'),
};
