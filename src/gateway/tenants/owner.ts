import { setTimeout as sleep } from 'node:timers/promises';
import { PgError, toPgError } from '../../pg/error.js';
import type { DatabaseRequest } from '../../session/databases.js';
import type { Account } from '../options.js';
import { CreatedDatabases } from './created-databases.js';
import type { Tenant } from './tenant.js';

/** No created database has an empty name. */
export const DEFAULT_DATABASE = '';

/** As in PostgreSQL, a drop waits this long for sessions that are on their way out. */
const LEAVING_MS = 5000;
const POLL_MS = 20;

export interface LeasedTenant {
  readonly tenant: Tenant;
  clients: number;
  idleTimer?: NodeJS.Timeout;
}

/** One user's databases, and the tenants that serve them. */
export class Owner {
  readonly databases: CreatedDatabases;
  /** By database. */
  readonly tenants = new Map<string, LeasedTenant>();
  #lastChange: Promise<void> = Promise.resolve();

  constructor(account: Account) {
    this.databases = new CreatedDatabases(account);
  }

  add(name: string, tenant: Tenant): LeasedTenant {
    const leased = { tenant, clients: 0 };
    this.tenants.set(name, leased);
    tenant.send({ kind: 'databases', names: [...this.databases.names] });
    tenant.onDatabaseRequest = (request) => {
      this.#lastChange = this.#lastChange.then(() => this.#answer(tenant, request));
    };
    return leased;
  }

  async #answer(asker: Tenant, request: DatabaseRequest): Promise<void> {
    const answer = await this.#change(request).then(
      () => ({}),
      (thrown: unknown) => {
        const { condition, message } = toPgError(thrown);
        return { error: { condition, message } };
      },
    );
    const names = [...this.databases.names];
    for (const { tenant } of this.tenants.values())
      if (tenant.state !== 'gone') tenant.send({ kind: 'databases', names, ...(tenant === asker && { answer }) });
  }

  async #change({ action, name, force }: DatabaseRequest): Promise<void> {
    if (action === 'create') return this.databases.add(name);
    if (!this.databases.names.has(name)) throw new PgError('invalid_catalog_name', `database "${name}" does not exist`);
    for (let waited = 0; !force && this.tenants.get(name)?.clients; waited += POLL_MS) {
      if (waited >= LEAVING_MS)
        throw new PgError('object_in_use', `database "${name}" is being accessed by other users`);
      await sleep(POLL_MS);
    }
    this.databases.names.delete(name);
    await this.tenants.get(name)?.tenant.stop(0);
    this.tenants.delete(name);
    this.databases.removeFiles(name);
  }
}
