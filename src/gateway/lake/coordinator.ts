import type { Duplex } from 'node:stream';
import { catalogParameters, hasFileCatalog, lakeSecrets } from '../../engine/lake/attach.js';
import { CatalogClient } from '../../engine/lake/catalog-client.js';
import type { LakeOptions } from '../../engine/options.js';
import { secretRedactor } from '../../engine/redaction.js';
import type { Notification } from '../../store/lake/gateway-link.js';
import type { Log } from '../../telemetry/log.js';
import type { Logins } from '../auth/logins.js';
import { CatalogState } from './catalog-state.js';
import { localState, type SharedState } from './shared-state.js';
import { TenantLink } from './tenant-link.js';

/** Gives all tenants of a lake the same locks, and passes notifications among them and to other servers. */
export class LakeCoordinator {
  readonly #links = new Set<TenantLink>();
  readonly state: SharedState;
  readonly #logins: Logins;

  constructor(lake: LakeOptions, logins: Logins, log: Log) {
    this.#logins = logins;
    this.state = hasFileCatalog(lake)
      ? localState()
      : new CatalogState(
          new CatalogClient(catalogParameters(lake), secretRedactor(lakeSecrets(lake))),
          log,
          (notification) => this.#deliver(notification),
        );
  }

  /** Fails if the catalog cannot keep locks. */
  async connect(): Promise<void> {
    if (this.state instanceof CatalogState) await this.state.connect();
  }

  serve(socket: Duplex, send: TenantLink['send']): void {
    const link: TenantLink = new TenantLink(socket, send, this.state, this.#logins, (notification) => {
      this.#deliver(notification, link);
      this.state.publish(notification);
    });
    this.#links.add(link);
    socket.on('close', () => this.#links.delete(link));
  }

  /** The sender's own tenant has delivered it already. */
  #deliver(notification: Notification, sender?: TenantLink): void {
    for (const link of this.#links) if (link !== sender) link.send({ kind: 'notification', notification });
  }
}
