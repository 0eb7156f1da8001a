/**
 * A numeric of varying scale remembers how it is computed. So a query can carry its inputs, which are cheap, through
 * a subquery, a LIMIT or an aggregate, and work out the digits afterwards, for the rows that need them.
 */

import { SQL, type Sql } from '../../sql/fragment.js';
import { constant, Expr, type ExprFacts, type Formula, type Inputs } from '../expr.js';
import { binding, fromExact, isVarying, numericText, VARYING, withScale } from './numeric.js';

/** `digits` gives the exact text, and must give NULL if any operand is NULL. */
export function computed(operation: string, operands: readonly Expr[], digits: (...operands: Expr[]) => Sql): Expr {
  // As in PostgreSQL, the other operands are then not evaluated.
  if (operands.some(({ facts }) => facts.constant === null)) return constant(VARYING, null);
  const formula: Formula = { operation, operands, redo: (others) => computed(operation, others, digits) };
  // With constants for its other operands, the operation can be done within a subquery.
  const [inner, another] = operands.filter(({ isConstant }) => !isConstant);
  const within = another ? undefined : inner?.facts.selecting;
  const selecting: ExprFacts['selecting'] =
    within &&
    ((of) => within((value) => of(formula.redo(operands.map((operand) => (operand === inner ? value : operand))))));
  return fromExact(digits(...operands), operands, { formula, selecting });
}

function inputsOfAll(values: readonly Expr[]): { inputs: Sql[]; rebuild(columns: readonly Sql[]): Expr[] } {
  const each = values.map(inputsOf);
  return {
    inputs: each.flatMap(({ inputs }) => inputs),
    rebuild(columns) {
      const rest = [...columns];
      return each.map(({ inputs, rebuild }) => rebuild(rest.splice(0, inputs.length)));
    },
  };
}

/** The value as it stands, with all that it takes to show it. */
export function wholeOf(value: Expr): Inputs {
  const { scale } = value.facts;
  if (isVarying(value.type)) return { inputs: [numericText(value)], rebuild: ([text]) => fromExact(SQL.of(text), []) };
  return {
    inputs: scale ? [value.sql, scale.sql] : [value.sql],
    rebuild([column, shown]) {
      const plain = new Expr(SQL.of(column), value.type, { simple: true });
      return scale ? withScale(plain, SQL.of(shown), scale.most) : plain;
    },
  };
}

export function inputsOf(value: Expr): Inputs {
  const { formula } = value.facts;
  if (value.isConstant) return { inputs: [], rebuild: () => value };
  if (!formula) return wholeOf(value);
  const { inputs, rebuild } = inputsOfAll(formula.operands);
  return { inputs, rebuild: (columns) => formula.redo(rebuild(columns)) };
}

/** A formula that is handed on from query to query would grow without end. */
const MAX_CARRIED_LENGTH = 4000;

/** What a subquery hands out for a value. There is always an input, which an outer join can make NULL. */
export function carried(value: Expr): Inputs {
  const parts = value.facts.carrying?.() ?? inputsOf(value);
  return parts.inputs.length > 0 && value.sql.text.length <= MAX_CARRIED_LENGTH ? parts : wholeOf(value);
}

/** Past this, an input costs more to repeat than to bind. */
const MAX_REPEATED_LENGTH = 100;

export function isCheap(value: Expr): boolean {
  const { formula, estimate, exact } = value.facts;
  if (!value.isRepeatable) return false;
  if (formula) return formula.operands.every(isCheap);
  if (value.isConstant || estimate) return true;
  return isVarying(value.type)
    ? exact !== undefined && exact.calls.size === 0 && exact.text.length <= MAX_REPEATED_LENGTH
    : value.sql.text.length <= MAX_REPEATED_LENGTH;
}

/** Evaluates the inputs of the values once, and gives `body` the values made from them. */
export function withInputs(values: readonly Expr[], body: (...values: Expr[]) => Sql): Sql {
  const { inputs, rebuild } = inputsOfAll(values);
  if (inputs.length === 0) return body(...values);
  const fields = Object.fromEntries(inputs.map((input, index) => [`v${index}`, input]));
  return binding('input', fields, body(...rebuild(Object.keys(fields).map((field) => SQL`(input).${field}`))));
}

/** Lets `body` repeat numerics, and their estimates and digits. */
export const repeating = (values: readonly Expr[], body: (...values: Expr[]) => Sql): Sql =>
  values.every(isCheap) ? body(...values) : withInputs(values, body);
