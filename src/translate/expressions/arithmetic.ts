/** The arithmetic and bit operators on numbers. */

import { raiseSql } from '../../engine/raise.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { Expr, sharing } from '../expr.js';
import { type Emit, operator, type Routine } from '../library.js';
import { guardedDivision, onNumerics, withSign } from './numeric-operators.js';

const INTEGERS = [T.int2, T.int4, T.int8];
const FLOATS = [T.float4, T.float8];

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
  operator('-(numeric) numeric', (_, value) => withSign('negate', value)),
  operator('+(numeric) numeric', (_, value) => value),
];
