/** Makes and removes what a created lake is stored in. Each step can be done again after a crash. */

import fs from 'node:fs';
import path from 'node:path';
import type { CatalogClient } from '../../engine/lake/catalog-client.js';
import { catalogFileOf } from '../../engine/lake/created.js';
import type { LakeOptions } from '../../engine/options.js';
import { quoteName } from '../../pg/quote.js';
import type { Task } from '../../tenant/tasks.js';

/** Runs a task on the lake, which it makes if the catalog is empty. */
export type RunTask = (task: Task) => Promise<unknown>;

const remove = (folder: string): Promise<void> => fs.promises.rm(folder, { recursive: true, force: true });

/** A tenant reads the cluster's version along with the lake's, and sees only its own schema. */
export async function makeCatalog({ catalogSchema }: LakeOptions, client: CatalogClient | undefined): Promise<void> {
  if (catalogSchema === undefined) return;
  const schema = quoteName(catalogSchema);
  await client?.query(
    `CREATE SCHEMA ${schema}; CREATE VIEW ${schema}.duckgres_cluster AS SELECT version FROM duckgres_cluster`,
  );
}

async function removeCatalog(lake: LakeOptions, client: CatalogClient | undefined): Promise<void> {
  const file = catalogFileOf(lake);
  if (file) await remove(path.dirname(file));
  if (lake.catalogSchema) await client?.query(`DROP SCHEMA IF EXISTS ${quoteName(lake.catalogSchema)} CASCADE`);
}

export async function removeLake(lake: LakeOptions, client: CatalogClient | undefined, run: RunTask): Promise<void> {
  await removeCatalog(lake, client);
  if (!lake.objectStore.includes('://')) return remove(lake.objectStore);
  // DuckDB deletes remote files only as a lake's orphans. To an empty lake in the same place, all of them are.
  await makeCatalog(lake, client);
  await run({ kind: 'remove files' });
  await removeCatalog(lake, client);
}
