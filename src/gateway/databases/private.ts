import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { PgError, unsupported } from '../../pg/error.js';
import { canReach, type DatabaseRecord } from '../../schema/cluster.js';
import { type ClusterKeeper, duplicateDatabase, shareName, withName } from '../cluster/keeper.js';
import type { Account, GatewayOptions } from '../options.js';
import { defaultPlacement, type Lease, type Supervisor } from '../tenants/supervisor.js';
import { type Databases, droppedMeanwhile, inUse, LEAVING_MS } from './databases.js';
import { databaseFile, databasesBeside, makeFolder, removeFolder, renameFolder } from './private-files.js';

/** Each one in use has a process of its own. */
const MAX_DATABASES = 32;
const POLL_MS = 20;

const sandboxOf = ({ allowedPaths, initSql, readOnly }: Account['database']): unknown => [
  allowedPaths,
  initSql,
  readOnly,
];

/** Without a lake, a database is its creator's alone, unless a superuser made it for another owner. */
export class PrivateDatabases implements Databases {
  readonly #keeper: ClusterKeeper;
  readonly #supervisor: Supervisor;
  /** By their ids, those whose files are being made, copied or removed. Logins wait for that. */
  readonly #busy = new Map<string, Promise<unknown>>();
  #options: GatewayOptions;

  constructor(keeper: ClusterKeeper, supervisor: Supervisor, options: GatewayOptions) {
    this.#keeper = keeper;
    this.#supervisor = supervisor;
    this.#options = options;
  }

  /** The folders say which databases there are. So a crash leaves none half made, and those of earlier releases are found. */
  async configure(options: GatewayOptions): Promise<void> {
    this.#options = options;
    await this.#keeper.update(({ databases, roles }) => {
      const kept = databases.filter((one) => {
        const file = this.#plainOptions(one).file;
        return !file || one.name === '' || this.#busy.has(one.id) || databasesBeside(file).includes(one.name);
      });
      const users = [...[...options.accounts.keys()].map((name) => ({ name, id: name })), ...roles];
      const found = users.flatMap(({ name: owner, id: creator }) => {
        const { file } = this.#plainOptions({ creator });
        return (file ? databasesBeside(file) : [])
          .filter((name) => !kept.some((one) => one.creator === creator && one.name === name))
          .map((name): DatabaseRecord => ({ kind: 'database', id: randomUUID(), name, creator, rights: { owner } }));
      });
      return found.length > 0 || kept.length < databases.length ? { databases: [...kept, ...found] } : undefined;
    });
  }

  async lease(account: Account, name: string): Promise<Lease> {
    const { databases } = await this.#keeper.refresh();
    const record = databases.find((one) => one.name === name && canReach(one, account.name, account.login));
    if (!record) return this.#supervisor.lease(defaultPlacement(account));
    const [running] = this.#supervisor.tenantsOf(record.id);
    const busy = this.#busy.get(record.id) ?? (running?.tenant.state === 'stopping' && running.tenant.exited);
    if (busy) return busy.then(() => this.lease(account, name));
    // Two users share its process, which therefore gets neither's own `init_sql` and paths.
    const database = {
      ...(record.isGiven ? this.#plainOptions(record) : account.database),
      file: this.#fileOf(record),
    };
    if (record.isGiven && account.database.readOnly)
      throw unsupported('a read_only user in a database that another user made');
    if (record.isGiven && running && !isDeepStrictEqual(sandboxOf(running.options), sandboxOf(database))) {
      if (running.clients > 0 || !database.file)
        throw new PgError('object_in_use', `database "${name}" is open with the settings of its former owner`);
      return running.tenant.stop(0).then(() => this.lease(account, name));
    }
    return this.#supervisor.lease({ key: record.id, databaseId: record.id, account: { ...account, database } });
  }

  async create(record: DatabaseRecord, templateId: string | undefined): Promise<void> {
    const file = this.#fileOf(record);
    const template = templateId === undefined ? undefined : this.#withId(templateId);
    if (template && !file) throw unsupported('a template in memory', 'Start the server with file_persistence.');
    const make = async (): Promise<void> => {
      await this.#keeper.update(({ databases }) => {
        if (databases.some((other) => shareName(record, other))) throw duplicateDatabase(record.name);
        if (databases.filter(({ creator, name }) => creator === record.creator && name).length >= MAX_DATABASES)
          throw new PgError('program_limit_exceeded', `a user can have at most ${MAX_DATABASES} databases`);
        return { databases: [...databases, record] };
      });
      if (!file) return;
      if (template) await this.#supervisor.stopAll(template.id);
      await makeFolder(file, template && this.#fileOf(template)).catch(async (error: unknown) => {
        await this.#forget(record.id);
        throw error;
      });
    };
    await this.#alone(record.id, () => (template ? this.#whileUnused(template, false, make) : make()));
  }

  async rename(id: string, name: string): Promise<void> {
    const record = this.#withId(id);
    await this.#whileUnused(record, false, async () => {
      const [file, newFile] = [this.#fileOf(this.#withId(id)), this.#fileOf({ ...record, name })];
      if (file) await this.#supervisor.stopAll(id);
      await this.#keeper.update((cluster) => {
        const changed = withName(cluster, id, name);
        if (file && newFile) renameFolder(file, newFile);
        return changed;
      });
    });
  }

  async drop(id: string, force: boolean): Promise<void> {
    const record = this.#withId(id);
    await this.#whileUnused(record, force, async () => {
      await this.#supervisor.stopAll(id);
      const file = this.#fileOf(this.#withId(id));
      if (file) removeFolder(file);
      await this.#forget(id);
    });
  }

  /** No role but its owner can log in to a private database. */
  async dependents(): Promise<string[]> {
    return [];
  }

  #withId(id: string): DatabaseRecord {
    const record = this.#keeper.latest.databases.find((one) => one.id === id);
    if (!record) throw droppedMeanwhile();
    return record;
  }

  #forget(id: string): Promise<void> {
    return this.#keeper.update(({ databases }) => ({ databases: databases.filter((one) => one.id !== id) }));
  }

  /** The global options, with the creator's own file. */
  #plainOptions({ creator = '' }: Pick<DatabaseRecord, 'creator'>): Account['database'] {
    const isRole = this.#keeper.latest.roles.some(({ id }) => id === creator);
    return isRole ? this.#options.databaseOfRole(creator) : this.#options.databaseOfUser(creator);
  }

  #fileOf(record: DatabaseRecord): string | undefined {
    const { file } = this.#plainOptions(record);
    return file && databaseFile(file, record.name);
  }

  async #alone(id: string, work: () => Promise<void>): Promise<void> {
    while (this.#busy.has(id)) await this.#busy.get(id);
    const result = work().finally(() => this.#busy.delete(id));
    this.#busy.set(
      id,
      result.catch(() => {}),
    );
    return result;
  }

  #whileUnused({ id, name }: DatabaseRecord, force: boolean, work: () => Promise<void>): Promise<void> {
    return this.#alone(id, async () => {
      for (let waited = 0; !force && this.#supervisor.tenantsOf(id).some(({ clients }) => clients); waited += POLL_MS) {
        if (waited >= LEAVING_MS) throw inUse(name);
        await sleep(POLL_MS);
      }
      await work();
    });
  }
}
