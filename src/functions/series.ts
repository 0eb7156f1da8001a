import { SQL, type Sql } from '../sql/fragment.js';
import {
  asVarying,
  isVarying,
  leastScaleOf,
  numericHolding,
  shapeOf,
  withScale,
} from '../translate/coercion/numeric.js';
import { withInputs } from '../translate/coercion/numeric-formula.js';
import { constant, Expr, mapList, sharing } from '../translate/expr.js';
import { type Call, type Emit, type Library, type Routine, setReturning } from '../translate/library.js';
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

/** The quotient is cut towards zero, so a stop that lies the wrong way is a case of its own. */
function lastPlace({ invoke, cast }: Call, start: Expr, stop: Expr, by: Expr): Sql {
  const isBackwards = SQL`CASE WHEN ${invoke('>', by, constant(T.int4, 0))}
    THEN ${invoke('<', stop, start)} ELSE ${invoke('>', stop, start)} END`;
  return SQL`CASE WHEN ${isBackwards} THEN -1 ELSE ${cast(invoke('div', invoke('-', stop, start), by), T.int8)} END`;
}

function varyingSeries(call: Call, bounds: readonly Expr[]): Sql {
  const { invoke } = call;
  return withInputs(bounds, (start, stop, by) => {
    const members = mapList(SQL`range(${lastPlace(call, start, stop, by)} + 1)`, T.int8, (place) =>
      asVarying(invoke('+', start, invoke('*', place, by))),
    );
    return SQL`CASE WHEN ${invoke('=', by, constant(T.int4, 0))} THEN ${ZERO_STEP}
      WHEN ${SQL.join(
        [start, stop, by].map((bound) => isUnusual(bound, 'NOT isfinite')),
        ' OR ',
      )} THEN ${NOT_FINITE} ELSE ${members} END`;
  });
}

const numericSeries: Emit = (call, start, stop, by) => {
  const type = numericHolding([start.type, stop.type, by.type, T.int4]);
  if (isVarying(type)) return new Expr(varyingSeries(call, [start, stop, by]), type);
  const sql = sharing(
    [start, stop, by],
    (first, last, step) => SQL`CASE WHEN ${step} = 0 THEN ${ZERO_STEP} ELSE list_transform(
      range(${lastPlace(call, first, last, step)} + 1), lambda place: CAST(${first} + place * ${step} AS ${type.storage})) END`,
  );
  const shown = Math.max(leastScaleOf(start.type), leastScaleOf(by.type));
  return new Expr(sql, { ...type, padded: shown < (shapeOf(type)?.scale ?? 0), leastScale: shown });
};

/** The first member shows only the decimals of the start. */
function numericMember(value: Expr, start: Expr): Expr {
  const [first, others] = [leastScaleOf(start.type), leastScaleOf(value.type)];
  if (!start.isConstant || first >= others) return value;
  const trimmed = value.as({ ...value.type, padded: true, leastScale: first });
  return withScale(trimmed, SQL`CASE WHEN ${value} = ${start} THEN ${first} ELSE ${others} END`, others);
}

export const SERIES: Library = {
  routines: [
    series(T.int4, 'int4 = 1', '0'),
    series(T.int8, 'int8 = 1', '0'),
    series(T.timestamp, 'interval', "INTERVAL '0'"),
    series(T.timestamptz, 'interval', "INTERVAL '0'"),
    setReturning('generate_series(numeric, numeric, numeric = 1) numeric', numericSeries, { member: numericMember }),
  ],
};
