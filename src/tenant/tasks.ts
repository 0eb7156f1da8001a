/** Work on a lake for which the gateway starts a tenant that takes no clients. */

import { type Database, LAKE_CATALOG } from '../engine/api.js';
import { plainNamespace } from '../schema/names.js';
import { appendRecords } from '../schema/records.js';
import { NO_RULES, PUBLIC_SCHEMA_RIGHTS } from '../schema/rights.js';
import { rolesNamedIn } from '../schema/role-uses.js';
import { callLake } from '../store/lake/compaction.js';
import { runUpkeep, type UpkeepReport, type UpkeepTask } from '../store/lake/upkeep.js';
import type { LockService } from '../store/locks/service.js';
import { openSchemaCache } from '../store/open.js';

export type Task =
  | ({ readonly kind: 'upkeep' } & UpkeepTask)
  /** Gives a new lake the rights that a new database has in PostgreSQL. */
  | { readonly kind: 'initialize' }
  /** Removes every file that the catalog does not name. */
  | { readonly kind: 'remove files' }
  | { readonly kind: 'list roles' };

export interface TaskResult {
  readonly upkeep?: UpkeepReport;
  /** Those that own or may use something. */
  readonly roles?: readonly string[];
}

export async function runTask(
  task: Task,
  database: Database,
  locks: LockService,
  signal: AbortSignal,
): Promise<TaskResult> {
  if (task.kind === 'remove files') {
    await callLake(await database.connect(), 'delete_orphaned_files', 'cleanup_all => true');
    return {};
  }
  const schemas = await openSchemaCache(database);
  if (task.kind === 'initialize') {
    const plain = plainNamespace(LAKE_CATALOG, 'main', LAKE_CATALOG);
    const object = { ...plain, rights: PUBLIC_SCHEMA_RIGHTS, accessRules: NO_RULES };
    await appendRecords(await database.connect(), LAKE_CATALOG, [{ action: 'put', object }]);
    return {};
  }
  const schema = await schemas.refresh();
  if (task.kind === 'list roles') return { roles: [...rolesNamedIn(schema)] };
  return { upkeep: await runUpkeep({ database, relations: schema.relations, locks, signal }, task) };
}
