/** The parts of access control that need a session. planner/access/ checks the statements. */

import { PgError } from '../pg/error.js';
import { Authority, denied } from '../schema/authority.js';
import type { SessionView } from '../translate/plan.js';
import type { Settings } from './settings/settings.js';

/** To set one of these, the session needs a schema. */
export const CHECKED_BY_ROLE: ReadonlySet<string> = new Set(['role', 'session_replication_role']);

/** Says whether a session may give a setting that value. */
export function settingCheck(context: SessionView): Settings['checkChange'] {
  return (key, value) => {
    if (key === 'role' && value !== 'none') {
      const authority = new Authority(context);
      if (!authority.exists(value)) throw new PgError('invalid_parameter_value', `role "${value}" does not exist`);
      if (!authority.mayBecome(value)) throw denied(`permission denied to set role "${value}"`);
    }
    // It turns off foreign keys and triggers.
    if (key === 'session_replication_role' && value !== 'origin' && new Authority(context).isRestricted)
      throw denied(`permission denied to set parameter "${key}"`);
  };
}

/** The detail of a broken constraint shows a row or a key, which the role may have no right to read. */
export function withoutValues<Thrown>(context: SessionView, error: Thrown): Thrown | PgError {
  if (!(error instanceof PgError) || !/^(23|44)/.test(error.code) || !new Authority(context).isRestricted) return error;
  return new PgError(error.condition, error.message, { ...error.fields, detail: undefined });
}
