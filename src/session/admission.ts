/** What access control does as a session opens. */

import { PgError } from '../pg/error.js';
import { Authority } from '../schema/authority.js';
import type { Session } from './session.js';

/** It changes nothing, but like every such statement it has the rules written, if there are none yet. */
const WRITE_RULES = 'ALTER DEFAULT PRIVILEGES REVOKE ALL ON TABLES FROM PUBLIC';

/**
 * What DuckDB's dialect or another program makes has no owner. So the objects that are to stay open are listed as soon as a
 * superuser comes. If that fails, the next one tries again, and until then DuckDB's dialect may define nothing.
 */
async function listOpenObjects(session: Session): Promise<void> {
  const { context, planner, transaction, login } = session;
  if (!login.accounts.superusers.includes(login.user) || login.readOnly) return;
  try {
    session.startStatement('');
    await context.environment();
    if (!new Authority(context).lacksRules) return;
    for (const statement of await planner.parse(WRITE_RULES))
      await session.run(await planner.bind(statement, []), true);
    await transaction.finishImplicit();
  } catch {
    await transaction.fail();
  } finally {
    await transaction.finishImplicit();
    session.finishExchange();
  }
}

/** The gateway has checked a password. Only the lake knows whether that is still the role's, and whether the role may log in. */
async function admitRole({ context, settings, login }: Session, sessionCount: number): Promise<void> {
  const { user, accounts } = login;
  if (!accounts.login) return;
  await context.environment();
  const role = new Authority(context).role(user);
  if (role?.id !== accounts.login.roleId || role.passwordId !== accounts.login.passwordId)
    throw new PgError('invalid_password', `password authentication failed for user "${user}"`);
  const { rolcanlogin, rolsuper, rolconnlimit = -1 } = role.attributes;
  if (!rolcanlogin)
    throw new PgError('invalid_authorization_specification', `role "${user}" is not permitted to log in`);
  if (!rolsuper && Number(rolconnlimit) >= 0 && sessionCount > Number(rolconnlimit))
    throw new PgError('too_many_connections', `too many connections for role "${user}"`);
  settings.adoptRole(rolsuper === true, role.settings ?? []);
  context.recheckSchema();
}

/** Throws if the session may not go on. `sessionCount` is of this user's sessions, with this one. */
export async function admit(session: Session, sessionCount: number): Promise<void> {
  await admitRole(session, sessionCount);
  await listOpenObjects(session);
}
