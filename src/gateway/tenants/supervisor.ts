import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { PgError } from '../../pg/error.js';
import type { Role } from '../../schema/rights.js';
import type { ToTenant } from '../../tenant/messages.js';
import type { Task, TaskResult } from '../../tenant/tasks.js';
import { NOTHING_STORED, type StoredCluster } from '../cluster/stores.js';
import type { Account } from '../options.js';
import { PrivateFolder } from './private-folder.js';
import { spawnTenant } from './spawn.js';
import { type Assignment, Tenant, type TenantHost } from './tenant.js';

/** How long a file-backed tenant outlives its last client. */
const IDLE_TIMEOUT_MS = 5000;
/** A new spare process starts this much later, so that it does not slow the login that used the previous one. */
const SPARE_DELAY_MS = 500;

const shuttingDown = (): PgError => new PgError('cannot_connect_now', 'the database system is shutting down');

export interface Lease {
  readonly tenant: Tenant;
  readonly databaseId: string | undefined;
  release(): void;
}

/** Clients with the same `key` share a tenant. */
export interface Placement extends Assignment {
  readonly key: string;
}

/** A role never gets the process of an earlier one with its name. */
const keyOfUser = (name: string, roleId: string | undefined): string => JSON.stringify([name, roleId]);

export const defaultPlacement = (account: Account): Placement => ({
  key: keyOfUser(account.name, account.login?.roleId),
  account,
});

interface Running {
  readonly tenant: Tenant;
  readonly databaseId: string | undefined;
  readonly options: Account['database'];
  clients: number;
  idleTimer?: NodeJS.Timeout;
  /** Its role has been dropped, so nobody can come back for what it has in memory. */
  isRetired?: boolean;
}

const sharing = ({ version, roles, memberships, databases }: StoredCluster): ToTenant => ({
  kind: 'cluster',
  version,
  cluster: { roles, memberships, databases },
});

/** Keeps one tenant for each database in use, and one spare process, already loaded, for the next user who logs in. */
export class Supervisor {
  readonly #host: TenantHost;
  readonly #usesCredentialChain: boolean;
  readonly #files = new PrivateFolder();
  readonly #sockets = PrivateFolder.forSockets();
  readonly #running = new Set<Running>();
  readonly #byKey = new Map<string, Running>();
  #cluster = sharing(NOTHING_STORED);
  #spare: ChildProcess | undefined;
  #spareTimer: NodeJS.Timeout | undefined;
  #started = 0;
  #closed = false;
  onRequest: Tenant['onRequest'];

  constructor(host: TenantHost, usesCredentialChain: boolean) {
    this.#host = host;
    this.#usesCredentialChain = usesCredentialChain;
    this.#spare = spawnTenant(usesCredentialChain);
  }

  async lease(placement: Placement): Promise<Lease> {
    const { key, databaseId } = placement;
    const current = this.#byKey.get(key);
    // A tenant that is stopping still has the database file open.
    if (current?.tenant.state === 'stopping') return current.tenant.exited.then(() => this.lease(placement));
    const running = current && current.tenant.state !== 'gone' ? current : this.#start(placement, key);
    const { tenant, options } = running;
    running.clients++;
    clearTimeout(running.idleTimer);
    await tenant.opened;
    await tenant.restoreFiles();
    const release = (): void => {
      if (--running.clients > 0 || !(options.file || running.isRetired)) return;
      running.idleTimer = setTimeout(() => tenant.stop(0), IDLE_TIMEOUT_MS).unref();
    };
    return { tenant, databaseId, release };
  }

  /** In a process of its own, so that it neither needs a user to be active nor can harm one. Without a task, it only opens the lake. */
  async runTask(options: Account['database'], databaseId?: string, task?: Task): Promise<TaskResult> {
    const database = { ...options, file: undefined, readOnly: false, initSql: [] };
    const { tenant } = this.#start({ account: { name: `(${task?.kind ?? 'probe'})`, database }, databaseId, task });
    return tenant.opened.finally(() => tenant.stop(0));
  }

  /** The processes that have a created database open. */
  tenantsOf(databaseId: string): Readonly<Running>[] {
    return [...this.#running].filter((running) => running.databaseId === databaseId);
  }

  async stopAll(databaseId: string): Promise<void> {
    await Promise.all(this.tenantsOf(databaseId).map(({ tenant }) => tenant.stop(0)));
  }

  /** Has a dropped role's tenants stop once their clients have left. */
  retire({ name, id }: Pick<Role, 'name' | 'id'>): void {
    for (const [key, running] of this.#byKey) {
      if (!key.endsWith(keyOfUser(name, id))) continue;
      running.isRetired = true;
      if (running.clients === 0) void running.tenant.stop(0);
    }
  }

  /** Gives the roles and databases to all tenants, and to those that start later. */
  share(cluster: StoredCluster): void {
    this.#cluster = sharing(cluster);
    for (const tenant of this.#tenants()) tenant.send(this.#cluster);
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
    return [...this.#running].map(({ tenant }) => tenant);
  }

  #start(assignment: Assignment, key?: string): Running {
    if (this.#closed) throw shuttingDown();
    const child = this.#spare?.connected ? this.#spare : spawnTenant(this.#usesCredentialChain);
    this.#spare = undefined;
    clearTimeout(this.#spareTimer);
    this.#spareTimer = setTimeout(() => {
      this.#spare = spawnTenant(this.#usesCredentialChain);
    }, SPARE_DELAY_MS);
    const name = String(++this.#started);
    const places = { tempDirectory: this.#files.pathOf(name), socketPath: () => this.#sockets.pathOf(`${name}.sock`) };
    const tenant = new Tenant(child, assignment, places, this.#host);
    tenant.onRequest = this.onRequest;
    tenant.send(this.#cluster);
    const running = { tenant, databaseId: assignment.databaseId, options: assignment.account.database, clients: 0 };
    this.#running.add(running);
    if (key !== undefined) this.#byKey.set(key, running);
    void tenant.exited.then(() => {
      this.#running.delete(running);
      if (key !== undefined && this.#byKey.get(key) === running) this.#byKey.delete(key);
    });
    return running;
  }
}
