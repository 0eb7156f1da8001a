/** Rounding and comparing by a DOUBLE whose error has a known bound. Only the rows that it cannot decide get exact digits. */

import { SQL, type Sql } from '../../sql/fragment.js';
import { parseDecimal } from '../../types/decimal.js';
import { MAX_DIGITS } from '../../types/numeric-type.js';
import type { Estimate, Expr } from '../expr.js';
import { decimal, exactly, FAST_DIGITS, nearestDouble, shapeOf } from './numeric.js';
import { repeating } from './numeric-formula.js';
import { heldExactly } from './numeric-parts.js';
import { quotientOperands, shiftedDecimal, trueQuotient } from './numeric-quotient.js';

/** More than one step errs by: in a DOUBLE, in PostgreSQL's 16 digits, or in the 15 that it keeps of a float. */
const STEP_ERROR = 1e-14;
const MAX_ESTIMATE_LENGTH = 2500;
const NAN = "CAST('NaN' AS DOUBLE)";

export const sizeOf = ({ value, size }: Estimate): Sql => size ?? SQL`abs(${value})`;

/** How many times the relative error has grown by cancellation. Past a million, the bounds below would not hold. */
const growth = ({ value, size }: Estimate): Sql =>
  size ? SQL`CASE WHEN ${size} > 1e6 * abs(${value}) THEN ${NAN} ELSE ${size} / abs(${value}) END` : SQL`1`;

/** DuckDB would raise an error of its own. A NaN sends the row to the exact path, which raises PostgreSQL's. */
const ofPositive = (name: string, value: Sql): Sql =>
  SQL`CASE WHEN ${value} <= 0 THEN ${NAN} ELSE ${name}(${value}) END`;

type Rule = (a: Estimate, b: Estimate, c: Estimate) => Pick<Estimate, 'value' | 'size'>;

const added =
  (symbol: string): Rule =>
  (a, b) => ({ value: SQL`(${a.value} ${symbol} ${b.value})`, size: SQL`(${sizeOf(a)} + ${sizeOf(b)})` });

const divided = (a: Estimate, b: Estimate): ReturnType<Rule> => ({
  value: SQL`(${a.value} / ${b.value})`,
  size: (a.size ?? b.size) && SQL`(${sizeOf(a)} / abs(${b.value}) * ${growth(b)})`,
});

function logarithm(a: Estimate): Estimate {
  const value = ofPositive('ln', a.value);
  return { value, size: SQL`(abs(${value}) + ${growth(a)})`, steps: a.steps };
}

/** Of the count, the sum and the sum of squares. The last is no less than what is taken from it. */
function spread(lost: 0 | 1, isRoot: boolean): Rule {
  return (count, sum, squares) => {
    const freedom = lost ? SQL`nullif(${count.value} - 1, 0)` : count.value;
    const variance = SQL`((${squares.value} - ${sum.value} * ${sum.value} / ${count.value}) / ${freedom})`;
    const size = SQL`(${sizeOf(squares)} / ${freedom})`;
    // Where the variance is lost in its errors, the root's size grows to cover that. The root has only the variance's decimals.
    return isRoot
      ? { value: SQL`sqrt(abs(${variance}))`, size: SQL`(${size} * (0.01 + 1 / sqrt(abs(${variance}))))` }
      : { value: variance, size };
  };
}

const RULES: Readonly<Record<string, Rule>> = {
  '+': added('+'),
  '-': added('-'),
  '*': (a, b) => ({
    value: SQL`(${a.value} * ${b.value})`,
    size: (a.size ?? b.size) && SQL`(${sizeOf(a)} * ${sizeOf(b)})`,
  }),
  '/': divided,
  float: (a) => a,
  negate: (a) => ({ value: SQL`(- ${a.value})`, size: a.size }),
  abs: (a) => ({ value: SQL`abs(${a.value})`, size: a.size }),
  sqrt(a) {
    const value = SQL`CASE WHEN ${a.value} < 0 THEN ${NAN} ELSE sqrt(${a.value}) END`;
    return { value, size: a.size && SQL`(${value} * ${growth(a)})` };
  },
  var_pop: spread(0, false),
  var_samp: spread(1, false),
  stddev_pop: spread(0, true),
  stddev_samp: spread(1, true),
  ln: logarithm,
  log: (base, a) => divided(logarithm(a), logarithm(base)),
  exp: (a) => ({ value: SQL`exp(${a.value})`, size: SQL`(exp(${a.value}) * (1 + ${sizeOf(a)}))` }),
  // PostgreSQL rounds a whole power to 16 decimals, however small it is. No DOUBLE has a logarithm beyond 750.
  power: (a, b) => ({
    value: SQL`pow(${a.value}, ${b.value})`,
    size: SQL`(1 + abs(pow(${a.value}, ${b.value})) * (1 + ${sizeOf(b)}) * (750 + ${growth(a)}))`,
  }),
};

/** Of the result of an operation, unless it would be too long. */
export function estimateFrom(operation: string, operands: readonly Expr[]): Estimate | undefined {
  const rule = RULES[operation];
  const [a, b = a, c = a] = rule ? operands.map(estimateOf) : [];
  const found = rule &&
    a &&
    b &&
    c && { ...rule(a, b, c), steps: a.steps + b.steps + (operands.length > 2 ? c.steps : 0) + 1 };
  return found && found.value.text.length + sizeOf(found).text.length <= MAX_ESTIMATE_LENGTH ? found : undefined;
}

/** It repeats the value's inputs. */
export function estimateOf(value: Expr): Estimate {
  const { formula, estimate } = value.facts;
  return (
    estimate ??
    (formula && estimateFrom(formula.operation, formula.operands)) ?? { value: nearestDouble(value), steps: 1 }
  );
}

export const errorOf = (estimate: Estimate, factor = 1): Sql =>
  SQL`${sizeOf(estimate)} * ${(estimate.steps * STEP_ERROR * factor).toExponential(1)}`;

export type Rounding = 'round' | 'trunc' | 'floor' | 'ceil';

/** Past this many decimals, a DOUBLE decides too few rows. */
const MAX_ESTIMATED_PLACES = 12;

/** The value with `places` decimals, as a DECIMAL of 38 digits unless `storage` is another. */
export function roundedSql(
  rounding: Rounding,
  value: Expr,
  places: number,
  storage = decimal(MAX_DIGITS, places).storage,
): Sql {
  const byDigits = (of: Expr): Sql => {
    const shape = shapeOf(of.type);
    const ofText = (): Sql => {
      const digits = exactly(`finite ${rounding}`, of, SQL`'${places}'`);
      const wide = decimal(MAX_DIGITS, places);
      // DuckDB reads a wide DECIMAL from a text very slowly, which matters unless the rows are few.
      const held = places > MAX_ESTIMATED_PLACES ? heldExactly(digits, wide) : SQL`CAST(${digits} AS ${wide.storage})`;
      return storage === wide.storage ? held : SQL`CAST(${held} AS ${storage})`;
    };
    if (!shape) return ofText();
    if (rounding === 'round' || shape.scale <= places) return SQL`CAST(${of} AS ${storage})`;
    if (rounding === 'trunc') return SQL`CAST(trunc(${of}, ${places}) AS ${storage})`;
    return places === 0 ? SQL`CAST(${rounding}(${of}) AS ${storage})` : ofText();
  };
  const shape = shapeOf(value.type);
  const isQuick = shape && (shape.precision <= FAST_DIGITS || shape.scale <= places);
  if (isQuick || value.isConstant || places > MAX_ESTIMATED_PLACES) return byDigits(value);
  const result = (shifted: Sql): Sql =>
    SQL`CAST(${shiftedDecimal(SQL`${rounding}(${shifted})`, places)} AS ${storage})`;
  const byEstimate = (of: Expr, digits: Sql): Sql => {
    const estimate = estimateOf(of);
    const shifted = SQL`(${estimate.value} * 1e${places})`;
    // How far it is from the middle between two points at which the result changes. A NaN is greater than any number.
    const offset = SQL`abs(${shifted} - floor(${shifted}) - 0.5)`;
    const distance = rounding === 'round' ? SQL`0.5 - ${offset}` : offset;
    return SQL`CASE WHEN ${distance} + ${errorOf(estimate, 2 * 10 ** places)} >= 0.5 - 1e-15 THEN ${digits} ELSE ${result(shifted)} END`;
  };
  return repeating([value], (of) => {
    const operands = quotientOperands(of);
    if (!operands) return byEstimate(of, byDigits(of));
    // Ties are common among quotients of short numbers, and these need no digits even then.
    const { value: shifted, isExact } = trueQuotient(...operands, places);
    const slow = byEstimate(of, byDigits(of));
    return SQL`CASE WHEN NOT ${isExact} THEN ${slow} ELSE ${result(shifted)} END`;
  });
}

const isZero = ({ facts }: Expr): boolean => parseDecimal(String(facts.constant))?.unscaled === 0n;

/** `symbol` is one of the six comparisons. */
export function comparedSql(symbol: string, left: Expr, right: Expr): Sql {
  return repeating([left, right], (a, b) => {
    const byDigits = SQL`CAST(${exactly('compare', a, b)} AS INTEGER) ${symbol} 0`;
    // No quotient is rounded to zero.
    const [top, bottom] = (isZero(b) && quotientOperands(a)) || [];
    if (top && bottom)
      return SQL`CASE WHEN ${bottom} = 0 AND ${top} IS NOT NULL THEN ${byDigits} ELSE sign(${top}) * sign(${bottom}) ${symbol} 0 END`;
    const [x, y] = [estimateOf(a), estimateOf(b)];
    const gap = SQL`(${x.value} - ${y.value})`;
    // Two zeros need no digits, unless one may be too small for a DOUBLE.
    const least = [a, b].every((value) => shapeOf(value.type) || quotientOperands(value)) ? ' + 1e-300' : '';
    // A gap that is NaN or infinite comes with an error that is too.
    return SQL`CASE WHEN abs(${gap})${least} <= ${errorOf(x)} + ${errorOf(y)} THEN ${byDigits} ELSE ${gap} ${symbol} 0 END`;
  });
}
