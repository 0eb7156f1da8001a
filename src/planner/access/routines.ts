/**
 * The interpreter has each statement of a routine checked as it runs. A body that becomes a part of its caller's SQL is checked
 * here instead, as a whole.
 */

import { PgError } from '../../pg/error.js';
import type { UserFunction } from '../../schema/model.js';
import { parseExpression } from '../../translate/parse/parser.js';
import { bodyOf, ownSearchPath } from '../../translate/user-routines/body.js';
import type { Check } from './check.js';
import { isStatement } from './tree.js';

export function checkBody(check: Check, routine: UserFunction): void {
  const { authority, viewpoint } = check;
  const role = authority.definerOf(routine) ?? viewpoint.caller;
  const searchPath = ownSearchPath(routine, role) ?? viewpoint.bodyPath ?? viewpoint.searchPath;
  // What a definer's body calls must pass for the definer too, whoever could have it inlined.
  const compiled = viewpoint.compiled ?? (role === viewpoint.caller ? undefined : []);
  const inner = check.with({ role, caller: role, searchPath, isResolved: false, compiled, bodyPath: undefined });
  inner.once(`function ${routine.oid} ${searchPath} ${compiled?.map(({ oid }) => oid)}`, () => {
    // No other kind of statement is ever inlined.
    for (const node of bodyOf(routine).statements.filter(isStatement)) check.review.checkers.tree(inner, node);
  });
}

/** Gives whether `work` passes. */
export function passes(work: () => void): boolean {
  try {
    work();
    return true;
  } catch (error) {
    if (error instanceof PgError) return false;
    throw error;
  }
}

/** A call that may be of this routine. */
export function checkRoutine(check: Check, routine: UserFunction): void {
  const { caller, compiled } = check.viewpoint;
  check.requireUsage(routine);
  check.authority.require(caller, routine, 'EXECUTE');
  check.once(`defaults ${routine.oid} ${check.viewpoint.searchPath} ${compiled?.map(({ oid }) => oid)}`, () => {
    const { bodyPath, searchPath } = check.viewpoint;
    const asCaller = check.with({ role: caller, searchPath: bodyPath ?? searchPath });
    for (const { default: source } of routine.parameters)
      if (source) check.review.checkers.tree(asCaller, parseExpression(source));
  });
  if (compiled || !routine.language) checkBody(check, routine);
  // PL/pgSQL that fails will be interpreted, and may never reach what it lacks the right to. What that passes adds to the findings.
  else passes(() => checkBody(check, routine));
}
