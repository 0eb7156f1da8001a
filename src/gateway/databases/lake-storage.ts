/** Makes, copies and removes what a created lake is stored in. Each step can be done again after a crash. */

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

/** Folders, and names that are not there, are passed over. */
async function copyFiles(from: string, to: string, names: readonly string[]): Promise<void> {
  for (const name of names) {
    const [source, target] = [path.join(from, name), path.join(to, name)];
    if (!fs.statSync(source, { throwIfNoEntry: false })?.isFile()) continue;
    await fs.promises.mkdir(path.dirname(target), { recursive: true, mode: 0o700 });
    await fs.promises.copyFile(source, target, fs.constants.COPYFILE_FICLONE);
    const handle = await fs.promises.open(target);
    await handle.sync().finally(() => handle.close());
  }
}

async function copySchema(from: string, to: string, client: CatalogClient): Promise<void> {
  const connection = await client.connect();
  try {
    for (const [name] of await connection.query('SELECT tablename FROM pg_tables WHERE schemaname = $1', [from])) {
      const [source, target] = [from, to].map((schema) => `${quoteName(schema)}.${quoteName(String(name))}`);
      await connection.query(
        `CREATE TABLE ${target} (LIKE ${source} INCLUDING ALL); INSERT INTO ${target} TABLE ${source}`,
        undefined,
        0,
      );
    }
  } finally {
    connection.close();
  }
}

/** Nobody may write to the lake meanwhile, and its files must be in a folder. */
export async function copyLake(from: LakeOptions, to: LakeOptions, client: CatalogClient | undefined): Promise<void> {
  const [file, newFile] = [catalogFileOf(from), catalogFileOf(to)];
  // SQLite's log goes first, since an idle process that closes the catalog moves the log into it.
  if (file && newFile)
    await copyFiles(
      path.dirname(file),
      path.dirname(newFile),
      [`${file}-wal`, file].map((one) => path.basename(one)),
    );
  if (client && from.catalogSchema && to.catalogSchema) await copySchema(from.catalogSchema, to.catalogSchema, client);
  await copyFiles(from.objectStore, to.objectStore, await fs.promises.readdir(from.objectStore, { recursive: true }));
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
