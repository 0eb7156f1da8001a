import { PgError } from '../../pg/error.js';
import { type Emit, hostFunction, type Library, operator, scalar } from '../../translate/library.js';
import { fillTemplate } from '../../translate/routines/emit.js';
import { T } from '../../types/builtin.js';
import { civilFromDays, daysInMonth, MICROS_PER_DAY, splitMicros } from '../../types/datetime/calendar.js';
import { type Interval, intervalOf, intervalValue, timestampMicros } from '../../types/datetime/stored.js';
import { roundToEven } from '../../types/datetime/tokens.js';
import { all } from '../shorthand.js';

const DAY = BigInt(MICROS_PER_DAY);
const DAYS_PER_MONTH = 30;

const toMicroPrecision = (value: number): number => roundToEven(value * 1e6) / 1e6;

/** What is left of a month spills into days, and of a day into time. */
function scaled({ months, days, micros }: Interval, by: (part: number) => number): Interval {
  const monthDays = toMicroPrecision((by(months) % 1) * DAYS_PER_MONTH);
  const seconds = toMicroPrecision(((by(days) % 1) + (monthDays % 1)) * 86_400);
  const time = by(Number(micros)) + (seconds % 86_400) * 1e6;
  if (![by(months), by(days)].every((part) => Math.abs(part) < 2 ** 31) || !(Math.abs(time) < 2 ** 63))
    throw new PgError('datetime_field_overflow', 'interval out of range');
  return {
    months: Math.trunc(by(months)),
    days: Math.trunc(by(days)) + Math.trunc(monthDays) + Math.trunc(seconds / 86_400),
    micros: BigInt(roundToEven(time)),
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

const scaledByHost = (interval: string, factor: string, divides: boolean): string =>
  `CAST(duckgres_scale_interval(CAST(${interval} AS VARCHAR), ${factor}, ${divides}) AS INTERVAL)`;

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
    ELSE ${scaledByHost(interval, factor, false)} END`;

export const INTERVALS: Library = {
  routines: [
    ...all(operator, {
      '+(interval, interval) interval': '($1 + $2)',
      '-(interval, interval) interval': '($1 - $2)',
      '-(interval) interval': '(- $1)',
      '*(interval, float8) interval': times('$1', '$2'),
      '*(float8, interval) interval': times('$2', '$1'),
      '/(interval, float8) interval': scaledByHost('$1', '$2', true),
    }),
    ...Object.keys(JUSTIFIERS).map((what) =>
      scalar(
        `justify_${what}(interval) interval`,
        `CAST(duckgres_justify('${what}', CAST($1 AS VARCHAR)) AS INTERVAL)`,
      ),
    ),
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
    hostFunction(
      { name: 'duckgres_scale_interval', parameters: ['VARCHAR', 'DOUBLE', 'BOOLEAN'], returns: 'VARCHAR' },
      (_, interval, factor, divides) => {
        if (divides && factor === 0) throw new PgError('division_by_zero', 'division by zero');
        return intervalValue(scaled(intervalOf(interval), (part) => (divides ? part / factor : part * factor)));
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
