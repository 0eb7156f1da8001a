/** A numeric that is one of several keeps the decimals of the one that it is. */

import { SQL, type Sql } from '../../sql/fragment.js';
import type { SqlType } from '../../types/sql-type.js';
import { type Estimate, Expr, type ExprFacts, type GroupScale } from '../expr.js';
import { isUnknown } from './casts.js';
import {
  asVarying,
  fromExact,
  isNumeric,
  isVarying,
  leastScaleOf,
  mostShownScale,
  numericText,
  scaleUnlessNull,
  shownScale,
  VARYING,
  withScale,
} from './numeric.js';
import { estimateOf, sizeOf } from './numeric-estimate.js';
import { inputsOf, isCheap } from './numeric-formula.js';
import { asDigits } from './spelled.js';

/** The conditions are repeated for each fact, so a nest of choices would grow exponentially. */
const MAX_CHOICE_LENGTH = 1500;

function estimateOfChoice(options: readonly Expr[], write: (options: readonly Sql[]) => Sql): Estimate | undefined {
  const estimates = options.map(estimateOf);
  const value = write(estimates.map((estimate) => estimate.value));
  if (value.text.length > MAX_CHOICE_LENGTH || value.has('SELECT')) return undefined;
  const size = estimates.some((estimate) => estimate.size) ? write(estimates.map(sizeOf)) : undefined;
  return { value, size, steps: Math.max(...estimates.map(({ steps }) => steps)) };
}

/** The values as they were before they took their common type, unless they had none. */
const typed = (options: readonly Expr[], values: readonly Expr[]): Expr[] =>
  options.map((option, index) => (isUnknown(option.type) ? (values[index] ?? option) : option));

const isGiven = ({ facts }: Expr): boolean => facts.constant !== null;

/** Whether `type` alone would show one of them, or a sum or product of it, with too few zeros. */
function losesZeros(type: SqlType, options: readonly Expr[]): boolean {
  if (!isNumeric(type) || type.storage === 'DOUBLE' || options.some(({ facts }) => facts.volatile)) return false;
  const loses = (option: Expr): boolean =>
    option.facts.exact !== undefined || leastScaleOf(option.type) > leastScaleOf(type);
  return isVarying(type) || options.filter(isGiven).some(loses);
}

const mostOf = (options: readonly Expr[]): number =>
  options.reduce((most, option) => Math.max(most, mostShownScale(option)), 0);

/** With more options, the columns of their inputs cost more than their digits. */
const MAX_CARRIED_OPTIONS = 4;

/** `CASE WHEN b <> 0 THEN a / b ELSE 0 END` goes from query to query as its operands, so only the rows that are left get digits. */
function carryingChoice(
  options: readonly Expr[],
  write: (options: readonly Sql[]) => Sql,
  skipsNulls: boolean,
): ExprFacts['carrying'] {
  const given = options.filter(isGiven);
  const hasFormula = given.some(({ facts }) => facts.formula);
  if (!hasFormula || given.length > MAX_CARRIED_OPTIONS || (given.length > 1 && !given.every(isCheap)))
    return undefined;
  return () => {
    const placeOf = (option: Expr): Sql => {
      const place = given.indexOf(option);
      if (place < 0) return SQL`NULL`;
      return skipsNulls && given.length > 1
        ? SQL`CASE WHEN ${estimateOf(option).value} IS NOT NULL THEN ${place} END`
        : SQL.of(place);
    };
    const chosen = write(options.map(placeOf));
    const parts = given.map(inputsOf);
    // What a condition guards against must not be evaluated.
    const guarded = parts.flatMap(({ inputs }, place) =>
      inputs.map((input) => (input.isColumn ? input : SQL`CASE WHEN ${chosen} = ${place} THEN ${input} END`)),
    );
    return {
      inputs: [chosen, ...guarded],
      rebuild([place, ...columns]) {
        const rebuilt = parts.map(({ inputs, rebuild }) => rebuild(columns.splice(0, inputs.length)));
        const values = rebuilt.map(asVarying);
        const byPlace = (standIns: readonly Sql[]): Sql =>
          SQL`CASE ${place} ${SQL.join(
            standIns.map((standIn, index) => SQL`WHEN ${index} THEN ${standIn}`),
            ' ',
          )} END`;
        return new Expr(byPlace(values.map(({ sql }) => sql)), VARYING, choiceFacts(VARYING, rebuilt, values, byPlace));
      },
    };
  };
}

/** For a choice among `options`, which became `values` of `type`. `write` chooses in the same way among stand-ins for them. */
export function choiceFacts(
  type: SqlType,
  options: readonly Expr[],
  values: readonly Expr[],
  write: (options: readonly Sql[]) => Sql,
  skipsNulls = false,
): ExprFacts {
  const all = typed(options, values);
  if (!losesZeros(type, all)) return {};
  const exact = write(all.map(numericText));
  if (isVarying(type))
    return {
      exact,
      estimate: estimateOfChoice(all, write),
      choosing: (of) => write(all.map(of)),
      carrying: carryingChoice(all, write, skipsNulls),
    };
  const chosen = (scaleOf: (option: Expr) => Sql): Sql =>
    write(all.map((option) => (isGiven(option) ? scaleOf(option) : SQL`NULL`)));
  const groupScale: GroupScale = (aggregate) => aggregate('max', chosen(scaleUnlessNull));
  const sql = chosen(skipsNulls ? scaleUnlessNull : shownScale);
  return { exact, scale: { sql, most: mostOf(all) }, groupScale };
}

/** `value` is `option` in a common type. It keeps the decimals that it had. */
export function withZerosOf(option: Expr, value: Expr): Expr {
  if (value === option || isVarying(value.type) || !losesZeros(value.type, typed([option], [value]))) return value;
  const kept = choiceFacts(value.type, [option], [value], ([only]) => SQL.of(only));
  return new Expr(value.sql, value.type, { ...value.facts, ...kept });
}

/** The same options as members of an array, if they must be spelled out there. */
export function spelledMembers(
  type: SqlType,
  options: readonly Expr[],
  values: readonly Expr[],
): (() => Expr[]) | undefined {
  const all = typed(options, values);
  return losesZeros(type, all) ? () => all.map((option) => asDigits(numericText(option), type)) : undefined;
}

export interface Decimals {
  /** One for each option. */
  readonly columns: readonly Sql[];
  rebuild(value: Sql, column: Sql): Expr;
}

/** What must go beside numerics that come together in one column of `type`, for each to show its own decimals. */
export function decimalsOf(type: SqlType, options: readonly Expr[], values: readonly Expr[]): Decimals | undefined {
  const all = typed(options, values);
  if (!losesZeros(type, all)) return undefined;
  if (isVarying(type)) return { columns: all.map(numericText), rebuild: (_, text) => fromExact(text, []) };
  return {
    columns: all.map(shownScale),
    rebuild: (value, scale) => withScale(new Expr(value, type, { simple: true }), scale, mostOf(all)),
  };
}
