/** What is common to all databases, as in a PostgreSQL cluster: roles, memberships and the databases themselves. The gateway keeps it. */

import type { LoginIds, Membership, Rights, Role } from './rights.js';

/** Clients connect to these without creating them, and so reach the default database. */
export const BUILT_IN_DATABASES: readonly string[] = ['postgres', 'template0', 'template1'];

export interface DatabaseRecord {
  readonly kind: 'database';
  /** Random for a created database. */
  readonly id: string;
  /** Empty for a default database, which has a record only once something was said about it. */
  readonly name: string;
  readonly rights?: Rights;
  /** Each is `name=value`. */
  readonly settings?: readonly string[];
  readonly comment?: string;
  /** Then any role that may create databases may copy it, and nobody may drop it. */
  readonly isTemplate?: boolean;
  readonly allowsConnections?: boolean;
  /** For each server. */
  readonly connectionLimit?: number;
  /** Without a lake: the `userKey` of the user among whose files it is. */
  readonly creator?: string;
  /** Without a lake: its creator made it for its owner, and both can open it. */
  readonly isGiven?: boolean;
  /** With a lake: where its catalog says that its files are. */
  readonly files?: string;
}

export interface Cluster {
  readonly roles: readonly Role[];
  readonly memberships: readonly Membership[];
  readonly databases: readonly DatabaseRecord[];
}

export const EMPTY_CLUSTER: Cluster = { roles: [], memberships: [], databases: [] };

/** The records that a change takes away, and those that it adds. An altered record is in both. */
export interface ClusterChange {
  readonly removed: Cluster;
  readonly added: Cluster;
}

/** A later role of the same name has another key. */
export const userKey = (name: string, login: LoginIds | undefined): string => login?.roleId ?? name;

/** A lake is everyone's default database. Without one, each user has their own. */
export const defaultDatabase = (creator: string | undefined): DatabaseRecord => ({
  kind: 'database',
  id: creator === undefined ? 'default' : `default ${creator}`,
  name: '',
  creator,
});

export const canReach = ({ creator, isGiven, rights }: DatabaseRecord, user: string, login?: LoginIds): boolean =>
  creator === undefined || creator === userKey(user, login) || (isGiven === true && rights?.owner === user);

type Item = Role | Membership | DatabaseRecord;

export const keyOf = (item: Item): string =>
  JSON.stringify('member' in item ? [item.role, item.member] : 'kind' in item ? item.id : [item.name]);

export const itemsIn = ({ roles, memberships, databases }: Cluster): Item[] => [...roles, ...memberships, ...databases];

export const filtered = ({ roles, memberships, databases }: Cluster, keeps: (item: Item) => boolean): Cluster => ({
  roles: roles.filter(keeps),
  memberships: memberships.filter(keeps),
  databases: databases.filter(keeps),
});

export function changeBetween(before: Cluster, after: Cluster): ClusterChange {
  const [old, now] = [new Set(itemsIn(before)), new Set(itemsIn(after))];
  return { removed: filtered(before, (item) => !now.has(item)), added: filtered(after, (item) => !old.has(item)) };
}

const keysIn = ({ removed, added }: ClusterChange): Set<string> =>
  new Set([...itemsIn(removed), ...itemsIn(added)].map(keyOf));

export function withChange(cluster: Cluster, change: ClusterChange): Cluster {
  const keys = keysIn(change);
  const { roles, memberships, databases } = filtered(cluster, (item) => !keys.has(keyOf(item)));
  const { added } = change;
  return {
    roles: [...roles, ...added.roles],
    memberships: [...memberships, ...added.memberships],
    databases: [...databases, ...added.databases],
  };
}

/** Whether the records that the change touches are still as it found them. */
export function fits(cluster: Cluster, change: ClusterChange): boolean {
  const keys = keysIn(change);
  const textOf = (items: readonly Item[]): string => String(items.map((item) => JSON.stringify(item)).toSorted());
  return textOf(itemsIn(cluster).filter((item) => keys.has(keyOf(item)))) === textOf(itemsIn(change.removed));
}

/** What undoes these changes. */
export const reversed = (changes: readonly ClusterChange[]): ClusterChange[] =>
  changes.map(({ removed, added }) => ({ removed: added, added: removed })).toReversed();
