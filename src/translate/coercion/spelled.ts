/**
 * In an array or a row, a numeric of varying scale is held without its last zeros. So such a value has a second form, with
 * those numerics spelled out as their digits, which serves wherever it is shown.
 */

import type { Sql } from '../../sql/fragment.js';
import { DIGITS_STORAGE } from '../../types/numeric-key.js';
import type { SqlType } from '../../types/sql-type.js';
import { Expr, type ExprFacts } from '../expr.js';
import { fromExact, isNumeric } from './numeric.js';

export const asDigits = (digits: Sql, type: SqlType): Expr =>
  new Expr(digits, { ...type, storage: DIGITS_STORAGE, padded: false });

/** Only for showing: nothing can compare it or compute with it. */
export function spelled(value: Expr): Expr {
  const { exact, spelling } = value.facts;
  if (exact) return asDigits(exact, value.type);
  const second = spelling?.();
  // A cast may have kept the facts.
  return second?.type.oid === value.type.oid ? second : value;
}

/** The fact `spelling` of what `make` builds from these values, if it needs one. */
export function spellingOf(values: readonly Expr[], make: (values: Expr[]) => Expr): ExprFacts['spelling'] {
  const hasDigits = values.some(({ facts }) => facts.exact ?? facts.spelling);
  return hasDigits && !values.some(({ facts }) => facts.volatile) ? () => make(values.map(spelled)) : undefined;
}

/** A member of an array or a row, given the same member of its second form. */
export function withSpelling(member: Expr, second: Expr): Expr {
  if (second.type.storage === member.type.storage) return member;
  if (isNumeric(member.type)) return fromExact(second.sql, [member]);
  return new Expr(member.sql, member.type, { ...member.facts, spelling: () => second });
}
