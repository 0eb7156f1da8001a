import fs from 'node:fs';
import path from 'node:path';
import type { CatalogClient } from '../../engine/lake/catalog-client.js';
import { createdLake } from '../../engine/lake/created.js';
import type { LakeOptions } from '../../engine/options.js';
import { PgError, toPgError, unsupported } from '../../pg/error.js';
import { BUILT_IN_DATABASES, type DatabaseRecord, defaultDatabase } from '../../schema/cluster.js';
import type { UpkeepReport, UpkeepTask } from '../../store/lake/upkeep.js';
import type { Log } from '../../telemetry/log.js';
import type { Task, TaskResult } from '../../tenant/tasks.js';
import { type ClusterKeeper, duplicateDatabase, shareName, withName } from '../cluster/keeper.js';
import type { StoredCluster } from '../cluster/stores.js';
import type { SharedState } from '../lake/shared-state.js';
import { withoutUpkeep } from '../lake/upkeep-timer.js';
import type { Account, GatewayOptions } from '../options.js';
import { defaultPlacement, type Lease, type Supervisor } from '../tenants/supervisor.js';
import { type Databases, droppedMeanwhile, inUse, LEAVING_MS } from './databases.js';
import { lockDatabase } from './lake-locks.js';
import { copyLake, makeCatalog, removeLake } from './lake-storage.js';

/** Each takes a process in every round of upkeep. */
const MAX_DATABASES = 100;
/** How long a drop waits for the processes of all servers to end. After that, upkeep removes the files. */
const STOPPING_MS = 30_000;

export interface LakesHost {
  readonly lake: LakeOptions;
  readonly keeper: ClusterKeeper;
  readonly supervisor: Supervisor;
  readonly state: SharedState;
  /** Absent for a SQLite catalog. */
  readonly client: CatalogClient | undefined;
  readonly log: Log;
}

const privateFolder = (userFile: string, id: string): string => path.join(path.dirname(userFile), 'private', id);

/** With a lake, each created database is another one, which all servers share. */
export class LakeDatabases implements Databases {
  readonly #host: LakesHost;
  #options: GatewayOptions;

  constructor(host: LakesHost, options: GatewayOptions) {
    this.#host = host;
    this.#options = options;
  }

  async configure(options: GatewayOptions): Promise<void> {
    this.#options = options;
    if (this.#host.keeper.latest.databases.some(({ name }) => name)) await this.#noteUsers();
  }

  async lease(account: Account, name: string): Promise<Lease> {
    const { keeper, supervisor } = this.#host;
    const databases = BUILT_IN_DATABASES.includes(name) ? [] : (await keeper.refresh()).databases;
    const id = databases.find((one) => one.name === name)?.id;
    if (id === undefined) return supervisor.lease(defaultPlacement(account));
    const leave = await lockDatabase(this.#host.state, 'sessions', id, 'Share');
    try {
      const lease = await this.#whileOpen(id, () => this.#leaseTenant(account, id, name));
      const release = (): void => {
        leave();
        lease.release();
      };
      return { ...lease, release };
    } catch (error) {
      leave();
      throw error;
    }
  }

  async create(record: DatabaseRecord, template: string | undefined): Promise<void> {
    const { keeper, lake: main, client } = this.#host;
    const { id } = record;
    const lake = createdLake(main, id);
    if (template !== undefined && lake.objectStore.includes('://'))
      throw unsupported('a template whose files are not in a folder', 'Use pg_dump and pg_restore.');
    const check = ({ databases }: StoredCluster): void => {
      if (databases.some((other) => shareName(record, other))) throw duplicateDatabase(record.name);
      if (databases.filter(({ name }) => name).length >= MAX_DATABASES)
        throw new PgError('program_limit_exceeded', `a lake can have at most ${MAX_DATABASES} databases beside it`);
    };
    check(await keeper.refresh());
    await this.#noteUsers();
    const unlock = await lockDatabase(this.#host.state, 'files', id, 'Share');
    try {
      await keeper.update(({ unfinished }) => ({ unfinished: [...unfinished, id] }));
      await makeCatalog(lake, client);
      await (template === undefined ? this.#run(id, { kind: 'initialize' }, 'probe') : this.#copy(template, id));
      await keeper.update((cluster) => {
        check(cluster);
        if (!cluster.unfinished.includes(id)) throw droppedMeanwhile();
        const databases = [...cluster.databases, { ...record, files: lake.objectStore }];
        return { databases, unfinished: cluster.unfinished.filter((other) => other !== id) };
      });
    } catch (error) {
      unlock();
      await this.#remove(id, STOPPING_MS);
      throw error;
    }
    unlock();
  }

  rename(id: string, name: string): Promise<void> {
    return this.#whileUnused(id, () => this.#host.keeper.update((cluster) => withName(cluster, id, name)));
  }

  async drop(id: string, force: boolean): Promise<void> {
    const unlist = (): Promise<void> =>
      this.#host.keeper.update(({ databases, unfinished }) => {
        if (!databases.some((one) => one.id === id)) throw droppedMeanwhile();
        return { databases: databases.filter((one) => one.id !== id), unfinished: [...unfinished, id] };
      });
    await (force ? unlist() : this.#whileUnused(id, unlist));
    await this.#remove(id, STOPPING_MS);
  }

  async dependents(role: string, except: string): Promise<string[]> {
    const { databases, roles, users } = await this.#host.keeper.refresh();
    if (!users.includes(role) && !roles.some(({ name }) => name === role)) return [];
    const main = { ...defaultDatabase(undefined), name: 'postgres' };
    const found: string[] = [];
    for (const { id, name } of [main, ...databases.filter((one) => one.name)]) {
      if (id === except) continue;
      const result = await this.#runIfPresent(id === main.id ? undefined : id, { kind: 'list roles' });
      if (result?.roles?.includes(role)) found.push(name);
    }
    return found;
  }

  /** The id of each lake that needs upkeep. That of the main one is undefined. */
  async forUpkeep(): Promise<(string | undefined)[]> {
    await this.removeUnfinished();
    return [undefined, ...this.#host.keeper.latest.databases.flatMap(({ id, name }) => (name ? id : []))];
  }

  async runUpkeep(id: string | undefined, task: UpkeepTask): Promise<UpkeepReport | undefined> {
    return (await this.#runIfPresent(id, { kind: 'upkeep', ...task }))?.upkeep;
  }

  /** Removes what a crash left of databases that were being made or dropped. */
  async removeUnfinished(): Promise<void> {
    for (const id of (await this.#host.keeper.refresh()).unfinished) await this.#remove(id, 1);
  }

  /** Call it when this server learns of a drop. */
  async close(id: string): Promise<void> {
    await this.#host.supervisor.stopAll(id);
    const { file } = this.#options.databaseOfRole('');
    if (file) await fs.promises.rm(privateFolder(file, id), { recursive: true, force: true });
  }

  #noteUsers(): Promise<void> {
    return this.#host.keeper.update(({ users }) => {
      const all = new Set([...users, ...this.#options.accounts.keys()]);
      return all.size > users.length ? { users: [...all] } : undefined;
    });
  }

  async #current(id: string): Promise<DatabaseRecord> {
    const record = (await this.#host.keeper.refresh()).databases.find((one) => one.id === id);
    if (!record) throw droppedMeanwhile();
    return record;
  }

  /** Waits for the database's sessions on all servers to end, and keeps new ones out meanwhile. */
  async #whileUnused(id: string, work: () => Promise<void>): Promise<void> {
    const { name } = await this.#current(id);
    const unlock = await lockDatabase(this.#host.state, 'sessions', id, 'Exclusive', LEAVING_MS).catch(
      (error: unknown) => {
        throw toPgError(error).condition === 'lock_not_available' ? inUse(name) : error;
      },
    );
    await work().finally(unlock);
  }

  async #copy(template: string, id: string): Promise<void> {
    const { lake, client, state } = this.#host;
    const copy = (): Promise<void> => copyLake(createdLake(lake, template), createdLake(lake, id), client);
    await this.#whileUnused(template, () => this.#whileOpen(template, () => withoutUpkeep(state, copy)));
    await this.#run(id, undefined, 'copied');
  }

  /** Keeps the lake from being removed until the processes that `work` leaves on it have ended. */
  async #whileOpen<Result>(id: string, work: () => Promise<Result>): Promise<Result> {
    const { keeper, supervisor, lake } = this.#host;
    const unlock = await lockDatabase(this.#host.state, 'files', id, 'Share');
    const earlier = supervisor.tenantsOf(id);
    try {
      const files = createdLake(lake, id).objectStore;
      if ((await this.#current(id)).files !== files) {
        await this.#run(id, undefined, 'probe');
        await keeper.update(({ databases }) => ({
          databases: databases.map((one) => (one.id === id ? { ...one, files } : one)),
        }));
      }
      return await work();
    } finally {
      const started = supervisor.tenantsOf(id).filter((one) => !earlier.includes(one));
      void Promise.all(started.map(({ tenant }) => tenant.exited)).then(unlock);
      if (!keeper.latest.databases.some((one) => one.id === id)) void supervisor.stopAll(id);
    }
  }

  /** Each user has a `private` database beside each lake. */
  #leaseTenant(account: Account, id: string, name: string): Promise<Lease> {
    if (!this.#host.keeper.latest.databases.some((one) => one.id === id && one.name === name)) throw droppedMeanwhile();
    const { file: own } = account.database;
    const file = own && path.join(privateFolder(own, id), path.basename(own));
    if (file) fs.mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 });
    const database = { ...account.database, file, lake: createdLake(this.#host.lake, id) };
    const key = `${id} ${defaultPlacement(account).key}`;
    return this.#host.supervisor.lease({ key, databaseId: id, account: { ...account, database } });
  }

  /** Gives nothing if the database has been dropped. */
  async #runIfPresent(id: string | undefined, task: Task): Promise<TaskResult | undefined> {
    if (id === undefined) return this.#run(id, task);
    return this.#whileOpen(id, () => this.#run(id, task)).catch((error: unknown) => {
      if (this.#host.keeper.latest.databases.some((one) => one.id === id)) throw error;
      return undefined;
    });
  }

  /** With a `check`, it makes the lake if there is none, and records where its files are. */
  #run(id: string | undefined, task: Task | undefined, check?: 'probe' | 'copied'): Promise<TaskResult> {
    const { lake, supervisor } = this.#host;
    const [account] = this.#options.accounts.values();
    const database = account?.database ?? this.#options.databaseOfRole('');
    const place = id ? { ...createdLake(lake, id), isCopy: check === 'copied' } : lake;
    return supervisor.runTask({ ...database, lake: place, probeLake: check !== undefined }, id, task);
  }

  /** If the lake is still open after `timeout`, or cannot be removed, it is left for the next round of upkeep. */
  async #remove(id: string, timeout: number): Promise<void> {
    const { keeper, lake, client, log } = this.#host;
    let unlock: (() => void) | undefined;
    try {
      unlock = await lockDatabase(this.#host.state, 'files', id, 'Exclusive', timeout);
      if (!(await keeper.refresh()).unfinished.includes(id)) return;
      await this.close(id);
      await removeLake(createdLake(lake, id), client, (task) => this.#run(id, task, 'probe'));
      await keeper.update(({ unfinished }) => ({ unfinished: unfinished.filter((other) => other !== id) }));
    } catch (thrown) {
      const { condition, message } = toPgError(thrown);
      if (condition !== 'lock_not_available') log.warn({ id, reason: message }, 'could not remove a database');
    } finally {
      unlock?.();
    }
  }
}
