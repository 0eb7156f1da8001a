/** What access control does as a session opens. */

import { PgError, toPgError } from '../pg/error.js';
import { Authority } from '../schema/authority.js';
import { handOverRoles } from './older-roles.js';
import type { Session } from './session.js';
import type { Shared } from './shared.js';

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

/** The gateway has checked a password, but not whether that is still the role's, nor whether the role may log in. */
function admitRole({ settings, login }: Session, authority: Authority): void {
  const { user, accounts, otherSessions } = login;
  if (!accounts.login) return;
  const role = authority.role(user);
  if (role?.id !== accounts.login.roleId || role.passwordId !== accounts.login.passwordId)
    throw new PgError('invalid_password', `password authentication failed for user "${user}"`);
  const { rolcanlogin, rolsuper, rolconnlimit = -1 } = role.attributes;
  if (!rolcanlogin)
    throw new PgError('invalid_authorization_specification', `role "${user}" is not permitted to log in`);
  if (!rolsuper && Number(rolconnlimit) >= 0 && otherSessions.ofUser >= Number(rolconnlimit))
    throw new PgError('too_many_connections', `too many connections for role "${user}"`);
  settings.adoptRole(rolsuper === true, [
    ...(role.settingsIn?.[authority.database.id] ?? []),
    ...(role.settings ?? []),
  ]);
}

function admitToDatabase({ settings, login }: Session, authority: Authority): void {
  const { user, database: name, otherSessions } = login;
  const { database } = authority;
  if (database.allowsConnections === false)
    throw new PgError('object_not_in_prerequisite_state', `database "${name}" is not currently accepting connections`);
  if (!authority.has(user, database, 'CONNECT'))
    throw new PgError('insufficient_privilege', `permission denied for database "${name}"`, {
      detail: 'User does not have CONNECT privilege.',
    });
  if (otherSessions.inDatabase >= (database.connectionLimit ?? Infinity) && !authority.ofServer.isSuperuser(user))
    throw new PgError('too_many_connections', `too many connections for database "${name}"`);
  settings.adoptRole(false, database.settings ?? []);
}

/** The tenants whose first session has come. */
const begun = new WeakMap<Shared, Promise<void>>();

/** On a lake this costs a query, which most logins can do without. It also brings the roles up to date. */
async function loadIfNeeded({ context, login, shared }: Session): Promise<void> {
  const first = begun.get(shared) ?? context.environment().then(() => handOverRoles(context));
  begun.set(shared, first);
  await first.catch((error: unknown) => {
    begun.delete(shared);
    throw error;
  });
  if (login.accounts.login) await context.environment();
  context.recheckSchema();
}

/** Throws if the session may not go on. */
export async function admit(session: Session): Promise<void> {
  await loadIfNeeded(session).catch((thrown: unknown) => {
    const { condition, message } = toPgError(thrown);
    // That condition would mean that the client itself is gone, and so not be sent.
    throw condition === 'connection_failure' ? new PgError('cannot_connect_now', message) : thrown;
  });
  const authority = new Authority(session.context, session.shared.schemas.latest);
  admitRole(session, authority);
  admitToDatabase(session, authority);
  await listOpenObjects(session);
}
