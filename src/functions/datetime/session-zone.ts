/** DuckDB reckons with time zones through ICU, at ten times the cost of plain arithmetic. UTC needs none of that. */

import { SQL, type Sql } from '../../sql/fragment.js';
import { evaluatedOnce } from '../../translate/evaluate-once.js';
import { Expr, sharing } from '../../translate/expr.js';
import type { Call, Cast } from '../../translate/library.js';
import { T } from '../../types/builtin.js';

/** DuckDB settles this as it plans a query, so a view follows its reader's zone. */
export const IS_UTC = "current_setting('TimeZone') = 'UTC'";

/** Both give NULL for infinity. */
export const utcReading = (instant: Expr | Sql): Sql => SQL`make_timestamp(epoch_us(${instant}))`;
export const utcInstant = (reading: Expr | Sql): Sql => SQL`make_timestamptz(epoch_us(${reading}))`;

type Formula = (value: Expr) => Sql;

/** `quick` where it gives a value, and else `general`. What reads no column is computed only once, and needs no shortcut. */
export function preferring(value: Expr, quick: Formula, general: Formula): Sql {
  const isVariable = value.facts.simple && !value.isConstant && !value.facts.parameter;
  if (!isVariable && !value.sql.tokens().some(({ kind }) => kind === 'column')) return general(value);
  const either: Formula = (shared) => SQL`coalesce(${quick(shared)}, ${general(shared)})`;
  // A short value is repeated, since an index may hold no lambda.
  return value.sql.has('lambda') ? evaluatedOnce(value, either) : sharing([value], either);
}

/** `inUtc` serves a session in UTC, unless it gives NULL. */
export function bySessionZone(value: Expr, inUtc: Formula, inAnyZone: Formula): Sql {
  return preferring(value, (shared) => SQL`CASE WHEN ${IS_UTC} THEN ${inUtc(shared)} END`, inAnyZone);
}

/** A timestamptz as the session's wall clock shows it. */
export function localReading(instant: Expr): Expr {
  const sql = bySessionZone(instant, utcReading, (shared) => SQL`CAST(${shared} AS TIMESTAMP)`);
  return new Expr(sql, T.timestamp, { volatile: instant.facts.volatile });
}

/** The instant at which the session's wall clock shows a timestamp. */
export const instantOf = (reading: Expr): Sql =>
  bySessionZone(reading, utcInstant, (shared) => SQL`CAST(${shared} AS TIMESTAMPTZ)`);

function zoneCast(from: 'date' | 'timestamp' | 'timestamptz', to: typeof from, inUtc: Formula): Cast {
  const plain: Formula = (value) => SQL`CAST(${value} AS ${T[to].storage})`;
  const emit = (call: Call, value: Expr): Expr => {
    const sql = value.type.storage === T[from].storage ? bySessionZone(value, inUtc, plain) : plain(value);
    return call.cast(new Expr(sql, T[to], { volatile: value.facts.volatile }), call.returns);
  };
  return { from, to, emit };
}

export const ZONE_CASTS: readonly Cast[] = [
  zoneCast('date', 'timestamptz', utcInstant),
  zoneCast('timestamp', 'timestamptz', utcInstant),
  zoneCast('timestamptz', 'timestamp', utcReading),
  zoneCast('timestamptz', 'date', (instant) => SQL`CAST(${utcReading(instant)} AS DATE)`),
];
