import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { PgError } from '../../pg/error.js';
import type { UpkeepReport, UpkeepTask } from '../../store/lake/upkeep.js';
import type { Account } from '../options.js';
import { DEFAULT_DATABASE, Owner } from './owner.js';
import { PrivateFolder } from './private-folder.js';
import { spawnTenant } from './spawn.js';
import { Tenant, type TenantHost } from './tenant.js';

/** How long a file-backed tenant outlives its last client. */
const IDLE_TIMEOUT_MS = 5000;
/** A new spare process starts this much later, so that it does not slow the login that used the previous one. */
const SPARE_DELAY_MS = 500;

const shuttingDown = (): PgError => new PgError('cannot_connect_now', 'the database system is shutting down');

export interface Lease {
  readonly tenant: Tenant;
  release(): void;
}

/** Keeps one tenant for each database in use, and one spare process, already loaded, for the next user who logs in. */
export class Supervisor {
  readonly #host: TenantHost;
  readonly #usesCredentialChain: boolean;
  readonly #files = new PrivateFolder();
  readonly #sockets = PrivateFolder.forSockets();
  readonly #byUser = new Map<string, Owner>();
  readonly #withoutUsers = new Set<Tenant>();
  #spare: ChildProcess | undefined;
  #spareTimer: NodeJS.Timeout | undefined;
  #started = 0;
  #closed = false;

  constructor(host: TenantHost, usesCredentialChain: boolean) {
    this.#host = host;
    this.#usesCredentialChain = usesCredentialChain;
    this.#spare = spawnTenant(usesCredentialChain);
  }

  /** A name that the user has not created reaches their default database. */
  async lease(account: Account, databaseName: string): Promise<Lease> {
    const owner = this.#ownerOf(account);
    const name = owner.databases.names.has(databaseName) ? databaseName : DEFAULT_DATABASE;
    const current = owner.tenants.get(name);
    // A tenant that is stopping still has the database file open.
    if (current?.tenant.state === 'stopping')
      return current.tenant.exited.then(() => this.lease(account, databaseName));
    if (this.#closed) throw shuttingDown();
    const leased =
      current && current.tenant.state !== 'gone' ? current : owner.add(name, this.#startFor(account, owner, name));
    leased.clients++;
    clearTimeout(leased.idleTimer);
    await leased.tenant.opened;
    await leased.tenant.restoreFiles();
    const release = (): void => {
      if (--leased.clients > 0 || !account.database.file) return;
      leased.idleTimer = setTimeout(() => leased.tenant.stop(0), IDLE_TIMEOUT_MS).unref();
    };
    return { tenant: leased.tenant, release };
  }

  /** Opens the lake once, which creates a new one and shows what is wrong with a broken one. */
  async probeLake(account: Account): Promise<void> {
    await this.#withoutUser({ ...account, database: { ...account.database, probeLake: true } });
  }

  /** In a process of its own, so that it neither needs a user to be active nor can harm one. */
  async runUpkeep(account: Account, task: UpkeepTask): Promise<UpkeepReport> {
    const report = await this.#withoutUser({ ...account, name: '(upkeep)' }, task);
    if (!report) throw new Error('upkeep ended without a report');
    return report;
  }

  async #withoutUser({ database, ...account }: Account, task?: UpkeepTask): Promise<UpkeepReport | undefined> {
    if (this.#closed) throw shuttingDown();
    const tenant = this.#start(
      { ...account, database: { ...database, file: undefined, readOnly: false, initSql: [] } },
      task,
    );
    this.#withoutUsers.add(tenant);
    try {
      return await tenant.opened;
    } finally {
      await tenant.stop(0);
      this.#withoutUsers.delete(tenant);
    }
  }

  async report(): Promise<void> {
    await Promise.all(
      this.#tenants()
        .filter(({ state }) => state === 'serving')
        .map((tenant) => tenant.report()),
    );
  }

  async close(graceMs: number): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#spareTimer);
    const spareGone = this.#spare?.kill('SIGKILL') && once(this.#spare, 'close');
    await Promise.all([spareGone, ...this.#tenants().map((tenant) => tenant.stop(graceMs))]);
    this.kill();
  }

  kill(): void {
    for (const tenant of this.#tenants()) tenant.kill();
    for (const folder of [this.#files, this.#sockets]) folder.remove();
  }

  #tenants(): Tenant[] {
    const leased = [...this.#byUser.values()].flatMap(({ tenants }) => [...tenants.values()]);
    return [...leased.map(({ tenant }) => tenant), ...this.#withoutUsers];
  }

  #ownerOf(account: Account): Owner {
    // A role never gets the process of an earlier one with its name.
    const key = JSON.stringify([account.name, account.login?.roleId]);
    const owner = this.#byUser.get(key) ?? new Owner(account);
    this.#byUser.set(key, owner);
    return owner;
  }

  #startFor(account: Account, { databases }: Owner, name: string): Tenant {
    const file = name === DEFAULT_DATABASE ? account.database.file : databases.fileOf(name);
    return this.#start({ ...account, database: { ...account.database, file } });
  }

  #start(account: Account, upkeep?: UpkeepTask): Tenant {
    const child = this.#spare?.connected ? this.#spare : spawnTenant(this.#usesCredentialChain);
    this.#spare = undefined;
    clearTimeout(this.#spareTimer);
    this.#spareTimer = setTimeout(() => {
      this.#spare = spawnTenant(this.#usesCredentialChain);
    }, SPARE_DELAY_MS);
    const name = String(++this.#started);
    const places = { tempDirectory: this.#files.pathOf(name), socketPath: () => this.#sockets.pathOf(`${name}.sock`) };
    return new Tenant(child, account, places, this.#host, upkeep);
  }
}
