/** Puts together the keeper of roles and databases, and ties it to the tenants and to the other servers. */

import path from 'node:path';
import type { CatalogClient } from '../../engine/lake/catalog-client.js';
import { catalogFileOf } from '../../engine/lake/created.js';
import type { LakeOptions } from '../../engine/options.js';
import { toPgError } from '../../pg/error.js';
import type { Log } from '../../telemetry/log.js';
import { type Logins, loginsInCatalog, loginsInFile } from '../auth/logins.js';
import type { Databases } from '../databases/databases.js';
import { LakeDatabases } from '../databases/lakes.js';
import { PrivateDatabases } from '../databases/private.js';
import type { LakeCoordinator } from '../lake/coordinator.js';
import type { GatewayOptions } from '../options.js';
import type { Supervisor } from '../tenants/supervisor.js';
import { ClusterKeeper } from './keeper.js';
import { answerRequest } from './requests.js';
import { type ClusterStore, inCatalog, inFile, inMemory } from './stores.js';

export interface SharedLake {
  readonly lake: LakeOptions;
  readonly coordinator: LakeCoordinator;
  /** Absent for a SQLite catalog. */
  readonly client: CatalogClient | undefined;
}

export interface OpenCluster {
  readonly databases: Databases;
  /** The same, where there is a lake. */
  readonly lakes: LakeDatabases | undefined;
  readonly logins: Logins | undefined;
}

async function storesOf(
  { rolesFolder, dataFolder }: GatewayOptions,
  shared: SharedLake | undefined,
): Promise<[ClusterStore, Logins | undefined]> {
  if (shared?.client) return [await inCatalog(shared.client), loginsInCatalog(shared.client)];
  const catalog = shared && catalogFileOf(shared.lake);
  if (catalog) return [inFile(`${catalog}-cluster`), loginsInFile(`${catalog}-logins`)];
  if (rolesFolder === undefined) return [inMemory(), undefined];
  const store = inFile(path.join(rolesFolder, 'cluster.json'));
  return [dataFolder === undefined ? inMemory(store) : store, loginsInFile(path.join(rolesFolder, 'logins.json'))];
}

export async function openCluster(
  options: GatewayOptions,
  supervisor: Supervisor,
  shared: SharedLake | undefined,
  log: Log,
): Promise<OpenCluster> {
  const [store, logins] = await storesOf(options, shared);
  const keeper = new ClusterKeeper(store);
  const lakes =
    shared && new LakeDatabases({ ...shared, state: shared.coordinator.state, keeper, supervisor, log }, options);
  const databases = lakes ?? new PrivateDatabases(keeper, supervisor, options);
  const warn = (error: unknown): void =>
    log.warn({ reason: toPgError(error).message }, 'could not update the databases');
  keeper.onChange = (before) => {
    supervisor.share(keeper.latest);
    const ids = new Set([...keeper.latest.databases, ...keeper.latest.roles].map(({ id }) => id));
    for (const role of before.roles) if (!ids.has(role.id)) supervisor.retire(role);
    for (const { id, name } of before.databases)
      if (name && !ids.has(id)) (lakes?.close(id) ?? supervisor.stopAll(id)).catch(warn);
  };
  keeper.onWrite = async () => {
    shared?.coordinator.announceCluster();
    // A tenant that has answered has also read the new cluster, which went ahead of the question.
    await supervisor.report();
  };
  if (shared) shared.coordinator.onClusterChange = () => void keeper.refresh().catch(warn);
  supervisor.onRequest = (request) => answerRequest(request, keeper, databases, logins);
  await keeper.refresh();
  await databases.configure(options);
  lakes?.removeUnfinished().catch(warn);
  return { databases, lakes, logins };
}
