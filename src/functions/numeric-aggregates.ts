/** Sums, averages, extremes and variances of integers and numerics, with PostgreSQL's very digits. */

import { SQL, type Sql } from '../sql/fragment.js';
import {
  binding,
  decimal,
  exactly,
  fromExact,
  isVarying,
  keySql,
  leastScaleOf,
  numericText,
  shapeOf,
  withScale,
} from '../translate/coercion/numeric.js';
import { inputsOf, wholeOf } from '../translate/coercion/numeric-formula.js';
import { hasQuickParts, partsOf, totalOfParts, totalOfTexts } from '../translate/coercion/numeric-parts.js';
import { quickSortKey, quotient } from '../translate/coercion/numeric-quotient.js';
import { Expr, stored } from '../translate/expr.js';
import { onDigits } from '../translate/expressions/numeric-operators.js';
import type { Call, Emit } from '../translate/library.js';
import { T } from '../types/builtin.js';
import { MAX_DIGITS } from '../types/numeric-type.js';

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
    if (!hasQuickParts(value)) return fromExact(totalOfTexts(value, call.aggregate), []);
    const parts = partsOf(value);
    return fromExact(
      totalOfParts((name) => call.aggregate(name === 'scale' ? 'max' : 'sum', SQL`(${parts}).${name}`)),
      [],
    );
  }
  const type = decimal(MAX_DIGITS, shape.scale, leastScaleOf(value.type));
  const total = new Expr(
    call.aggregate('sum', value),
    value.type.storage.startsWith('DECIMAL') ? type : { ...type, storage: 'HUGEINT' },
  );
  const { scale } = value.facts;
  // The product leaves out the scale of a NULL.
  return scale ? withScale(total, call.aggregate('max', SQL`${scale.sql} + 0 * sign(${value})`), scale.most) : total;
}

export function average(call: Call, value: Expr): Expr {
  const count = new Expr(call.aggregate('count', value), T.int8);
  if (!value.facts.volatile) return quotient(sum(call, value), count);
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

/** A wide value is split into billions, units and decimals, whose products with each other all have room. */
function squares(call: Call, value: Expr): Sql {
  const shape = shapeOf(value.type);
  if (!shape || shape.scale > MAX_SPLIT_SCALE || call.distinct) return totalOfList(call, value, 'squares');
  const total = (a: Sql | Expr, b: Sql | Expr, scale: number): Sql =>
    numericText(new Expr(call.aggregate('sum', SQL`${a} * ${b}`), decimal(MAX_DIGITS, scale)));
  const wide = stored(value, decimal(MAX_DIGITS, shape.scale));
  if (shape.precision <= MAX_SQUARED_DIGITS) return total(wide, wide, 2 * shape.scale);
  const unit = '1000000000';
  const high = SQL`CAST(CAST(CAST(${value} AS DOUBLE) / ${unit} AS BIGINT) AS DECIMAL(38,0))`;
  const low = SQL`(${wide} - ${high} * ${unit})`;
  const middle = SQL`CAST(CAST(CAST(${low} AS DOUBLE) AS BIGINT) AS DECIMAL(38,0))`;
  const rest = SQL`(${low} - ${middle})`;
  const pieces: readonly (readonly [piece: Sql, power: number, scale: number])[] = [
    [high, 9, 0],
    [middle, 0, 0],
    ...(shape.scale > 0 ? [[rest, 0, shape.scale] as const] : []),
  ];
  const terms = pieces.flatMap(([a, powerA, scaleA], first) =>
    pieces.slice(first).flatMap(([b, powerB, scaleB]) => {
      const term = SQL`${total(a, b, scaleA + scaleB)} || 'e${powerA + powerB}'`;
      return a === b ? [term] : [term, term];
    }),
  );
  return SQL`duckgres_numeric_total([${SQL.join(terms)}], 'sum', -1)`;
}

export function spread(name: string): Emit {
  return (call, value) => {
    const of = (count: Sql | string, total: Sql, squared: Sql): Sql =>
      SQL`duckgres_numeric_spread('${name}', ${count}, ${total}, ${squared})`;
    if (!value.facts.volatile)
      return fromExact(of(call.aggregate('count', value), numericText(sum(call, value)), squares(call, value)), []);
    const total = (kind: string): Sql => SQL`duckgres_numeric_total((drawn).values, '${kind}', -1)`;
    const values = call.aggregate('list', numericText(value));
    return fromExact(
      binding('drawn', { values }, of('list_count((drawn).values)', total('sum'), total('squares'))),
      [],
    );
  };
}

/** A DOUBLE tells numbers apart that have no more digits than this. */
const FLOAT_DIGITS = 15;

/** The extreme of the short numbers is found by their DOUBLEs, and then meets the long ones by its key. */
function extremeByDigits(call: Call, name: string, value: Expr): Expr {
  const keyed = SQL`${keySql(SQL`(number).text`)} || ' ' || (number).text`;
  const ofKeyed = (sql: Sql): Expr => fromExact(SQL`split_part(${sql}, ' ', 2)`, []);
  const text = numericText(value);
  if (value.facts.volatile) return ofKeyed(call.aggregate(name, binding('number', { text }, keyed)));
  const isShort = `strlen((number).text) <= ${FLOAT_DIGITS}`;
  const fields = SQL`{text: (number).text, near: CASE WHEN ${isShort} THEN CAST((number).text AS DOUBLE) END,
    keyed: CASE WHEN NOT ${isShort} THEN ${keyed} END}`;
  const row = binding('number', { text }, fields);
  const short = binding(
    'number',
    { text: call.aggregate(`arg_${name}`, SQL`(${row}).text`, SQL`(${row}).near`) },
    keyed,
  );
  return ofKeyed(SQL`${name === 'max' ? 'greatest' : 'least'}(${short}, ${call.aggregate(name, SQL`(${row}).keyed`)})`);
}

/** The least or greatest of numerics whose digits or scale are known apart from their value. */
export function extremeNumeric(call: Call, name: string, value: Expr): Expr {
  const key = isVarying(value.type) ? quickSortKey(value) : value.sql;
  if (!key) return extremeByDigits(call, name, value);
  const { inputs, rebuild } = inputsOf(value);
  if (inputs.length === 0) return picked(value, (input) => call.aggregate(name, input));
  const row = call.aggregate(
    `arg_${name}`,
    SQL`{${SQL.join(inputs.map((input, index) => SQL`v${index}: ${input}`))}}`,
    key,
  );
  return rebuild(inputs.map((_, index) => SQL`(${row}).v${index}`));
}

/** The value of another row, which `pick` must choose in the same way each time. It keeps its trailing zeros. */
export function picked(value: Expr, pick: (input: Sql) => Sql): Expr {
  const { inputs, rebuild } = wholeOf(value);
  return rebuild(inputs.map(pick));
}
