/** AND, OR and NOT. */

import type { BoolExpr } from '@pgsql/types';
import { SQL } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { condition } from '../coercion/coerce.js';
import { derived, type Expr } from '../expr.js';
import { locationOf, required } from '../parse/nodes.js';
import type { ColumnUse, Scope } from '../scope.js';
import { logical, negation } from './comparison.js';
import { expression } from './expression.js';

const MAY_FAIL = ['error', 'duckgres_from_text', 'duckgres_json_members', 'sqrt', 'ln'];
/** Guards repeat SQL, so their number and length are bounded. */
const MAX_GUARDS = 4;
const MAX_GUARD_LENGTH = 1000;

interface Term {
  readonly test: Expr;
  readonly uses: readonly ColumnUse[];
}

const canGuard = ({ sql, isRepeatable }: Expr): boolean => isRepeatable && sql.text.length <= MAX_GUARD_LENGTH;

/**
 * DuckDB evaluates the terms in any order, so `n <> 0 AND 1 / n > 0` could fail. A term that can fail is made to wait
 * for earlier ones on its own columns. Terms that join tables stay as they are, since they decide the plan.
 */
function guarded(word: 'AND' | 'OR', { test, uses }: Term, earlier: readonly Term[]): Expr {
  const isLocal = uses.every(({ range }) => range === uses[0]?.range) && !test.hasSubquery;
  if (earlier.length === 0 || !isLocal || !MAY_FAIL.some((name) => test.sql.calls.has(name))) return test;
  const guards = earlier
    .filter((term) => canGuard(term.test) && term.uses.every(({ column }) => uses.some((use) => use.column === column)))
    .slice(-MAX_GUARDS);
  const decided = word === 'OR';
  const cases = guards.map((guard) => SQL`WHEN ${decided ? guard.test : negation(guard.test)} THEN ${decided}`);
  return guards.length > 0 ? derived(SQL`CASE ${SQL.join(cases, ' ')} ELSE ${test} END`, T.bool, [test]) : test;
}

export function connective({ boolop, args = [] }: BoolExpr, scope: Scope): Expr {
  const word = boolop === 'AND_EXPR' ? 'AND' : boolop === 'OR_EXPR' ? 'OR' : 'NOT';
  const terms = args.map((node): Term => {
    const before = scope.level.uses.length;
    const test = condition(scope, expression(node, scope), word, locationOf(node));
    return { test, uses: scope.level.uses.slice(before) };
  });
  if (word === 'NOT') return negation(required(terms[0]).test);
  return logical(
    word,
    terms.map((term, index) => guarded(word, term, terms.slice(Math.max(0, index - 4 * MAX_GUARDS), index))),
  );
}
