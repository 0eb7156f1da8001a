/** Sums, averages, extremes and variances of integers and numerics, with PostgreSQL's very digits. */

import { SQL, type Sql } from '../sql/fragment.js';
import {
  binding,
  decimal,
  exactly,
  FAST_DIGITS,
  fromExact,
  inForm,
  isVarying,
  leastScaleOf,
  numericText,
  operandSql,
  scaleUnlessNull,
  shapeOf,
  withScale,
} from '../translate/coercion/numeric.js';
import { computed, inputsOf, wholeOf } from '../translate/coercion/numeric-formula.js';
import { Part, totalOfParts } from '../translate/coercion/numeric-parts.js';
import { withoutFactor } from '../translate/coercion/numeric-quotient.js';
import { constant, Expr, stored } from '../translate/expr.js';
import { onDigits } from '../translate/expressions/numeric-operators.js';
import type { Call, Emit } from '../translate/library.js';
import { T } from '../types/builtin.js';
import { MAX_DIGITS, numericTypeOf } from '../types/numeric-type.js';

/** Adds in the server, from a list of all the values. */
const totalOfList = (call: Call, value: Expr, kind: 'sum' | 'squares'): Sql =>
  SQL`duckgres_numeric_total(${call.aggregate('list', numericText(value))}, '${call.distinct ? 'distinct ' : ''}${kind}', -1)`;

export function sum(call: Call, value: Expr): Expr {
  const shape = shapeOf(value.type);
  if (!shape) {
    const { operation, operands = [] } = value.facts.formula ?? {};
    const factor =
      operation === '*' && !call.distinct && operands.find((operand) => inputsOf(operand).inputs.length === 0);
    const other = factor && operands.find((operand) => operand !== factor);
    if (factor && other) return onDigits('*', sum(call, other), factor);
    if (call.distinct || value.facts.volatile) return fromExact(totalOfList(call, value, 'sum'), []);
    return fromExact(totalOfParts(value, call.aggregate), []);
  }
  const type = decimal(MAX_DIGITS, shape.scale, leastScaleOf(value.type));
  const total = new Expr(
    call.aggregate('sum', value),
    value.type.storage.startsWith('DECIMAL') ? type : { ...type, storage: 'HUGEINT' },
  );
  const { scale, groupScale } = value.facts;
  if (!scale) return total;
  // A window's argument may be a key of GROUP BY, whose parts are not at hand.
  const most =
    groupScale && !call.isWindow ? groupScale(call.aggregate) : call.aggregate('max', scaleUnlessNull(value));
  return withScale(total, most, scale.most);
}

/** The parts are there for the sum anyway, and a key would have to be made. */
const countOf = (call: Call, value: Expr): Expr =>
  new Expr(call.aggregate('count', shapeOf(value.type) || call.distinct ? value : new Part(value, 'scale')), T.int8);

export function average(call: Call, value: Expr): Expr {
  if (!value.facts.volatile) return onDigits('/', sum(call, value), countOf(call, value));
  // The sum and the count must see the same values.
  const list = call.aggregate('list', numericText(value));
  const size = `CAST(${call.distinct ? 'list_unique' : 'list_count'}((drawn).values) AS VARCHAR)`;
  return fromExact(
    binding(
      'drawn',
      { values: list },
      exactly('/', SQL`duckgres_numeric_total((drawn).values, 'sum', -1)`, SQL.of(size)),
    ),
    [],
  );
}

/** Up to here, 38 digits hold the sum of a hundred million squares. */
const MAX_SQUARED_DIGITS = 15;
const MAX_SPLIT_SCALE = 14;
/** A bigint's quotient and remainder by this are the longest numbers whose products are bigints. */
const BIGINT_ROOT = 3_037_000_500n;

/** A wide value is split into billions, units and decimals, whose products with each other all have room. */
function squares(call: Call, value: Expr): Expr {
  const shape = shapeOf(value.type);
  if (call.distinct) return fromExact(totalOfList(call, value, 'squares'), []);
  if (!shape || shape.scale > MAX_SPLIT_SCALE) return sum(call, onDigits('*', value, value));
  const total = (a: Sql | Expr, b: Sql | Expr, scale: number): Expr =>
    new Expr(call.aggregate('sum', SQL`${a} * ${b}`), decimal(MAX_DIGITS, scale));
  if (/^(SMALLINT|INTEGER)$/.test(value.type.storage)) return total(stored(value, T.int8), stored(value, T.int8), 0);
  if (value.type.storage === 'BIGINT') {
    const [high, low] = [SQL`(${value} // ${BIGINT_ROOT})`, SQL`(${value} % ${BIGINT_ROOT})`];
    const times = (sum: Expr, factor: bigint): Expr =>
      onDigits('*', sum, constant(numericTypeOf(String(factor)), String(factor)));
    const upper = onDigits(
      '+',
      times(total(high, high, 0), BIGINT_ROOT ** 2n),
      times(total(high, low, 0), 2n * BIGINT_ROOT),
    );
    return onDigits('+', upper, total(low, low, 0));
  }
  if (2 * shape.precision <= FAST_DIGITS) return total(value, value, 2 * shape.scale);
  const wide = stored(value, decimal(MAX_DIGITS, shape.scale));
  if (shape.precision <= MAX_SQUARED_DIGITS) return total(wide, wide, 2 * shape.scale);
  // The usual values need no splitting, and DuckDB skips the NULLs that stand for them.
  const limit = 10n ** BigInt(MAX_SQUARED_DIGITS - shape.scale);
  const isShort = SQL`${value} < ${limit} AND ${value} > -${limit}`;
  const [short, long] = [isShort, SQL`NOT (${isShort})`].map(
    (test) => SQL`CAST(CASE WHEN ${test} THEN ${value} END AS ${wide.type.storage})`,
  );
  const unit = '1000000000';
  const high = SQL`CAST(CAST(CAST(${long} AS DOUBLE) / ${unit} AS BIGINT) AS DECIMAL(38,0))`;
  const low = SQL`(${long} - ${high} * ${unit})`;
  const middle = SQL`CAST(CAST(CAST(${low} AS DOUBLE) AS BIGINT) AS DECIMAL(38,0))`;
  const rest = SQL`(${low} - ${middle})`;
  const pieces: readonly (readonly [piece: Sql, power: number, scale: number])[] = [
    [high, 9, 0],
    [middle, 0, 0],
    ...(shape.scale > 0 ? [[rest, 0, shape.scale] as const] : []),
  ];
  const terms = pieces.flatMap(([a, powerA, scaleA], first) =>
    pieces.slice(first).flatMap(([b, powerB, scaleB]) => {
      const term = SQL`${numericText(total(a, b, scaleA + scaleB))} || 'e${powerA + powerB}'`;
      return a === b ? [term] : [term, term];
    }),
  );
  const ofShort = numericText(total(SQL.of(short), SQL.of(short), 2 * shape.scale));
  return fromExact(SQL`duckgres_numeric_total([${ofShort}, ${SQL.join(terms)}], 'sum', -1)`, []);
}

export function spread(name: string): Emit {
  return (call, value) => {
    const of = (...sums: (Sql | string)[]): Sql => SQL`duckgres_numeric_spread('${name}', ${SQL.join(sums)})`;
    if (!value.facts.volatile) {
      const digits = (count: Expr, ...sums: Expr[]): Sql => of(count.sql, ...sums.map(operandSql));
      return computed(name, [countOf(call, value), sum(call, value), squares(call, value)], digits);
    }
    const total = (kind: string): Sql => SQL`duckgres_numeric_total((drawn).values, '${kind}', -1)`;
    const values = call.aggregate('list', numericText(value));
    return fromExact(
      binding('drawn', { values }, of('list_count((drawn).values)', total('sum'), total('squares'))),
      [],
    );
  };
}

/** Finds the extreme by its key. A volatile value is drawn once, for its key and its digits. */
function extremeByKey(call: Call, name: string, value: Expr): Expr {
  const text = numericText(value);
  if (!value.facts.volatile) return fromExact(call.aggregate(`arg_${name}`, text, inForm('key', SQL`(${text})`)), []);
  const keyed = binding('number', { text }, SQL`${inForm('key', SQL`(number).text`)} || ' ' || (number).text`);
  return fromExact(SQL`split_part(${call.aggregate(name, keyed)}, ' ', 2)`, []);
}

/** The least or greatest of numerics whose digits or scale are known apart from their value. */
export function extremeNumeric(call: Call, name: string, value: Expr): Expr {
  const { volatile, formula, carrying } = value.facts;
  if (isVarying(value.type) && (volatile || !(formula ?? carrying))) return extremeByKey(call, name, value);
  const { inputs, rebuild } = carrying?.() ?? inputsOf(value);
  if (inputs.length === 0) return picked(value, (input) => call.aggregate(name, input));
  const row = call.aggregate(
    `arg_${name}`,
    SQL`{${SQL.join(inputs.map((input, index) => SQL`v${index}: ${input}`))}}`,
    withoutFactor(value),
  );
  return rebuild(inputs.map((_, index) => SQL`(${row}).v${index}`));
}

/** The value of another row, which `pick` must choose in the same way each time. It keeps its trailing zeros. */
export function picked(value: Expr, pick: (input: Sql) => Sql): Expr {
  const { inputs, rebuild } = wholeOf(value);
  return rebuild(inputs.map((input) => pick(input)));
}
