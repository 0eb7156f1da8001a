import { Authority } from '../../schema/authority.js';
import type { UserFunction } from '../../schema/model.js';
import type { Analyzer } from '../../translate/analyzer.js';
import { newCheck } from './checkers.js';
import { checkBody, passes } from './routines.js';

/** Whether a routine's body may become a part of the statement. If not, it is interpreted, which checks only what it reaches. */
export function mayInline(analyzer: Analyzer, routine: UserFunction): boolean {
  const authority = new Authority(analyzer.session);
  const { current, schema } = authority;
  const definer = authority.definerOf(routine);
  // Where no role has been made and no superuser declared, a definer has no rights that its caller lacks.
  if (!authority.isRestricted && (definer === undefined || (!authority.rules && definer === current))) return true;
  const check = newCheck(analyzer, { mayAsk: false });
  const isAllowed = passes(() => {
    checkBody(check, routine);
    check.findings.conclude();
  });
  if (definer === undefined) return isAllowed;
  // Inlined, it would see its caller as `current_user`, and as `$user` in the search path.
  const hasOwnSchema = definer !== current && [definer, current].some((name) => schema.findNamespace({ schema: name }));
  return isAllowed && !check.findings.asksForRole && !hasOwnSchema;
}
