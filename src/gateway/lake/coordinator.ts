import type { Duplex } from 'node:stream';
import { catalogClientOf } from '../../engine/lake/attach.js';
import type { LakeOptions } from '../../engine/options.js';
import type { Notification } from '../../store/lake/gateway-link.js';
import type { Log } from '../../telemetry/log.js';
import { CatalogState } from './catalog-state.js';
import { localState, type SharedState } from './shared-state.js';
import { TenantLink } from './tenant-link.js';

/** It tells the other servers to read the cluster again. No database has this id. */
const CLUSTER_CHANGED: Notification = { database: 'cluster', senderPid: 0, channel: '\0', payload: '' };

/** Gives all tenants of each lake the same locks, and passes notifications among them and to other servers. */
export class LakeCoordinator {
  readonly #links = new Set<TenantLink>();
  readonly state: SharedState;
  onClusterChange: (() => void) | undefined;

  constructor(lake: LakeOptions, log: Log) {
    const client = catalogClientOf(lake);
    this.state = client ? new CatalogState(client, log, (notification) => this.#deliver(notification)) : localState();
  }

  /** Fails if the catalog cannot keep locks. */
  async connect(): Promise<void> {
    if (this.state instanceof CatalogState) await this.state.connect();
  }

  announceCluster(): void {
    this.state.publish(CLUSTER_CHANGED);
  }

  /** `database` is the id of a created one. */
  serve(socket: Duplex, send: TenantLink['send'], database: string | undefined): void {
    const link: TenantLink = new TenantLink(socket, send, this.state, database, (notification) => {
      this.#deliver(notification, link);
      this.state.publish(notification);
    });
    this.#links.add(link);
    socket.on('close', () => this.#links.delete(link));
  }

  /** The sender's own tenant has delivered it already. */
  #deliver(notification: Notification, sender?: TenantLink): void {
    if (notification.database === CLUSTER_CHANGED.database) this.onClusterChange?.();
    for (const link of this.#links)
      if (link !== sender && link.database === notification.database) link.send({ kind: 'notification', notification });
  }
}
