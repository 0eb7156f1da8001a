/** How a session reads the cluster, and asks the gateway to change it. */

import { type Cluster, type ClusterChange, type DatabaseRecord, withChange } from './cluster.js';
import type { LoginIds } from './rights.js';

export type ClusterRequest =
  /** Another server has changed the cluster. */
  | { readonly kind: 'refresh' }
  /** All of them or none. */
  | { readonly kind: 'change'; readonly changes: readonly ClusterChange[] }
  /** What an earlier release kept in a database's own records. Each record is taken over only once. */
  | { readonly kind: 'adopt'; readonly found: Cluster }
  /** Without `login`, the role has no password any more. */
  | { readonly kind: 'password'; readonly name: string; readonly login?: LoginIds & { readonly password: string } }
  | { readonly kind: 'create'; readonly database: DatabaseRecord; readonly template?: string }
  | { readonly kind: 'rename'; readonly id: string; readonly name: string }
  /** `force` ends the database's sessions. */
  | { readonly kind: 'drop'; readonly id: string; readonly force: boolean }
  /** It is answered with the names of the databases, other than `except`, in which the role owns or may use something. */
  | { readonly kind: 'dependents'; readonly role: string; readonly except: string };

export interface ClusterLink {
  /** As of the last look at the schema, or newer. */
  readonly latest: Cluster;
  /** When it resolves, `latest` has its outcome. A refusal is thrown as a PgError. */
  request(request: ClusterRequest): Promise<readonly string[]>;
}

/** The cluster as one session sees it: what is committed, with its own transaction's changes. */
export class SessionCluster {
  readonly link: ClusterLink;
  /** Absent in a default database. */
  readonly databaseId: string | undefined;
  /** Replaced, and never changed in place. */
  pending: readonly ClusterChange[] = [];
  #known: { readonly latest: Cluster; readonly pending: readonly ClusterChange[]; readonly view: Cluster } | undefined;

  constructor(link: ClusterLink, databaseId: string | undefined) {
    this.link = link;
    this.databaseId = databaseId;
  }

  /** The same object for as long as nothing has changed, so plans can be cached under it. */
  get current(): Cluster {
    const [{ latest }, pending] = [this.link, this.pending];
    if (this.#known?.latest !== latest || this.#known.pending !== pending)
      this.#known = { latest, pending, view: pending.reduce(withChange, latest) };
    return this.#known.view;
  }
}
