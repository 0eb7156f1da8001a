import { PgError } from '../pg/error.js';
import { finite } from '../translate/expressions/arithmetic.js';
import { type Emit, type Library, operator, scalar } from '../translate/library.js';
import { fillTemplate } from '../translate/routines/emit.js';
import { T } from '../types/builtin.js';
import { BUCKET_ERROR, NUMERIC_MATH } from './numeric-math.js';
import { all, fail } from './shorthand.js';

const POWER_ERROR = (message: string): string => fail('invalid_argument_for_power_function', message);
const POWER = `CASE WHEN $1 = 0 AND $2 < 0 THEN ${POWER_ERROR('zero raised to a negative power is undefined')}
  WHEN $1 < 0 AND $2 <> floor($2)
    THEN ${POWER_ERROR('a negative number raised to a non-integer power yields a complex result')}
  ELSE pow($1, $2) END`;
const floatPower: Emit = (_, a, b) => finite(fillTemplate(POWER, [a, b]), [a, b]);
const OUT_OF_RANGE = fail('numeric_value_out_of_range', 'input is out of range');
const withinOne = (name: string): string =>
  `CASE WHEN abs($1) > 1 AND NOT isnan($1) THEN ${OUT_OF_RANGE} ELSE ${name} END`;

const BUCKET = `CASE WHEN $1 IS NULL OR $2 IS NULL OR $3 IS NULL OR $4 IS NULL THEN NULL
  WHEN $4 <= 0 OR $2 = $3 OR isnan($1) OR NOT isfinite($2) OR NOT isfinite($3) THEN ${BUCKET_ERROR}
  WHEN ($1 - $2) * sign($3 - $2) < 0 THEN 0
  WHEN ($1 - $3) * sign($3 - $2) >= 0 THEN $4 + 1
  ELSE CAST(floor(($1 - $2) * $4 / ($3 - $2)) AS INTEGER) + 1 END`;

const BUCKET_AMONG = `CASE WHEN $1 IS NULL THEN NULL
  WHEN list_count($2) < len($2) THEN ${fail('null_value_not_allowed', 'thresholds array must not contain NULLs')}
  ELSE CAST(len(list_filter($2, lambda bound: bound <= $1)) AS INTEGER) END`;

/** Below this, the result is less than the least float. */
const EXP = `CASE WHEN $1 < -745.1332191019411 AND isfinite($1)
  THEN ${fail('numeric_value_out_of_range', 'value out of range: underflow')} ELSE exp($1) END`;

/** Whole degrees often have exact results, which a detour through radians misses. */
const inDegrees = (sql: string): string =>
  `CASE WHEN abs(2 * ${sql} - round(2 * ${sql})) < 1e-15 * greatest(10, abs(${sql})) THEN round(2 * ${sql}) / 2 + 0 ELSE ${sql} END`;

/** At its poles, which lie `pole` degrees from a multiple of 180, a quotient of sine and cosine is infinite. */
const withPoles = (pole: number, numerator: string, sql: string): string =>
  `CASE WHEN abs($1 % 180) = ${pole} THEN ${numerator}(radians($1 % 360)) * CAST('Infinity' AS DOUBLE) ELSE ${inDegrees(sql)} END`;

const SAME_IN_DUCKDB =
  'cbrt sqrt ln log10 sin cos tan cot atan sinh cosh tanh asinh degrees radians ceil floor trunc'.split(' ');

export const MATH: Library = {
  routines: [
    ...['int2', 'int4', 'int8', 'float4', 'float8'].flatMap((type) => [
      scalar(`abs(${type}) ${type}`, 'abs($1)'),
      operator(`@(${type}) ${type}`, 'abs($1)'),
    ]),
    ...['int2', 'int4', 'int8', 'numeric'].map((type) =>
      scalar(`mod(${type}, ${type}) ${type}`, (call, a, b) => call.invoke('%', a, b)),
    ),
    ...[T.int4, T.int8].flatMap(({ name, storage }) =>
      ['gcd', 'lcm'].map((what) => scalar(`${what}(${name}, ${name}) ${name}`, `CAST(${what}($*) AS ${storage})`)),
    ),
    ...SAME_IN_DUCKDB.map((name) => scalar(`${name}(float8) float8`, `${name}($1)`)),
    ...['sin', 'cos'].map((name) => scalar(`${name}d(float8) float8`, inDegrees(`${name}(radians($1 % 360))`))),
    ...['asin', 'acos', 'atan'].map((name) =>
      scalar(
        `${name}d(float8) float8`,
        inDegrees(`degrees(${name === 'atan' ? 'atan($1)' : withinOne(`${name}($1)`)})`),
      ),
    ),
    ...all(operator, {
      '^(float8, float8) float8': floatPower,
      '|/(float8) float8': 'sqrt($1)',
      '||/(float8) float8': 'cbrt($1)',
    }),
    ...all(scalar, {
      'pi() float8': 'pi()',
      'ceiling(float8) float8': 'ceil($1)',
      'round(float8) float8': 'CASE WHEN abs($1 - trunc($1)) = 0.5 THEN 2 * round($1 / 2) ELSE round($1) END',
      'sign(float8) float8': 'CAST(sign($1) AS DOUBLE)',
      'exp(float8) float8': (_, value) => finite(fillTemplate(EXP, [value]), [value]),
      'log(float8) float8': 'log10($1)',
      'power|pow(float8, float8) float8': floatPower,
      'asin(float8) float8': withinOne('asin($1)'),
      'acos(float8) float8': withinOne('acos($1)'),
      'acosh(float8) float8': `CASE WHEN $1 < 1 THEN ${OUT_OF_RANGE} ELSE acosh($1) END`,
      'atanh(float8) float8': withinOne('atanh($1)'),
      'atan2(float8, float8) float8': 'atan2($*)',
      'atan2d(float8, float8) float8': inDegrees('degrees(atan2($1, $2))'),
      'tand(float8) float8': withPoles(90, 'sin', 'tan(radians($1 % 360))'),
      'cotd(float8) float8': withPoles(0, 'cos', '(1 / tan(radians($1 % 360)))'),
      'width_bucket(float8, float8, float8, int4) int4': BUCKET,
      'width_bucket(anycompatible, anycompatiblearray) int4': (_, value, bounds) => {
        if ((bounds.type.dimensions ?? 1) > 1)
          throw new PgError('array_subscript_error', 'thresholds must be one-dimensional array');
        return fillTemplate(BUCKET_AMONG, [value, bounds]);
      },
    }),
    ...NUMERIC_MATH,
    scalar('random() float8', 'random()', { volatile: true }),
    scalar('setseed(float8) void', "coalesce(CAST(setseed($1) AS VARCHAR), '')", { volatile: true }),
  ],
};
