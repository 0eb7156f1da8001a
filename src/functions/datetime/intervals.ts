import type { VectorFunction } from '../../engine/host-function.js';
import { PgError } from '../../pg/error.js';
import { type Emit, hostFunction, type Library, operator, scalar } from '../../translate/library.js';
import { fillTemplate } from '../../translate/routines/emit.js';
import { T } from '../../types/builtin.js';
import { civilFromDays, daysInMonth, MICROS_PER_DAY, splitMicros } from '../../types/datetime/calendar.js';
import { type Interval, intervalOf, intervalValue, timestampMicros } from '../../types/datetime/stored.js';
import { roundToEven } from '../../types/datetime/tokens.js';
import { noValidRows } from '../../types/vector/text-builder.js';
import { valueReader } from '../../types/vector/values.js';
import { isValid, markValid, TWO_TO_32, type Vector, viewOf, WIDTHS } from '../../types/vector/vector.js';
import { all } from '../shorthand.js';

const DAY = BigInt(MICROS_PER_DAY);
const DAYS_PER_MONTH = 30;

const outOfRange = (): PgError => new PgError('datetime_field_overflow', 'interval out of range');

const toMicroPrecision = (value: number): number => roundToEven(value * 1e6) / 1e6;

const fractionOf = (value: number): number => value - Math.trunc(value);

/** An interval whose microseconds are a float, as they are in PostgreSQL's products. That spares making BigInts. */
type Scaled = Readonly<Record<keyof Interval, number>>;

/** What is left of a month spills into days, and of a day into time. */
function scaled(interval: Scaled, factor: number, divides: boolean): Scaled {
  if (divides && factor === 0) throw new PgError('division_by_zero', 'division by zero');
  const by = (part: number): number => (divides ? part / factor : part * factor);
  const months = by(interval.months);
  const days = by(interval.days);
  const monthDays = toMicroPrecision(fractionOf(months) * DAYS_PER_MONTH);
  const seconds = toMicroPrecision((fractionOf(days) + fractionOf(monthDays)) * 86_400);
  const wholeDays = Math.trunc(seconds / 86_400);
  const time = by(interval.micros) + (seconds - wholeDays * 86_400) * 1e6;
  if (!(Math.abs(months) < 2 ** 31 && Math.abs(days) < 2 ** 31 && Math.abs(time) < 2 ** 63)) throw outOfRange();
  return {
    months: Math.trunc(months),
    days: Math.trunc(days) + Math.trunc(monthDays) + wholeDays,
    micros: roundToEven(time),
  };
}

function justifyHours({ months, days, micros }: Interval): Interval {
  const total = BigInt(days) * DAY + micros;
  return { months, days: Number(total / DAY), micros: total % DAY };
}

function justifyDays({ months, days, micros }: Interval): Interval {
  const total = months * DAYS_PER_MONTH + days;
  return { months: Math.trunc(total / DAYS_PER_MONTH), days: total % DAYS_PER_MONTH, micros };
}

const JUSTIFIERS: Readonly<Record<string, (interval: Interval) => Interval>> = {
  hours: justifyHours,
  days: justifyDays,
  interval: ({ months, days, micros }) =>
    justifyDays(justifyHours({ months: 0, days: months * DAYS_PER_MONTH + days, micros })),
};

/** Field by field, borrowing days from the earlier moment's month. */
function age(later: bigint, earlier: bigint): Interval {
  if (later < earlier) {
    const { months, days, micros } = age(earlier, later);
    return { months: 0 - months, days: 0 - days, micros: -micros };
  }
  const [a, b] = [splitMicros(later), splitMicros(earlier)];
  const [to, from] = [civilFromDays(a.days), civilFromDays(b.days)];
  const borrowed = a.time < b.time ? 1 : 0;
  let [months, days] = [(to.year - from.year) * 12 + to.month - from.month, to.day - from.day - borrowed];
  for (; days < 0; months--) days += daysInMonth(from.year, from.month);
  return { months, days, micros: BigInt(a.time - b.time + borrowed * MICROS_PER_DAY) };
}

function writeInterval(to: DataView, at: number, { months, days, micros }: Interval | Scaled): void {
  if (months !== (months | 0) || days !== (days | 0)) throw outOfRange();
  to.setInt32(at, months, true);
  to.setInt32(at + 4, days, true);
  if (typeof micros === 'bigint') to.setBigInt64(at + 8, micros, true);
  else {
    to.setUint32(at + 8, micros, true);
    to.setInt32(at + 12, Math.floor(micros / TWO_TO_32), true);
  }
}

/** Its arguments are `*`, `/` or what to justify, then an INTERVAL and a DOUBLE. */
function changedIntervals([named, intervals, factors]: readonly Vector[], rowCount: number): Vector {
  const validity = noValidRows(rowCount);
  const data = new Uint8Array(WIDTHS.interval * rowCount);
  if (named && intervals?.kind === 'fixed' && factors?.kind === 'fixed') {
    const operation = String(valueReader(named)(0));
    const [from, by, to, justify] = [viewOf(intervals.data), viewOf(factors.data), viewOf(data), JUSTIFIERS[operation]];
    const divides = operation === '/';
    for (let row = 0, at = 0; row < rowCount; row++, at += WIDTHS.interval) {
      if (!isValid(intervals.validity, row) || !isValid(factors.validity, row)) continue;
      const months = from.getInt32(at, true);
      const days = from.getInt32(at + 4, true);
      if (justify) writeInterval(to, at, justify({ months, days, micros: from.getBigInt64(at + 8, true) }));
      else {
        const micros = from.getInt32(at + 12, true) * TWO_TO_32 + from.getUint32(at + 8, true);
        writeInterval(to, at, scaled({ months, days, micros }, by.getFloat64(8 * row, true), divides));
      }
      markValid(validity, row);
    }
  }
  return { kind: 'fixed', type: T.interval, layout: 'interval', data, validity };
}

export const INTERVAL_CHANGES: VectorFunction = {
  name: 'duckgres_interval',
  argumentCount: 3,
  returns: 'INTERVAL',
  callVector: changedIntervals,
};

const changed = (operation: string, interval: string, factor = '1'): string =>
  `duckgres_interval('${operation}', CAST(${interval} AS INTERVAL), CAST(${factor} AS DOUBLE))`;

/** DuckDB's own gives NULL for infinity. */
const AGE = 'coalesce(age($1, $2), CAST(duckgres_age(CAST($1 AS VARCHAR), CAST($2 AS VARCHAR)) AS INTERVAL))';
const ageOf: Emit = (call, ...moments) =>
  fillTemplate(
    AGE,
    moments.map((moment) => call.cast(moment, T.timestamp)),
  );

/** A whole factor needs no spilling, and is by far the commonest. */
const times = (interval: string, factor: string): string =>
  `CASE WHEN ${factor} = trunc(${factor}) AND abs(${factor}) < 2e9 THEN ${interval} * CAST(${factor} AS BIGINT)
    ELSE ${changed('*', interval, factor)} END`;

export const INTERVALS: Library = {
  routines: [
    ...all(operator, {
      '+(interval, interval) interval': '($1 + $2)',
      '-(interval, interval) interval': '($1 - $2)',
      '-(interval) interval': '(- $1)',
      '*(interval, float8) interval': times('$1', '$2'),
      '*(float8, interval) interval': times('$2', '$1'),
      '/(interval, float8) interval': changed('/', '$1', '$2'),
    }),
    ...Object.keys(JUSTIFIERS).map((what) => scalar(`justify_${what}(interval) interval`, changed(what, '$1'))),
    ...['timestamp', 'timestamptz'].flatMap((type) => [
      scalar(`age(${type}, ${type}) interval`, ageOf),
      scalar(`age(${type}) interval`, (call, moment) =>
        call.invoke('age', call.cast(call.invoke('current_date'), moment.type), moment),
      ),
    ]),
    scalar(
      'make_interval(years int4 = 0, months int4 = 0, weeks int4 = 0, days int4 = 0, hours int4 = 0, mins int4 = 0, secs float8 = 0) interval',
      '(to_months(12 * $1 + $2) + to_days(7 * $3 + $4) + to_hours($5) + to_minutes($6) + to_microseconds(CAST($7 * 1e6 AS BIGINT)))',
    ),
  ],
  hostFunctions: [
    // Only stored SQL calls the next two.
    hostFunction(
      { name: 'duckgres_scale_interval', parameters: ['VARCHAR', 'DOUBLE', 'BOOLEAN'], returns: 'VARCHAR' },
      (_, text, factor, divides) => {
        const interval = intervalOf(text);
        const result = scaled({ ...interval, micros: Number(interval.micros) }, factor, divides);
        return intervalValue({ ...result, micros: BigInt(result.micros) });
      },
    ),
    hostFunction(
      { name: 'duckgres_justify', parameters: ['VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
      (_, what, interval) => intervalValue((JUSTIFIERS[what] ?? justifyHours)(intervalOf(interval))),
    ),
    hostFunction({ name: 'duckgres_age', parameters: ['VARCHAR', 'VARCHAR'], returns: 'VARCHAR' }, (_, a, b) => {
      if (`${a}${b}`.includes('infinity')) throw new PgError('datetime_field_overflow', 'timestamp out of range');
      return intervalValue(age(timestampMicros(a), timestampMicros(b)));
    }),
  ],
};
