/** The few functions of the types that are mostly just stored: money, geometry, `hstore` and `ltree`. */

import { SQL } from '../sql/fragment.js';
import { Expr } from '../translate/expr.js';
import { aggregate, type Emitter, hostFunction, type Library, operator, scalar } from '../translate/library.js';
import { builtinNamed, T } from '../types/builtin.js';
import { type Figure, isNear, readFigure } from '../types/codecs/geometry.js';
import { hstoreText, type Pair, readPairs } from '../types/codecs/hstore.js';
import { withModifiers } from '../types/modifiers.js';
import { all, fail } from './shorthand.js';

const AMOUNT = withModifiers(T.numeric, [19, 2]);
const MAX_AMOUNT = '92233720368547758.07';
const MIN_AMOUNT = '-92233720368547758.08';

/** Money has the range of a bigint of cents. */
const asMoney = (amount: string): string =>
  `CASE WHEN ${amount} NOT BETWEEN ${MIN_AMOUNT} AND ${MAX_AMOUNT}
    THEN ${fail('numeric_value_out_of_range', 'money out of range')} ELSE CAST(${amount} AS ${T.money.storage}) END`;

const cents = (money: string): string => `CAST(${money} * 100 AS HUGEINT)`;
const fromCents = (count: string): string => asMoney(`(CAST(${count} AS DECIMAL(36,0)) * 0.01)`);
const divisor = `CASE WHEN $2 = 0 THEN ${fail('division_by_zero', 'division by zero')} ELSE $2 END`;
const scaled = (money: string, operation: string): string =>
  fromCents(`CAST(CAST(${cents(money)} AS DOUBLE) ${operation} AS BIGINT)`);

const roundedToCents: Emitter = (call, amount) => {
  const rounded = call.fit(amount, withModifiers(T.numeric, [38, 2]), 'explicit');
  return call.invoke('+', new Expr(SQL`0.00`, T.money, { simple: true }), rounded.as(T.money));
};

function areaOf({ numbers: [right = 0, top = 0, left = 0, bottom = 0] }: Figure): number {
  return (right - left) * (top - bottom);
}

const haveSameNumbers = (a: Figure, b: Figure): boolean =>
  a.numbers.every((number, index) => isNear(number, b.numbers[index] ?? 0) || Object.is(number, b.numbers[index]));

function areProportional(a: Figure, b: Figure): boolean {
  if ([...a.numbers, ...b.numbers].some(Number.isNaN)) return a.numbers.every((n, k) => Object.is(n, b.numbers[k]));
  const first = b.numbers.findIndex((factor) => !isNear(factor, 0));
  const ratio = first < 0 ? 1 : (a.numbers[first] ?? 0) / (b.numbers[first] ?? 1);
  return a.numbers.every((factor, index) => isNear(factor, ratio * (b.numbers[index] ?? 0)));
}

/** What `=` means for each figure that has it, and `~=` for a point. */
const SAME: Readonly<Record<string, (a: Figure, b: Figure) => boolean>> = {
  point: haveSameNumbers,
  lseg: haveSameNumbers,
  line: areProportional,
  box: (a, b) => isNear(areaOf(a), areaOf(b)),
  path: (a, b) => a.numbers.length === b.numbers.length,
  circle: ({ numbers: [, , a = 0] }, { numbers: [, , b = 0] }) => isNear(a * a * Math.PI, b * b * Math.PI),
};

const same = (name: string): string => `duckgres_same_figure('${name}', $1, $2)`;

const valueUnder = (pairs: readonly Pair[], key: string): string | null | undefined =>
  pairs.find(([own]) => own === key)?.[1];

const HSTORE_OPERATIONS: Readonly<Record<string, (pairs: Pair[], other: string) => string | boolean | null>> = {
  value: (pairs, key) => valueUnder(pairs, key) ?? null,
  has: (pairs, key) => valueUnder(pairs, key) !== undefined,
  contains: (pairs, other) => readPairs(other).every(([key, value]) => valueUnder(pairs, key) === value),
  concatenate: (pairs, other) => hstoreText([...readPairs(other), ...pairs]),
};

const hstoreTest = (name: string, operands: string): string =>
  `CAST(duckgres_hstore('${name}', ${operands}) AS BOOLEAN)`;
const isAncestor = (a: string, b: string): string =>
  `starts_with(${b} || '.', ${a} || CASE ${a} WHEN '' THEN '' ELSE '.' END)`;

export const CARRIED: Library = {
  routines: [
    ...all(operator, {
      '+(money, money) money': asMoney('(CAST($1 AS DECIMAL(38,2)) + $2)'),
      '-(money, money) money': asMoney('(CAST($1 AS DECIMAL(38,2)) - $2)'),
      '*(money, float8) money': scaled('$1', '* $2'),
      '*(float8, money) money': scaled('$2', '* $1'),
      '/(money, float8) money': scaled('$1', `/ ${divisor}`),
      '/(money, money) float8': `(CAST(${cents('$1')} AS DOUBLE) / CAST(${cents(divisor)} AS DOUBLE))`,
      '~=(point, point) bool': same('point'),
      '->(hstore, text) text': "duckgres_hstore('value', $1, $2)",
      '||(hstore, hstore) hstore': "duckgres_hstore('concatenate', $1, $2)",
      '?(hstore, text) bool': hstoreTest('has', '$1, $2'),
      '@>(hstore, hstore) bool': hstoreTest('contains', '$1, $2'),
      '<@(hstore, hstore) bool': hstoreTest('contains', '$2, $1'),
      '@>(ltree, ltree) bool': isAncestor('$1', '$2'),
      '<@(ltree, ltree) bool': isAncestor('$2', '$1'),
    }),
    ...['int2', 'int4', 'int8'].flatMap((integer) =>
      all(operator, {
        [`*(money, ${integer}) money`]: fromCents(`${cents('$1')} * $2`),
        [`*(${integer}, money) money`]: fromCents(`${cents('$2')} * $1`),
        [`/(money, ${integer}) money`]: fromCents(`${cents('$1')} // ${divisor}`),
      }),
    ),
    ...['lseg', 'line', 'box', 'path', 'circle'].map((name) => operator(`=(${name}, ${name}) bool`, same(name))),
    ...['point', 'lseg', 'circle'].map((name) => operator(`<>(${name}, ${name}) bool`, `(NOT ${same(name)})`)),
    aggregate('sum(money) money', (call, value) => SQL`CAST(${call.aggregate('sum', value)} AS ${T.money.storage})`),
    scalar(
      'point(float8, float8) point',
      (call, x, y) => SQL`('(' || ${call.text(x)} || ',' || ${call.text(y)} || ')')`,
    ),
    scalar('nlevel(ltree) int4', "CAST(CASE $1 WHEN '' THEN 0 ELSE len(string_split($1, '.')) END AS INTEGER)"),
  ],
  casts: [
    {
      from: 'money',
      to: 'numeric',
      emit: (call, money) => call.cast(money.as({ ...AMOUNT, typmod: -1 }), call.returns),
    },
    ...['int4', 'int8', 'numeric'].map((from) => ({ from, to: 'money', emit: roundedToCents })),
    { from: 'macaddr', to: 'macaddr8', emit: "(left($1, 9) || 'ff:fe' || right($1, 9))" },
    // The cast keeps the declaration, which output may drop.
    { from: 'xml', to: 'text', emit: '$1' },
  ],
  hostFunctions: [
    hostFunction(
      { name: 'duckgres_same_figure', parameters: ['VARCHAR', 'VARCHAR', 'VARCHAR'], returns: 'BOOLEAN' },
      (_, name, a, b) => {
        const type = builtinNamed(name) ?? T.point;
        return SAME[type.name]?.(readFigure(a, type), readFigure(b, type)) ?? null;
      },
    ),
    hostFunction(
      { name: 'duckgres_hstore', parameters: ['VARCHAR', 'VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
      (_, name, held, other) => HSTORE_OPERATIONS[name]?.(readPairs(held), other)?.toString() ?? null,
    ),
  ],
};
