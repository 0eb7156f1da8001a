/** Earlier releases kept roles, and the grants on a database, among its own records. This hands them to the cluster. */

import { Authority, PREDEFINED_ROLES } from '../schema/authority.js';
import { type Cluster, itemsIn } from '../schema/cluster.js';
import type { SessionView } from '../translate/plan.js';

const NO_POWERS = { rolsuper: false, rolcreatedb: false, rolcreaterole: false };
const IS_UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

/** What an ordinary user did in a private database must give nobody any rights outside it. */
function harmless(authority: Authority, { roles: found, memberships, databases }: Cluster): Cluster {
  const taken = new Set(authority.cluster.roles.map(({ id }) => id));
  const roles = found
    .filter(({ name, id }) => IS_UUID.test(id) && !taken.has(id) && !authority.exists(name))
    .map((role) => ({ ...role, passwordId: undefined, attributes: { ...role.attributes, ...NO_POWERS } }));
  const isNew = (name: string): boolean => roles.some((role) => role.name === name);
  return {
    roles,
    memberships: memberships.filter(({ role, member }) => isNew(member) && (isNew(role) || PREDEFINED_ROLES.has(role))),
    databases,
  };
}

export async function handOverRoles(session: SessionView): Promise<void> {
  const authority = new Authority(session).ofServer;
  const { roles = [], memberships = [], database: rights } = authority.rules ?? {};
  const { database } = authority;
  const databases = rights ? [{ ...database, rights: { ...rights, owner: database.rights?.owner } }] : [];
  const isTrusted = database.creator === undefined || (authority.isSuperuser(session.user) && !database.isGiven);
  const found = isTrusted ? { roles, memberships, databases } : harmless(authority, { roles, memberships, databases });
  if (itemsIn(found).length > 0) await session.cluster.link.request({ kind: 'adopt', found });
}
