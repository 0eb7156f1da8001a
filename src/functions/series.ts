import { SQL, type Sql } from '../sql/fragment.js';
import { asVarying, isVarying, numericHolding } from '../translate/coercion/numeric.js';
import { withInputs } from '../translate/coercion/numeric-formula.js';
import { constant, Expr, mapList } from '../translate/expr.js';
import { type Call, type Library, type Routine, setReturning } from '../translate/library.js';
import { fillTemplate } from '../translate/routines/emit.js';
import { T } from '../types/builtin.js';
import type { SqlType } from '../types/sql-type.js';
import { isUnusual } from './numeric-math.js';
import { fail } from './shorthand.js';

const NOT_FINITE = fail('invalid_parameter_value', 'start, stop and step cannot be NaN or infinity');
const ZERO_STEP = fail('invalid_parameter_value', 'step size cannot equal zero');

/** Anywhere but alone in FROM, a series is built whole in memory. */
const MAX_LISTED = 200_000_000;
const TOO_LONG = fail(
  'program_limit_exceeded',
  `a series of over ${MAX_LISTED} values must stand in FROM, with constant bounds`,
);

function bounded(start: Expr, stop: Expr, by: Expr): Sql {
  const known = ({ facts }: Expr): number => Number(facts.constant);
  if ((known(stop) - known(start)) / known(by) <= MAX_LISTED) return stop.sql;
  return fillTemplate(
    `CASE WHEN (CAST($2 AS DOUBLE) - $1) / nullif($3, 0) > ${MAX_LISTED} THEN ${TOO_LONG} ELSE $2 END`,
    [start, stop, by],
  );
}

function series({ name, storage }: SqlType, step: string, zero: string): Routine {
  const checked = (by: Expr): Sql =>
    by.isConstant && !/^0|^00:00:00$/.test(String(by.facts.constant))
      ? by.sql
      : fillTemplate(`CASE WHEN $1 = ${zero} THEN ${ZERO_STEP} ELSE $1 END`, [by]);
  return setReturning(
    `generate_series(${name}, ${name}, ${step}) ${name}`,
    (_, start, stop, by) =>
      SQL`CAST(generate_series(${start}, ${step === 'interval' ? stop : bounded(start, stop, by)}, ${checked(by)}) AS ${storage}[])`,
    {
      // As a table it streams, but takes no subquery among its arguments.
      table: (_, start, stop, by) =>
        step !== 'interval' &&
        [start, stop, by].every(({ isConstant, facts }) => isConstant || facts.parameter) &&
        Number(by.facts.constant)
          ? SQL`(SELECT CAST(generate_series AS ${storage}) FROM generate_series(${start}, ${stop}, ${by}))`
          : undefined,
    },
  );
}

function varyingSeries({ invoke, cast }: Call, bounds: readonly Expr[]): Sql {
  return withInputs(bounds, (start, stop, by) => {
    const last = cast(invoke('floor', invoke('/', invoke('-', stop, start), by)), T.int8);
    const members = mapList(SQL`range(${last} + 1)`, T.int8, (place) =>
      asVarying(invoke('+', start, invoke('*', place, by))),
    );
    return SQL`CASE WHEN ${invoke('=', by, constant(T.int4, 0))} THEN ${ZERO_STEP}
      WHEN ${SQL.join(
        [start, stop, by].map((bound) => isUnusual(bound, 'NOT isfinite')),
        ' OR ',
      )} THEN ${NOT_FINITE} ELSE ${members} END`;
  });
}

export const SERIES: Library = {
  routines: [
    series(T.int4, 'int4 = 1', '0'),
    series(T.int8, 'int8 = 1', '0'),
    series(T.timestamp, 'interval', "INTERVAL '0'"),
    series(T.timestamptz, 'interval', "INTERVAL '0'"),
    setReturning('generate_series(numeric, numeric, numeric = 1) numeric', (call, start, stop, by) => {
      const type = numericHolding([start.type, stop.type, by.type, T.int4]);
      if (isVarying(type)) return new Expr(varyingSeries(call, [start, stop, by]), type);
      const steps = 'range(CAST(floor(round(($2 - $1) / $3, 9)) AS BIGINT) + 1)';
      const sql = `CASE WHEN $3 = 0 THEN ${ZERO_STEP} ELSE list_transform(${steps}, lambda place: CAST($1 + place * $3 AS ${type.storage})) END`;
      return new Expr(fillTemplate(sql, [start, stop, by]), {
        ...type,
        padded: start.type.padded || by.type.padded,
        leastScale: 0,
      });
    }),
  ],
};
