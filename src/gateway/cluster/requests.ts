/** The gateway's answers to its tenants' requests about roles and databases. They have checked who may make each. */

import { PgError } from '../../pg/error.js';
import { type Cluster, type ClusterChange, filtered, fits, itemsIn, keyOf, withChange } from '../../schema/cluster.js';
import type { ClusterRequest } from '../../schema/cluster-link.js';
import type { Logins } from '../auth/logins.js';
import { verifierText } from '../auth/verifier.js';
import type { Databases } from '../databases/databases.js';
import { type ClusterKeeper, duplicateDatabase, shareName } from './keeper.js';
import type { StoredCluster } from './stores.js';

function applied(cluster: Cluster, change: ClusterChange): Cluster {
  // Transactions of one database wait for each other's lock, so the rival is in another.
  if (!fits(cluster, change))
    throw new PgError('object_in_use', 'another transaction has changed the same role or database', {
      hint: 'Run the transaction again.',
    });
  const after = withChange(cluster, change);
  const twin = change.added.databases.find((one) => after.databases.some((other) => shareName(one, other)));
  if (twin) throw duplicateDatabase(twin.name);
  return after;
}

function changed(cluster: StoredCluster, changes: readonly ClusterChange[]): Partial<StoredCluster> {
  const after = changes.reduce<Cluster>(applied, cluster);
  if (!after.databases.some(({ files }) => files)) return after;
  // An open transaction of another lake may yet commit a grant to a role that is being dropped.
  const dropped = cluster.roles.filter(({ id }) => !after.roles.some((role) => role.id === id));
  return { ...after, users: [...new Set([...cluster.users, ...dropped.map(({ name }) => name)])] };
}

/** A role is marked by its id, so that one that was dropped stays so, and a namesake from elsewhere is still considered. */
function adopted(cluster: StoredCluster, found: Cluster): Partial<StoredCluster> | undefined {
  const markOf = (item: Parameters<typeof keyOf>[0]): string => ('attributes' in item ? item.id : keyOf(item));
  const fresh = filtered(found, (item) => !cluster.adopted.includes(markOf(item)));
  if (itemsIn(fresh).length === 0) return undefined;
  const taken = new Set(
    itemsIn({ ...cluster, databases: cluster.databases.filter(({ rights }) => rights?.grants) }).map(keyOf),
  );
  const added = filtered(fresh, (item) => !taken.has(keyOf(item)));
  return {
    ...withChange(cluster, { removed: filtered(added, () => false), added }),
    adopted: [...cluster.adopted, ...itemsIn(fresh).map(markOf)],
  };
}

export async function answerRequest(
  request: ClusterRequest,
  keeper: ClusterKeeper,
  databases: Databases,
  logins: Logins | undefined,
): Promise<readonly string[]> {
  if (request.kind === 'dependents') return databases.dependents(request.role, request.except);
  if (request.kind === 'refresh') await keeper.refresh();
  else if (request.kind === 'change') await keeper.update((cluster) => changed(cluster, request.changes));
  else if (request.kind === 'adopt') await keeper.update((cluster) => adopted(cluster, request.found));
  else if (request.kind === 'create') await databases.create(request.database, request.template);
  else if (request.kind === 'rename') await databases.rename(request.id, request.name);
  else if (request.kind === 'drop') await databases.drop(request.id, request.force);
  else {
    const { name, login } = request;
    const verifier = login && (await verifierText(login.password));
    await logins?.save(
      name,
      login && verifier ? { roleId: login.roleId, passwordId: login.passwordId, verifier } : undefined,
    );
  }
  return [];
}
