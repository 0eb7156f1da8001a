/** EXTRACT, date_part and date_trunc. */

import { raiseSql } from '../../engine/raise.js';
import { PgError } from '../../pg/error.js';
import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { decimal } from '../../translate/coercion/numeric.js';
import { constant, Expr, stored } from '../../translate/expr.js';
import { type Call, type Emitter, type Library, scalar } from '../../translate/library.js';
import { required } from '../../translate/parse/nodes.js';
import { fillTemplate } from '../../translate/routines/emit.js';
import { T } from '../../types/builtin.js';
import { formatType } from '../../types/modifiers.js';
import type { SqlType } from '../../types/sql-type.js';
import { fail, knownText } from '../shorthand.js';
import { bySessionZone, IS_UTC, localReading, utcInstant, utcReading } from './session-zone.js';

const SPELLINGS: Readonly<Record<string, string>> = {
  microseconds: 'microsecond us usec usecs usecond useconds',
  milliseconds: 'millisecond ms msec msecs msecond mseconds',
  second: 'seconds s sec secs',
  minute: 'minutes m min mins',
  hour: 'hours h hr hrs',
  day: 'days d',
  week: 'weeks w',
  month: 'months mon mons',
  quarter: 'qtr',
  year: 'years y yr yrs',
  decade: 'decades dec decs',
  century: 'centuries c cent',
  millennium: 'millennia mil mils',
};
const OTHER_SPELLINGS: Readonly<Record<string, string>> = {
  timezone_h: 'timezone_hour',
  timezone_m: 'timezone_minute',
  j: 'julian',
  jd: 'julian',
};

const unitNamed = (text: string): string =>
  Object.keys(SPELLINGS).find((unit) => SPELLINGS[unit]?.split(' ').includes(text.toLowerCase())) ??
  (Object.hasOwn(OTHER_SPELLINGS, text.toLowerCase()) ? OTHER_SPELLINGS[text.toLowerCase()] : undefined) ??
  text.toLowerCase();

/** Templates by unit. Those that give millionths or thousandths say so, and become decimals. */
type Units = Readonly<Record<string, string | readonly [sql: string, scale: 3 | 6]>>;

const CLOCK: Units = {
  microseconds: 'microsecond($1)',
  milliseconds: ['microsecond($1)', 3],
  second: ['microsecond($1)', 6],
  minute: 'minute($1)',
  hour: 'hour($1)',
};

/** DuckDB has a year 0, where PostgreSQL has 1 BC. */
const noYearZero = (year: string): string => `CASE WHEN ${year} <= 0 THEN ${year} - 1 ELSE ${year} END`;

const CALENDAR: Units = {
  day: 'day($1)',
  week: 'week($1)',
  month: 'month($1)',
  quarter: 'quarter($1)',
  year: noYearZero('year($1)'),
  isoyear: noYearZero('isoyear($1)'),
  decade: 'CAST(floor(year($1) / 10) AS BIGINT)',
  century: 'century($1)',
  millennium: 'millennium($1)',
  dow: 'dayofweek($1)',
  isodow: 'isodow($1)',
  doy: 'dayofyear($1)',
};

const ZONE: Units = {
  timezone: "date_part('timezone', $1)",
  timezone_hour: "(date_part('timezone', $1) // 3600)",
  timezone_minute: "(date_part('timezone', $1) // 60 % 60)",
};
/** `julianDay` computes the last. */
const MOMENT: Units = { ...CLOCK, ...CALENDAR, epoch: ['epoch_us($1)', 6], julian: '' };
const TIME_MICROS = '(hour($1) * 60 + minute($1)) * 60000000 + microsecond($1)';

const FIELDS: Readonly<Record<string, Units>> = {
  date: { ...CALENDAR, epoch: 'CAST(epoch($1) AS BIGINT)', julian: '(CAST(epoch($1) AS BIGINT) // 86400 + 2440588)' },
  timestamp: MOMENT,
  timestamptz: { ...MOMENT, ...ZONE },
  time: { ...CLOCK, epoch: [TIME_MICROS, 6] },
  timetz: { ...CLOCK, ...ZONE, epoch: [`${TIME_MICROS} - date_part('timezone', $1) * 1000000`, 6] },
  interval: {
    ...CLOCK,
    day: 'day($1)',
    month: 'month($1)',
    quarter: '(month($1) // 3 + 1)',
    year: 'year($1)',
    decade: '(year($1) // 10)',
    century: '(year($1) // 100)',
    millennium: '(year($1) // 1000)',
    // DuckDB's year has 360 days, and PostgreSQL's 365.25.
    epoch: ['epoch_us($1) + year($1) * 453600000000', 6],
  },
};

function unknownUnit(unit: string, type: SqlType): PgError {
  const isKnown = Object.values(FIELDS).some((units) => unit in units);
  return new PgError(
    isKnown ? 'feature_not_supported' : 'invalid_parameter_value',
    `unit "${unit}" not ${isKnown ? 'supported' : 'recognized'} for type ${formatType({ ...type, typmod: -1 })}`,
  );
}

/** With a unit that is not known until the query runs, it chooses among all. */
function byUnit(
  units: (type: SqlType) => readonly string[],
  one: (call: Call, unit: string, value: Expr) => Expr,
): Emitter {
  return (call, unit, value) => {
    const text = knownText(unit);
    if (text !== undefined) {
      if (!units(value.type).includes(unitNamed(text))) throw unknownUnit(unitNamed(text), value.type);
      return one(call, unitNamed(text), value);
    }
    const cases = units(value.type).map(
      (name) =>
        SQL`WHEN lower(${unit}) IN (${[name, ...(SPELLINGS[name]?.split(' ') ?? [])].map(quoteText).join()})
          THEN ${stored(one(call, name, value), call.returns)}`,
    );
    return SQL`CASE ${SQL.join(cases, ' ')}
      WHEN ${unit} IS NOT NULL THEN ${raiseSql('invalid_parameter_value', SQL`'unit "' || ${unit} || '" not recognized'`)} END`;
  };
}

/** The fields that are infinite for an infinite moment. DuckDB gives NULL, as PostgreSQL does for the others. */
const GROWING = new Set(['year', 'isoyear', 'decade', 'century', 'millennium', 'epoch', 'julian']);
const INFINITE_FIELD = fail(
  'feature_not_supported',
  'a numeric cannot be infinite: use date_part() on an infinite date',
);

/** The day's number, and the part of it that has passed. */
function julianDay(call: Call, moment: Expr): Expr {
  const local = call.cast(moment, T.timestamp);
  const micros = fillTemplate(`coalesce(${TIME_MICROS}, 0)`, [local]);
  const [passed, whole] = [new Expr(micros, T.int8), constant(T.int8, 86_400_000_000n)].map((count) =>
    call.cast(count, call.returns),
  );
  return call.invoke(
    '+',
    field(call, 'julian', call.cast(local, T.date)),
    call.invoke('/', required(passed), required(whole)),
  );
}

function field(call: Call, unit: string, value: Expr): Expr {
  if (unit === 'julian' && value.type.oid !== T.date.oid) return julianDay(call, value);
  if (value.type.oid === T.timestamptz.oid && (unit in CLOCK || unit in CALENDAR))
    return field(call, unit, localReading(value));
  const entry = FIELDS[value.type.name]?.[unit] ?? '';
  const [template, scale] = typeof entry === 'string' ? [entry, 0] : entry;
  const grows = GROWING.has(unit) && /^(date|timestamp)/.test(value.type.name);
  if (call.returns.oid === T.float8.oid) {
    const finite = `(CAST(${template} AS DOUBLE) / ${10 ** scale})`;
    const infinite = 'CASE WHEN isinf($1) THEN CAST(CAST($1 AS VARCHAR) AS DOUBLE) END';
    return new Expr(fillTemplate(grows ? `coalesce(${finite}, ${infinite})` : finite, [value]), T.float8);
  }
  const sql = fillTemplate(grows ? `coalesce(${template}, CASE WHEN isinf($1) THEN ${INFINITE_FIELD} END)` : template, [
    value,
  ]);
  if (scale === 0) return new Expr(SQL`CAST(${sql} AS DECIMAL(18,0))`, decimal(18, 0));
  return new Expr(
    SQL`(CAST(${sql} AS DECIMAL(19,0)) * ${10 ** -scale === 0.001 ? '0.001' : '0.000001'})`,
    decimal(20 + scale, scale),
  );
}

const SMALL_TO_LARGE = Object.keys(SPELLINGS);

function truncatedInterval(unit: string): string {
  const years = { year: 1, decade: 10, century: 100, millennium: 1000 }[unit];
  if (years) return `to_years(CAST(year($1) // ${years} * ${years} AS INTEGER))`;
  return `date_trunc('${unit}', $1)`;
}

/** DuckDB's own takes the first of the two hours that a change of the clocks repeats for the second. */
const HOUR_START = `CASE WHEN ${IS_UTC} THEN date_trunc('hour', $1)
  ELSE coalesce(make_timestamptz(epoch_us($1) - minute($1) * 60000000 - microsecond($1)), $1) END`;

/** PostgreSQL's centuries and millennia start in a year that ends in 1. */
function truncated(_: Call, unit: string, value: Expr): Expr {
  const { type } = value;
  if (unit === 'hour' && type.oid === T.timestamptz.oid)
    return new Expr(fillTemplate(HOUR_START, [value]), T.timestamptz);
  const [span, first] = { decade: [10, 0], century: [100, 1], millennium: [1000, 1] }[unit] ?? [];
  const year = `CAST(floor((year(CAST($1 AS TIMESTAMP)) - ${first}) / ${span}) AS BIGINT) * ${span} + ${first}`;
  const moment = span ? `coalesce(make_date(${year}, 1, 1), $1)` : `date_trunc('${unit}', $1)`;
  return new Expr(
    fillTemplate(type.oid === T.interval.oid ? truncatedInterval(unit) : `CAST(${moment} AS ${type.storage})`, [value]),
    { ...type, typmod: -1 },
  );
}

function truncatedQuickly(call: Call, unit: string, value: Expr): Expr {
  if (value.type.oid !== T.timestamptz.oid || call.isInWhere) return truncated(call, unit, value);
  const inUtc = (instant: Expr): Sql => utcInstant(truncated(call, unit, new Expr(utcReading(instant), T.timestamp)));
  return new Expr(
    bySessionZone(value, inUtc, (instant) => truncated(call, unit, instant).sql),
    T.timestamptz,
  );
}

/** Within a day the offset stays as it is, which keeps apart the two hours that a change of the clocks repeats. */
function truncatedInZone(zone: Expr): typeof truncated {
  return (call, unit, moment) => {
    const local = call.invoke('timezone', zone, moment);
    const start = truncated(call, unit, local);
    if (!(unit in CLOCK)) return call.invoke('timezone', zone, start);
    const template =
      'CASE WHEN $2 IS NOT NULL THEN coalesce(make_timestamptz(epoch_us($1) - epoch_us($2) + epoch_us($3)), $1) END';
    return new Expr(fillTemplate(template, [moment, local, start]), T.timestamptz);
  };
}

const extract = byUnit(({ name }) => Object.keys(FIELDS[name] ?? {}), field);
const truncate = byUnit(
  ({ name }) => SMALL_TO_LARGE.filter((unit) => unit !== 'week' || name !== 'interval'),
  truncatedQuickly,
);

export const FIELD_FUNCTIONS: Library = {
  routines: [
    ...Object.keys(FIELDS).map((type) => scalar(`extract(text, ${type}) numeric`, extract)),
    ...Object.keys(FIELDS)
      .filter((type) => type !== 'date')
      .map((type) => scalar(`date_part(text, ${type}) float8`, extract)),
    scalar('date_part(text, date) float8', (call, unit, date) =>
      call.invoke('date_part', unit, call.cast(date, T.timestamp)),
    ),
    ...['timestamp', 'timestamptz', 'interval'].map((type) => scalar(`date_trunc(text, ${type}) ${type}`, truncate)),
    scalar('date_trunc(text, timestamptz, text) timestamptz', (call, unit, moment, zone) =>
      byUnit(() => SMALL_TO_LARGE, truncatedInZone(zone))(call, unit, moment),
    ),
  ],
};
