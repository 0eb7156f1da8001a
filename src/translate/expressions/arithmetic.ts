/** The arithmetic and bit operators on numbers. */

import { raiseSql } from '../../engine/raise.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { MAX_DIGITS } from '../../types/numeric-type.js';
import { approximate, decimal, exactly, exactOf, leastScaleOf, shapeOf } from '../coercion/numeric.js';
import { Expr, sharing, stored } from '../expr.js';
import { type Emit, operator, type Routine } from '../library.js';

const INTEGERS = [T.int2, T.int4, T.int8];
const FLOATS = [T.float4, T.float8];

/** DuckDB computes in 64 bits up to here, several times faster than beyond. */
const FAST_DIGITS = 18;
/** A 64-bit result must have room for this many digits before its point, or it is widened. */
const MIN_WHOLE_DIGITS = 12;

/** The most decimals that are worth moving ahead of the point in a DOUBLE. */
const MAX_SHIFT = 15;

/** `body` divides, where DuckDB would give NULL or infinity for a zero. */
export function guardedDivision(a: Expr, b: Expr, body: (a: Expr, b: Expr) => Sql): Sql {
  if (b.isConstant && Number(b.facts.constant ?? 1) !== 0) return body(a, b);
  const failure = raiseSql('division_by_zero', "'division by zero'");
  return sharing(
    [a, b],
    (top, bottom) => SQL`CASE WHEN ${bottom} = 0 AND ${top} IS NOT NULL THEN ${failure} ELSE ${body(top, bottom)} END`,
  );
}

const dividing =
  (symbol: string): Emit =>
  (_, a, b) =>
    guardedDivision(a, b, (top, bottom) => SQL`(${top} ${symbol} ${bottom})`);

/** DuckDB gives an infinity where PostgreSQL reports an overflow. */
export function finite(result: Sql, operands: readonly Expr[]): Sql {
  const overflow = raiseSql('numeric_value_out_of_range', "'value out of range: overflow'");
  return sharing(
    [new Expr(result, T.float8), ...operands],
    (value, ...inputs) =>
      SQL`CASE WHEN isinf(${value}) AND ${SQL.join(
        inputs.map((input) => SQL`isfinite(${input})`),
        ' AND ',
      )} THEN ${overflow} ELSE ${value} END`,
  );
}

const asDouble = (value: Expr): Expr => new Expr(stored(value, T.float8).sql, T.float8, value.facts);

export function onNumerics(symbol: string, a: Expr, b: Expr): Expr {
  const [left, right] = [shapeOf(a.type), shapeOf(b.type)];
  const apply = (x: Expr, y: Expr): Sql =>
    symbol === '/' || symbol === '%'
      ? guardedDivision(x, y, (p, q) => SQL`(${p} ${symbol} ${q})`)
      : SQL`(${x} ${symbol} ${y})`;
  const scale =
    left && right ? (symbol === '*' ? left.scale + right.scale : Math.max(left.scale, right.scale)) : MAX_DIGITS;
  if (left && right && symbol === '/' && scale <= MAX_SHIFT) {
    // Whole numbers are exact in a DOUBLE, so that equal quotients, such as 0.3 / 0.1 and 3 / 1, come out equal.
    const whole = (value: Expr): Expr =>
      scale === 0 ? asDouble(value) : new Expr(SQL`round(${asDouble(value)} * 1e${scale})`, T.float8, value.facts);
    return approximate(apply(whole(a), whole(b)), exactly(symbol, a, b), [a, b]);
  }
  if (!left || !right || symbol === '/' || scale > MAX_DIGITS - MIN_WHOLE_DIGITS) {
    return approximate(apply(asDouble(a), asDouble(b)), exactly(symbol, a, b), [a, b]);
  }
  const [wholeA, wholeB] = [left.precision - left.scale, right.precision - right.scale];
  const precision = scale + (symbol === '*' ? wholeA + wholeB : Math.max(wholeA, wholeB) + 1);
  const [leastA, leastB] = [leastScaleOf(a.type), leastScaleOf(b.type)];
  const least = symbol === '*' ? leastA + leastB : Math.max(leastA, leastB);
  const narrow = precision > FAST_DIGITS && Math.max(left.precision, right.precision) <= FAST_DIGITS;
  if (!narrow) {
    const huge = [a, b].every(({ type }) => !type.storage.startsWith('DECIMAL'));
    const [x, y] = [a, b].map((value) =>
      value.type.storage.startsWith('DECIMAL') || huge ? value : stored(value, decimal(MAX_DIGITS, 0)),
    );
    return new Expr(
      apply(x ?? a, y ?? b),
      huge ? { ...decimal(MAX_DIGITS, 0), storage: 'HUGEINT' } : decimal(precision, scale, least),
    );
  }
  if (FAST_DIGITS - scale >= MIN_WHOLE_DIGITS && !(a.isConstant && b.isConstant))
    return new Expr(apply(a, b), decimal(FAST_DIGITS, scale, least));
  return new Expr(apply(stored(a, decimal(FAST_DIGITS + 1, left.scale)), b), decimal(precision, scale, least));
}

function negated(value: Expr): Expr {
  const type = { ...value.type, typmod: -1 };
  return new Expr(SQL`(- ${value})`, type, { exact: exactOf(value) && exactly('-', SQL`'0'`, value) });
}

function shift(bits: number, storage: string): string {
  const [half, whole] = [2n ** BigInt(bits - 1), 2n ** BigInt(bits)];
  const count = `($2 & ${Math.max(bits, 32) - 1})`;
  return `CAST(((CAST($1 AS HUGEINT) * (CAST(1 AS HUGEINT) << ${count}) + ${half}) & ${whole - 1n}) - ${half} AS ${storage})`;
}

/** Mixed operands have operators of their own, which decide what an untyped operand becomes. */
function mixed(types: readonly (typeof T.int4)[], symbols: Readonly<Record<string, Emit>>): Routine[] {
  return types.flatMap((left, i) =>
    types.flatMap((right, k) => {
      const result = i > k ? left : right;
      return Object.entries(symbols).map(([symbol, emit]) =>
        operator(`${symbol}(${left.name}, ${right.name}) ${result.name}`, (call, a, b) => {
          const [x, y] = [call.cast(a, result), call.cast(b, result)];
          return typeof emit === 'string' ? SQL`(${x} ${emit} ${y})` : emit(call, x, y);
        }),
      );
    }),
  );
}

export const ARITHMETIC: readonly Routine[] = [
  ...mixed(INTEGERS, { '+': '+', '-': '-', '*': '*', '/': dividing('//') }),
  ...mixed(FLOATS, {
    '+': '+',
    '-': '-',
    '*': (_, a, b) => (a.isConstant && b.isConstant ? finite(SQL`(${a} * ${b})`, [a, b]) : SQL`(${a} * ${b})`),
    '/': dividing('/'),
  }),
  ...INTEGERS.flatMap(({ name, storage }, index) => [
    operator(`%(${name}, ${name}) ${name}`, dividing('%')),
    operator(`&(${name}, ${name}) ${name}`, '($1 & $2)'),
    operator(`|(${name}, ${name}) ${name}`, '($1 | $2)'),
    operator(`#(${name}, ${name}) ${name}`, 'xor($1, $2)'),
    operator(`~(${name}) ${name}`, '(~ $1)'),
    operator(`<<(${name}, int4) ${name}`, shift(16 << index, storage)),
    operator(`>>(${name}, int4) ${name}`, `CAST($1 >> ($2 & ${index === 2 ? 63 : 31}) AS ${storage})`),
  ]),
  ...[...INTEGERS, ...FLOATS].flatMap(({ name }) => [
    operator(`-(${name}) ${name}`, '(- $1)'),
    operator(`+(${name}) ${name}`, '$1'),
  ]),
  ...['+', '-', '*', '/', '%'].map((symbol) =>
    operator(`${symbol}(numeric, numeric) numeric`, (_, a, b) => onNumerics(symbol, a, b)),
  ),
  operator('-(numeric) numeric', (_, value) => negated(value)),
  operator('+(numeric) numeric', (_, value) => value),
];
