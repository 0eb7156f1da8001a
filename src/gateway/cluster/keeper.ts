import { PgError } from '../../pg/error.js';
import type { DatabaseRecord } from '../../schema/cluster.js';
import { type ClusterStore, NOTHING_STORED, type StoredCluster } from './stores.js';

export const duplicateDatabase = (name: string): PgError =>
  new PgError('duplicate_database', `database "${name}" already exists`);

/** Whether someone could reach both by one name. */
export const shareName = (a: DatabaseRecord, b: DatabaseRecord): boolean =>
  a.id !== b.id &&
  a.name !== '' &&
  a.name === b.name &&
  (a.creator === b.creator || a.rights?.owner === b.rights?.owner);

export function withName({ databases }: StoredCluster, id: string, name: string): Partial<StoredCluster> {
  const renamed = databases.map((one) => (one.id === id ? { ...one, name } : one));
  if (renamed.some((one) => one.id === id && renamed.some((other) => shareName(one, other))))
    throw duplicateDatabase(name);
  return { databases: renamed };
}

/** This server's copy of the cluster, and the one way to change it. */
export class ClusterKeeper {
  readonly #store: ClusterStore;
  #lastUse: Promise<unknown> = Promise.resolve();
  latest: StoredCluster = NOTHING_STORED;
  /** Called for each version that this server learns of. */
  onChange: ((before: StoredCluster) => void) | undefined;
  /** Called after this server has written one. The change counts as made once it resolves. */
  onWrite: (() => Promise<void>) | undefined;

  constructor(store: ClusterStore) {
    this.#store = store;
  }

  refresh(): Promise<StoredCluster> {
    return this.#inTurn(() => this.#read());
  }

  /** `change` may throw, and is called again if another server was quicker. Where it gives nothing, nothing is written. */
  async update(change: (cluster: StoredCluster) => Partial<StoredCluster> | undefined): Promise<void> {
    const hasWritten = await this.#inTurn(async () => {
      for (;;) {
        const cluster = await this.#read();
        const changed = change(cluster);
        if (!changed) return false;
        const next = { ...cluster, ...changed, version: cluster.version + 1 };
        if (await this.#store.write(next)) return Boolean(this.#take(next));
      }
    });
    if (hasWritten) await this.onWrite?.();
  }

  async #read(): Promise<StoredCluster> {
    return this.#take(await this.#store.read(this.latest));
  }

  #take(cluster: StoredCluster): StoredCluster {
    const before = this.latest;
    this.latest = cluster;
    if (cluster !== before) this.onChange?.(before);
    return cluster;
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#lastUse.then(work);
    this.#lastUse = result.catch(() => {});
    return result;
  }
}
