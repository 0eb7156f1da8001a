import { PgError } from '../../pg/error.js';
import {
  daysFromCivil,
  JULIAN_DAY_OF_EPOCH,
  joinMicros,
  MICROS_PER_DAY,
  MICROS_PER_SECOND,
  POSTGRES_EPOCH_DAYS,
  SECONDS_PER_DAY,
} from '../datetime/calendar.js';
import { printDate, printTimestamp } from '../datetime/print-moment.js';
import { type Moment, presentIn, readMoment } from '../datetime/read-moment.js';
import {
  DATE_INFINITY,
  dateDays,
  dateValue,
  isInfinite,
  TIMESTAMP_INFINITY,
  timeMicros,
  timestampMicros,
  timestampValue,
  timeValue,
  zonedTimeOf,
  zonedTimeValue,
} from '../datetime/stored.js';
import { ParseFailure } from '../datetime/tokens.js';
import type { FormatSettings, SqlType } from '../sql-type.js';
import { timeZoneNamed } from '../time-zone.js';
import { type Codec, sendInt64 } from './contract.js';

const FIRST_DAY = -JULIAN_DAY_OF_EPOCH;
const LAST_DAY = daysFromCivil(5874897, 12, 31);
const FIRST_TIMESTAMP = joinMicros(FIRST_DAY, 0);
const POSTGRES_EPOCH = joinMicros(POSTGRES_EPOCH_DAYS, 0);
const MAX_OFFSET = 16 * 3600 - 1;

const TYPE_NAMES: Readonly<Record<string, string>> = {
  timetz: 'time with time zone',
  timestamptz: 'timestamp with time zone',
};

/** Runs a reader of `text`, and words its ParseFailure as PostgreSQL does. */
export function reading<Result>(text: string, type: SqlType, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof ParseFailure ? error.toError(TYPE_NAMES[type.name] ?? type.name, text) : error;
  }
}

export function outOfRange(what: string, text?: string): PgError {
  return new PgError('datetime_field_overflow', `${what} out of range${text === undefined ? '' : `: "${text}"`}`);
}

/** Rounds half away from zero to so many decimals of a second; a negative `precision` keeps them all. */
export function roundMicros(micros: bigint, precision: number): bigint {
  if (precision < 0) return micros;
  const unit = 10n ** BigInt(6 - precision);
  return ((micros + (micros < 0n ? -unit : unit) / 2n) / unit) * unit;
}

function readDated(text: string, type: SqlType, format: FormatSettings): Moment & { readonly days: number } {
  return reading(text, type, () => {
    const moment = readMoment(text, format, false);
    if (moment.special) return { ...moment, days: 0, time: 0, zone: timeZoneNamed('UTC') };
    if (moment.days === undefined) throw new ParseFailure('syntax');
    return { ...moment, days: moment.days };
  });
}

function checkedDate(days: number, text?: string): string {
  if (days < FIRST_DAY || days > LAST_DAY) throw outOfRange('date', text);
  return dateValue(days);
}

export const DATE: Codec = {
  parse(text, type, format) {
    const { days, special = null } = readDated(text, type, format);
    return isInfinite(special) ? special : checkedDate(days, text);
  },
  print: (value, _, format) => (isInfinite(value) ? String(value) : printDate(dateDays(value), format)),
  receive(input) {
    const days = input.int32();
    return days === DATE_INFINITY || days < -DATE_INFINITY ? dateValue(days) : checkedDate(days + POSTGRES_EPOCH_DAYS);
  },
  send(value, out) {
    if (isInfinite(value)) out.int32(value === 'infinity' ? DATE_INFINITY : -DATE_INFINITY - 1);
    else out.int32(dateDays(value) - POSTGRES_EPOCH_DAYS);
  },
};

function localSeconds(days: number, time: number): number {
  return days * SECONDS_PER_DAY + Math.floor(time / MICROS_PER_SECOND);
}

function timestampCodec(zoned: boolean): Codec {
  const checked = (micros: bigint, type: SqlType, text?: string): string => {
    const rounded = roundMicros(micros - POSTGRES_EPOCH, type.typmod) + POSTGRES_EPOCH;
    if (rounded < FIRST_TIMESTAMP || rounded >= TIMESTAMP_INFINITY) throw outOfRange('timestamp', text);
    return timestampValue(rounded, zoned);
  };
  return {
    parse(text, type, format) {
      const { days, time = 0, zone, special = null } = readDated(text, type, format);
      if (isInfinite(special)) return special;
      const offset = zoned ? (zone ?? timeZoneNamed(format.timeZone)).offsetOfLocal(localSeconds(days, time)) : 0;
      return checked(joinMicros(days, time - offset * MICROS_PER_SECOND), type, text);
    },
    print(value, _, format) {
      if (isInfinite(value)) return String(value);
      return printTimestamp(timestampMicros(value), zoned ? timeZoneNamed(format.timeZone) : undefined, format);
    },
    receive(input, type) {
      const micros = input.int64();
      const infinite = micros === TIMESTAMP_INFINITY || micros < -TIMESTAMP_INFINITY;
      return infinite ? timestampValue(micros, zoned) : checked(micros + POSTGRES_EPOCH, type);
    },
    send(value, out) {
      if (isInfinite(value)) sendInt64(out, value === 'infinity' ? TIMESTAMP_INFINITY : -TIMESTAMP_INFINITY - 1n);
      else sendInt64(out, timestampMicros(value) - POSTGRES_EPOCH);
    },
  };
}

export const TIMESTAMP = timestampCodec(false);
export const TIMESTAMPTZ = timestampCodec(true);

function checkedTime(micros: bigint, type: SqlType): number {
  if (micros < 0n || micros > MICROS_PER_DAY) throw outOfRange('time');
  return Number(roundMicros(micros, type.typmod));
}

function readTimed(text: string, type: SqlType, format: FormatSettings): Moment & { readonly time: number } {
  return reading(text, type, () => {
    const moment = readMoment(text, format, true);
    // Without a date, the offset of a zone that has several cannot be told.
    const vague = moment.zone !== undefined && moment.zone.fixedOffset === undefined && moment.days === undefined;
    if (moment.time === undefined || vague) throw new ParseFailure('syntax');
    return { ...moment, time: checkedTime(BigInt(moment.time), type) };
  });
}

export const TIME: Codec = {
  parse: (text, type, format) => timeValue(readTimed(text, type, format).time),
  print: (value) => timeValue(timeMicros(value)),
  receive: (input, type) => timeValue(checkedTime(input.int64(), type)),
  send: (value, out) => sendInt64(out, BigInt(timeMicros(value))),
};

function checkedOffset(offset: number): number {
  if (Math.abs(offset) <= MAX_OFFSET) return offset;
  throw new PgError('invalid_time_zone_displacement_value', 'time zone displacement out of range');
}

/** The binary format counts the offset west of UTC. */
export const TIMETZ: Codec = {
  parse(text, type, format) {
    const { days, time, zone = timeZoneNamed(format.timeZone) } = readTimed(text, type, format);
    const offset = zone.offsetOfLocal(localSeconds(days ?? presentIn(zone).days, time));
    return zonedTimeValue({ time, offset: checkedOffset(offset) });
  },
  print: (value) => zonedTimeValue(zonedTimeOf(value)),
  receive: (input, type) =>
    zonedTimeValue({ time: checkedTime(input.int64(), type), offset: checkedOffset(0 - input.int32()) }),
  send(value, out) {
    const { time, offset } = zonedTimeOf(value);
    sendInt64(out, BigInt(time));
    out.int32(-offset);
  },
};
