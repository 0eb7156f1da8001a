/** The checks that `plpgsql.extra_errors` and `plpgsql.extra_warnings` ask for. */
import { PgError } from '../../pg/error.js';
import type { SessionView } from '../plan.js';

const CHECKS = {
  shadowed_variables: 'duplicate_alias',
  too_many_rows: 'too_many_rows',
  strict_multi_assignment: 'datatype_mismatch',
} as const;

type ExtraCheck = keyof typeof CHECKS;

function asksFor(session: SessionView, level: 'errors' | 'warnings', check: ExtraCheck): boolean {
  const names =
    session
      .setting(`plpgsql.extra_${level}`)
      ?.toLowerCase()
      .split(/\s*,\s*/) ?? [];
  return names.includes(check) || names.includes('all');
}

/** Those that only the interpreter makes. */
export const checksAssignments = (session: SessionView): boolean =>
  (['errors', 'warnings'] as const).some(
    (level) => asksFor(session, level, 'too_many_rows') || asksFor(session, level, 'strict_multi_assignment'),
  );

/** Call it when a check has failed. */
export function reportExtra(session: SessionView, check: ExtraCheck, message: string): void {
  const condition = CHECKS[check];
  if (asksFor(session, 'errors', check)) throw new PgError(condition, message);
  if (asksFor(session, 'warnings', check)) session.notify({ severity: 'WARNING', condition, message });
}

export const reportShadow = (session: SessionView, name: string): void =>
  reportExtra(session, 'shadowed_variables', `variable "${name}" shadows a previously defined variable`);
