import { type Database, LAKE_CATALOG, PRIVATE_CATALOG } from '../engine/api.js';
import { SchemaCache } from '../schema/cache.js';
import { prepareRecords } from '../schema/records.js';
import { CountersByCatalog } from './counters.js';
import { LakeCounters } from './lake/counters.js';
import { PrivateCounters } from './private/counters.js';
import { storeOfCatalog } from './stores.js';

/** Checks the format of each store, makes its hidden tables if they are missing, and loads the sequences. */
export async function openSchemaCache(database: Database): Promise<SchemaCache> {
  const { defaultCatalog, readOnly, lake } = database;
  const connection = await database.connect();
  const recorded = new Set<string>();
  for (const catalog of new Set([PRIVATE_CATALOG, defaultCatalog])) {
    const { hiddenTablesSql } = storeOfCatalog(catalog);
    if (await prepareRecords(connection, catalog, readOnly, hiddenTablesSql)) recorded.add(catalog);
  }
  const own = new PrivateCounters();
  const counters = new CountersByCatalog(own, new Map(lake && [[LAKE_CATALOG, new LakeCounters(lake)]]));
  const watcher = storeOfCatalog(defaultCatalog).watchSchema(database);
  const cache = new SchemaCache({
    defaultCatalog,
    connection,
    recorded,
    counters,
    lakeEnforcesConstraints: lake?.enforceConstraints ?? true,
    watcher,
    storeOf: storeOfCatalog,
  });
  if (recorded.has(PRIVATE_CATALOG)) await own.load(await database.connect());
  const mayExist = (oid: number): boolean => cache.latest.objects.size === 0 || cache.latest.objects.has(oid);
  if (!readOnly) database.beforeClose(() => own.close(mayExist));
  return cache;
}
