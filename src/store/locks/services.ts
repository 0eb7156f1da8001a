import type { Database } from '../../engine/api.js';
import type { GatewayLink } from '../lake/gateway-link.js';
import { storeOfCatalog } from '../stores.js';
import { LockManager } from './manager.js';
import type { LockService, LockStatus } from './service.js';

/** The lock service of each store. Those that only this process writes share one, so that it sees all their deadlocks. */
export class LockServices {
  readonly local = new LockManager();
  readonly #defaultCatalog: string;
  readonly #ofDefault: LockService;

  constructor(database: Database, gateway: GatewayLink | undefined) {
    this.#defaultCatalog = database.defaultCatalog;
    this.#ofDefault = (gateway && storeOfCatalog(database.defaultCatalog).openLocks?.(gateway)) ?? this.local;
  }

  of(catalog: string): LockService {
    return catalog === this.#defaultCatalog ? this.#ofDefault : this.local;
  }

  list(): LockStatus[] {
    return [...new Set([this.local, this.#ofDefault])].flatMap((service) => service.list());
  }
}
