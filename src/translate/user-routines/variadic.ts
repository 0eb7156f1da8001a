import type { Node } from '@pgsql/types';
import type { UserFunction } from '../../schema/model.js';
import { callParameters } from '../../schema/routines.js';
import type { Expr } from '../expr.js';
import { expression } from '../expressions/expression.js';
import type { Scope } from '../scope.js';

/** Puts the arguments of a VARIADIC parameter into one array. */
export function gatherVariadic(scope: Scope, routine: UserFunction, args: readonly Expr[]): readonly Expr[] {
  const first = callParameters(routine).findIndex(({ mode }) => mode === 'variadic');
  if (first < 0) return args;
  const rest = args.slice(first);
  const elements = rest.map((_, index): Node => ({ ParamRef: { number: index + 1 } }));
  return [...args.slice(0, first), expression({ A_ArrayExpr: { elements } }, { ...scope, args: rest })];
}
