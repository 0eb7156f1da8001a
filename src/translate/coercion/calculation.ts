/**
 * Calls of `duckgres_numeric`. DuckDB waits for this thread when it binds one, and again for each vector, and a nest of
 * them hands text from one to the next. So just before a query runs, each nest is fused into one call that is not bound.
 */

import { withSteadyErrors } from '../../engine/raise.js';
import { quoteText } from '../../pg/quote.js';
import { type Replacement, SQL, Sql } from '../../sql/fragment.js';
import type { Step } from './digits/program.js';

/** A result is given as its text, as its key or as its parts (digits/forms.ts). */
export type Form = '' | '_key' | '_parts';

export class Calculation extends Sql {
  readonly form: Form;
  readonly operation: string;
  readonly operands: readonly Sql[];

  constructor(form: Form, operation: string, operands: readonly Sql[]) {
    super([`duckgres_numeric${form}('${operation}', `, SQL.join(operands), ')']);
    this.form = form;
    this.operation = operation;
    this.operands = operands;
  }

  /** The result is still a `Calculation`, so that equal SQL is fused alike. */
  override substitute(replacement: Replacement): Sql {
    const whole = replacement(this);
    if (whole) return whole;
    const operands = this.operands.map((operand) => operand.substitute(replacement));
    const isSame = operands.every((operand, index) => operand === this.operands[index]);
    return isSame ? this : new Calculation(this.form, this.operation, operands);
  }
}

const CONSTANT = /^('?)(-?\d{1,100}(?:\.\d{1,100})?)\1$/;

function fuse(outermost: Calculation, callerKey: string): Sql {
  const inputs: Sql[] = [];
  const stepOf = (operand: Sql): Step => {
    if (operand instanceof Calculation && (operand === outermost || operand.form === '')) {
      const [left = SQL`0`, right = SQL`0`] = operand.operands;
      return [operand.operation, stepOf(left), stepOf(right)];
    }
    // Only a column is sure to have the same value where it is repeated.
    const earlier = operand.isColumn ? inputs.findIndex((input) => input.equals(operand)) : -1;
    if (earlier >= 0) return earlier;
    return CONSTANT.exec(operand.text)?.[2] ?? inputs.push(withFusedCalculations(operand, callerKey)) - 1;
  };
  const program = SQL.constant(quoteText(JSON.stringify(stepOf(outermost))));
  const call = SQL`duckgres_calculate${outermost.form}(${SQL.join([`'${callerKey}'`, program, ...inputs])})`;
  // A sum repeats the call for each of the parts.
  return outermost.form === '_parts' && call.calls.has('error') ? withSteadyErrors(call) : call;
}

/** For the connection with this `callerKey` alone, so the result must never be stored. */
export function withFusedCalculations(sql: Sql, callerKey: string): Sql {
  // Most SQL lacks the word altogether, and is then not walked.
  if (!sql.text.includes('duckgres_numeric')) return sql;
  return sql.replaceFragments((fragment) => (fragment instanceof Calculation ? fuse(fragment, callerKey) : undefined));
}
