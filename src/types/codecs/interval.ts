import { fieldsIn, type IntervalField, intervalModifier } from '../datetime/interval-fields.js';
import { printInterval } from '../datetime/print-interval.js';
import { readInterval } from '../datetime/read-interval.js';
import { type Interval, intervalOf, intervalValue } from '../datetime/stored.js';
import type { SqlType } from '../sql-type.js';
import { type Codec, sendInt64 } from './contract.js';
import { outOfRange, reading, roundMicros } from './datetime.js';

/** Drops what is smaller than the last declared field. */
const TRUNCATIONS: Readonly<Record<IntervalField, (interval: Interval) => Interval>> = {
  year: ({ months }) => ({ months: months - (months % 12), days: 0, micros: 0n }),
  month: ({ months }) => ({ months, days: 0, micros: 0n }),
  day: (interval) => ({ ...interval, micros: 0n }),
  hour: (interval) => ({ ...interval, micros: interval.micros - (interval.micros % 3_600_000_000n) }),
  minute: (interval) => ({ ...interval, micros: interval.micros - (interval.micros % 60_000_000n) }),
  second: (interval) => interval,
};

function fitted(interval: Interval, { typmod }: SqlType): string {
  const { fields, precision = -1 } = intervalModifier(typmod);
  const { months, days, micros: exact } = TRUNCATIONS[fieldsIn(fields).at(-1) ?? 'second'](interval);
  const micros = roundMicros(exact, precision);
  // DuckDB cannot read the most negative 64-bit number back.
  if ((months | 0) !== months || (days | 0) !== days || micros >= 2n ** 63n || micros <= -(2n ** 63n)) {
    throw outOfRange('interval');
  }
  return intervalValue({ months, days, micros });
}

export const INTERVAL: Codec = {
  parse(text, type, format) {
    const fields = fieldsIn(intervalModifier(type.typmod).fields);
    const interval = reading(text, type, () => readInterval(text, fields, format));
    return fitted(interval, type);
  },
  print: (value, _, format) => printInterval(intervalOf(value), format),
  receive: (input, type) => fitted({ micros: input.int64(), days: input.int32(), months: input.int32() }, type),
  send(value, out) {
    const { months, days, micros } = intervalOf(value);
    sendInt64(out, micros);
    out.int32(days).int32(months);
  },
};
