import { bitsOf } from '../codecs/bit.js';
import { uuidText } from '../codecs/uuid.js';
import {
  dateValue,
  intervalValue,
  TIMESTAMP_INFINITY,
  timestampValue,
  timeValue,
  zonedTimeValue,
} from '../datetime/stored.js';
import { decimalText } from '../decimal.js';
import type { Value } from '../sql-type.js';
import { type BytesVector, bufferOf, type FixedVector, type Layout, viewOf, WIDTHS } from './vector.js';

/** DuckDB packs a `timetz` as 40 bits of time over 24 bits that count down from this offset. */
const MAX_OFFSET = 16 * 3600 - 1;

function timestampIn(toMicros: (count: bigint) => bigint): (view: DataView, at: number) => string {
  return (view, at) => {
    const count = view.getBigInt64(at, true);
    const infinite = count === TIMESTAMP_INFINITY || count === -TIMESTAMP_INFINITY;
    return timestampValue(infinite ? count : toMicros(count), false);
  };
}

const FIXED: Readonly<Record<Layout, (view: DataView, at: number) => boolean | number | bigint | string>> = {
  bool: (view, at) => view.getUint8(at) !== 0,
  int8: (view, at) => view.getInt8(at),
  int16: (view, at) => view.getInt16(at, true),
  int32: (view, at) => view.getInt32(at, true),
  int64: (view, at) => view.getBigInt64(at, true),
  int128: (view, at) => String((view.getBigInt64(at + 8, true) << 64n) | view.getBigUint64(at, true)),
  uint8: (view, at) => view.getUint8(at),
  uint16: (view, at) => view.getUint16(at, true),
  uint32: (view, at) => view.getUint32(at, true),
  uint64: (view, at) => String(view.getBigUint64(at, true)),
  uint128: (view, at) => String((view.getBigUint64(at + 8, true) << 64n) | view.getBigUint64(at, true)),
  float32: (view, at) => view.getFloat32(at, true),
  float64: (view, at) => view.getFloat64(at, true),
  date: (view, at) => dateValue(view.getInt32(at, true)),
  time: (view, at) => timeValue(Number(view.getBigInt64(at, true))),
  timeNanos: (view, at) => timeValue(Number(view.getBigInt64(at, true) / 1000n)),
  timetz(view, at) {
    const bits = view.getBigUint64(at, true);
    return zonedTimeValue({ time: Number(bits >> 24n), offset: MAX_OFFSET - Number(bits & 0xffffffn) });
  },
  timestamp: timestampIn((micros) => micros),
  timestamptz: (view, at) => timestampValue(view.getBigInt64(at, true), true),
  timestampSeconds: timestampIn((seconds) => seconds * 1_000_000n),
  timestampMillis: timestampIn((millis) => millis * 1000n),
  timestampNanos: timestampIn((nanos) => nanos / 1000n),
  interval: (view, at) =>
    intervalValue({
      months: view.getInt32(at, true),
      days: view.getInt32(at + 4, true),
      micros: view.getBigInt64(at + 8, true),
    }),
  uuid(view, at) {
    // Held as a signed integer with the top bit flipped, so that it sorts as its bytes do.
    const bytes = Buffer.from(new Uint8Array(view.buffer, view.byteOffset + at, 16)).reverse();
    bytes.writeUInt8(bytes.readUInt8(0) ^ 0x80, 0);
    return uuidText(bytes.toString('hex'));
  },
};

const BYTES: Readonly<Record<BytesVector['content'], (data: Buffer, start: number, end: number) => Value>> = {
  text: (data, start, end) => data.toString('utf8', start, end),
  blob: (data, start, end) => data.subarray(start, end),
  /** The first byte says how many leading bits are padding. */
  bit: (data, start, end) => bitsOf(data.subarray(start + 1, end)).slice(data.readUInt8(start)),
  /** Three bytes of header, then the magnitude; all are inverted for a negative number. */
  bignum(data, start, end) {
    const magnitude = BigInt(`0x${data.toString('hex', start + 3, end)}`);
    return String(data.readUInt8(start) & 0x80 ? magnitude : -BigInt.asUintN((end - start - 3) * 8, ~magnitude));
  },
};

export function fixedReader({ layout, data, scale, labels }: FixedVector): (row: number) => Value {
  const view = viewOf(data);
  const width = WIDTHS[layout];
  const read = FIXED[layout];
  if (labels) return (row) => labels[Number(read(view, row * width))] ?? null;
  if (scale !== undefined) return (row) => decimalText({ unscaled: BigInt(read(view, row * width)), scale });
  return (row) => read(view, row * width);
}

export function bytesReader({ content, data, spans }: BytesVector): (row: number) => Value {
  const buffer = bufferOf(data);
  const read = BYTES[content];
  return (row) => {
    const start = spans[2 * row] ?? 0;
    return read(buffer, start, start + (spans[2 * row + 1] ?? 0));
  };
}
