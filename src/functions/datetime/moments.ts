/** Dates, times and timestamps: their arithmetic, their zones, and the present. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { TRANSACTION_TIME_SQL } from '../../sql/pinned-calls.js';
import { constant, type Expr } from '../../translate/expr.js';
import { type Emit, hostFunction, type Library, operator, scalar } from '../../translate/library.js';
import { fillTemplate } from '../../translate/routines/emit.js';
import { T } from '../../types/builtin.js';
import { MICROS_PER_SECOND } from '../../types/datetime/calendar.js';
import { intervalOf } from '../../types/datetime/stored.js';
import { all, fail, knownText, textExpr } from '../shorthand.js';
import { bySessionZone, preferring, utcInstant, utcReading, ZONE_CASTS } from './session-zone.js';
import { withPosixSign, zoneNamed } from './zone-names.js';

/** AT TIME ZONE, to a local time or from one. */
function atZone(toLocal: boolean): Emit {
  return (_, name, moment) => {
    const known = knownText(name);
    const zone = known === undefined ? undefined : zoneNamed(known);
    if (zone?.fixedOffset === 0)
      return preferring(moment, toLocal ? utcReading : utcInstant, (shared) => SQL`timezone('UTC', ${shared})`);
    const utc = toLocal ? SQL`timezone('UTC', ${moment})` : moment.sql;
    if (zone?.engineName && zone.fixedOffset === undefined)
      return SQL`timezone(${quoteText(zone.engineName)}, ${moment})`;
    const offset =
      zone?.fixedOffset ?? SQL`duckgres_zone_offset(${name}, coalesce(epoch_us(${moment}), 0), ${toLocal})`;
    return toLocal ? SQL`(${utc} + to_seconds(${offset}))` : SQL`timezone('UTC', ${utc} - to_seconds(${offset}))`;
  };
}

/** PostgreSQL moves by the months, then the days, then the time. In a time zone, DuckDB goes backwards in the other order. */
function shifted(sign: '+' | '-', moment: Expr, span: Expr): Sql {
  const known = knownText(span);
  if (known) {
    const { months, days, micros } = intervalOf(known);
    const byCalendar = (instant: Sql, step: string): Sql =>
      SQL`CAST(CAST(${instant} AS TIMESTAMP) ${sign} ${step} AS TIMESTAMPTZ)`;
    const inAnyZone = ({ sql }: Expr): Sql => {
      const afterMonths = months ? byCalendar(sql, `to_months(${months})`) : sql;
      const afterDays = days ? byCalendar(afterMonths, `to_days(${days})`) : afterMonths;
      return micros ? SQL`(${afterDays} ${sign} to_microseconds(${micros}))` : afterDays;
    };
    return bySessionZone(moment, (instant) => utcInstant(SQL`${utcReading(instant)} ${sign} ${span}`), inAnyZone);
  }
  const [months, days] = ['to_months(CAST(12 * year($2) + month($2) AS INTEGER))', 'to_days(CAST(day($2) AS INTEGER))'];
  return fillTemplate(`($1 ${sign} ${months} ${sign} ${days} ${sign} ($2 - ${months} - ${days}))`, [moment, span]);
}

const DIFFERENCE =
  'list_transform([epoch_us($1) - epoch_us($2)], lambda span: to_days(CAST(span // 86400000000 AS INTEGER)) + to_microseconds(span % 86400000000))[1]';
const ofFinite = (difference: string): string =>
  `CASE WHEN isinf($1) OR isinf($2) THEN ${fail('datetime_field_overflow', 'cannot subtract infinite timestamps')}
    ELSE ${difference} END`;

const MICROS = (interval: string): string =>
  `((day(${interval}) * 24 + hour(${interval})) * 60 + minute(${interval})) * 60000000 + microsecond(${interval})`;
const BIN = `CASE WHEN isinf($2) THEN $2
  WHEN month($1) <> 0 OR year($1) <> 0
    THEN ${fail('feature_not_supported', 'timestamps cannot be binned into intervals containing months or years')}
  WHEN ${MICROS('$1')} <= 0 THEN ${fail('datetime_field_overflow', 'stride must be greater than zero')}
  ELSE $2 - to_microseconds(((epoch_us($2) - epoch_us($3)) % (${MICROS('$1')}) + ${MICROS('$1')}) % (${MICROS('$1')})) END`;

/** A period with one NULL starts at its other bound, and its end is unknown. */
const endOf = (a: number, b: number): string => `CASE WHEN $${a} < $${b} THEN $${b} WHEN $${a} >= $${b} THEN $${a} END`;
const startsWithin = (a: number, b: number, c: number, d: number): string =>
  `(least($${a}, $${b}) < ${endOf(c, d)} OR (${endOf(a, b)} IS NULL AND NULL))`;
const OVERLAPS = `CASE WHEN least($1, $2) = least($3, $4) THEN (${endOf(1, 2)} = ${endOf(3, 4)}) IS NOT NULL OR NULL
  WHEN least($1, $2) > least($3, $4) THEN ${startsWithin(1, 2, 3, 4)}
  WHEN least($1, $2) < least($3, $4) THEN ${startsWithin(3, 4, 1, 2)} END`;

const MAKE_DATE = `CASE WHEN $1 = 0 THEN ${fail('datetime_field_overflow', 'date field value out of range')}
  ELSE make_date(CASE WHEN $1 < 0 THEN $1 + 1 ELSE $1 END, $2, $3) END`;
const MAKE_TIMESTAMP = `(${MAKE_DATE} + make_time($4, $5, $6))`;

function posixZone(name: Expr): Expr {
  const known = knownText(name);
  return known ? constant(T.text, withPosixSign(known)) : textExpr(SQL`duckgres_posix_zone(${name})`);
}

export const MOMENTS: Library = {
  routines: [
    ...all(operator, {
      '+(date, int4) date': '($1 + $2)',
      '+(int4, date) date': '($2 + $1)',
      '-(date, int4) date': '($1 - $2)',
      '-(date, date) int4': `CASE WHEN isinf($1) OR isinf($2)
        THEN ${fail('datetime_field_overflow', 'cannot subtract infinite dates')}
        ELSE CAST($1 - $2 AS INTEGER) END`,
      '+(date, time) timestamp': '($1 + $2)',
      '+(time, date) timestamp': '($2 + $1)',
      '+(date, timetz) timestamptz': '($1 + $2)',
      '-(time, time) interval': 'to_microseconds(epoch_us($1) - epoch_us($2))',
      '-(timestamp, timestamp) interval': ofFinite('$1 - $2'),
      '-(timestamptz, timestamptz) interval': ofFinite(DIFFERENCE),
    }),
    ...Object.entries({
      date: 'timestamp',
      timestamp: 'timestamp',
      time: 'time',
      timetz: 'timetz',
    }).flatMap(([type, result]) => [
      operator(`+(${type}, interval) ${result}`, '($1 + $2)'),
      operator(`+(interval, ${type}) ${result}`, '($2 + $1)'),
      operator(`-(${type}, interval) ${result}`, '($1 - $2)'),
    ]),
    operator('+(timestamptz, interval) timestamptz', (_, moment, span) => shifted('+', moment, span)),
    operator('+(interval, timestamptz) timestamptz', (_, span, moment) => shifted('+', moment, span)),
    operator('-(timestamptz, interval) timestamptz', (_, moment, span) => shifted('-', moment, span)),
    ...['timestamp', 'timestamptz'].map((type) => scalar(`date_bin(interval, ${type}, ${type}) ${type}`, BIN)),
    ...['timestamp', 'timestamptz', 'time'].flatMap((type) => [
      scalar(`overlaps(${type}, ${type}, ${type}, ${type}) bool`, OVERLAPS),
      scalar(`overlaps(${type}, interval, ${type}, interval) bool`, (call, a, span, b, other) =>
        call.invoke('overlaps', a, call.invoke('+', a, span), b, call.invoke('+', b, other)),
      ),
      scalar(`overlaps(${type}, interval, ${type}, ${type}) bool`, (call, a, span, b, end) =>
        call.invoke('overlaps', a, call.invoke('+', a, span), b, end),
      ),
      scalar(`overlaps(${type}, ${type}, ${type}, interval) bool`, (call, a, end, b, span) =>
        call.invoke('overlaps', a, end, b, call.invoke('+', b, span)),
      ),
    ]),
    ...['date', 'timestamp', 'timestamptz'].map((type) => scalar(`isfinite(${type}) bool`, 'isfinite($1)')),
    ...all(scalar, {
      'isfinite(interval) bool': '($1 = $1)',
      'now|transaction_timestamp|current_timestamp() timestamptz': TRANSACTION_TIME_SQL,
      'current_date() date': `CAST(${TRANSACTION_TIME_SQL} AS DATE)`,
      'localtimestamp() timestamp': `CAST(${TRANSACTION_TIME_SQL} AS TIMESTAMP)`,
      'localtime() time': `CAST(CAST(${TRANSACTION_TIME_SQL} AS TIMESTAMP) AS TIME)`,
      'current_time() timetz': `CAST(${TRANSACTION_TIME_SQL} AS TIMETZ)`,
      'timezone(text, timestamptz) timestamp': atZone(true),
      'timezone(text, timestamp) timestamptz': atZone(false),
      'timezone(text, timetz) timetz': `timezone(to_seconds(duckgres_zone_offset($1, epoch_us(${TRANSACTION_TIME_SQL}), true)), $2)`,
      'timezone(interval, timetz) timetz': 'timezone($1, $2)',
      'timezone(interval, timestamptz) timestamp': "(timezone('UTC', $2) + $1)",
      'timezone(interval, timestamp) timestamptz': "timezone('UTC', $2 - $1)",
      'make_date(year int4, month int4, day int4) date': MAKE_DATE,
      'timestamp(date, time) timestamp': '($1 + $2)',
      'timestamptz(date, time) timestamptz': (call, date, time) =>
        call.cast(call.invoke('+', date, time), T.timestamptz),
      'timestamptz(date, timetz) timestamptz': '($1 + $2)',
      'make_time(hour int4, min int4, sec float8) time': 'make_time($*)',
      'make_timestamp(year int4, month int4, mday int4, hour int4, min int4, sec float8) timestamp': MAKE_TIMESTAMP,
      'make_timestamptz(year int4, month int4, mday int4, hour int4, min int4, sec float8) timestamptz': `CAST(${MAKE_TIMESTAMP} AS ${T.timestamptz.storage})`,
      'make_timestamptz(int4, int4, int4, int4, int4, float8, text) timestamptz': (call, ...args) =>
        call.invoke('timezone', ...args.slice(6).map(posixZone), call.invoke('make_timestamp', ...args.slice(0, 6))),
      'to_timestamp(float8) timestamptz': `CASE WHEN isinf($1) THEN CAST(CAST($1 AS VARCHAR) AS TIMESTAMPTZ)
        WHEN isnan($1) THEN ${fail('datetime_field_overflow', 'timestamp cannot be NaN')} ELSE to_timestamp($1) END`,
    }),
    ...all(
      scalar,
      {
        'clock_timestamp() timestamptz': "timezone('UTC', make_timestamp(duckgres_clock(true)))",
        'timeofday() text': (call) =>
          call.invoke('to_char', call.invoke('clock_timestamp'), constant(T.text, 'Dy Mon DD HH24:MI:SS.US YYYY TZ')),
        'statement_timestamp() timestamptz': "timezone('UTC', make_timestamp(duckgres_clock(false)))",
      },
      { volatile: true },
    ),
  ],
  casts: [
    ...ZONE_CASTS,
    {
      from: 'time',
      to: 'timetz',
      emit: `CAST(CAST($1 AS VARCHAR) || strftime(CAST(CAST(${TRANSACTION_TIME_SQL} AS DATE) + $1 AS TIMESTAMPTZ), '%z') AS TIMETZ)`,
    },
  ],
  hostFunctions: [
    hostFunction({ name: 'duckgres_posix_zone', parameters: ['VARCHAR'], returns: 'VARCHAR' }, (_, name) =>
      withPosixSign(name),
    ),
    hostFunction(
      { name: 'duckgres_clock', parameters: ['BOOLEAN'], returns: 'BIGINT', volatile: true },
      (session, running) => (running ? session.clockTime : session.statementTime),
    ),
    hostFunction(
      { name: 'duckgres_zone_offset', parameters: ['VARCHAR', 'BIGINT', 'BOOLEAN'], returns: 'INTEGER' },
      (_, name, micros, isUtc) => {
        const seconds = Math.floor(Number(micros) / MICROS_PER_SECOND);
        return isUtc ? zoneNamed(name).offsetAt(seconds) : zoneNamed(name).offsetOfLocal(seconds);
      },
    ),
  ],
};
