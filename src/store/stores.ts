import { LAKE_CATALOG, PRIVATE_CATALOG, TEMP_CATALOG } from '../engine/api.js';
import type { SchemaObject } from '../schema/model.js';
import { catalogOf } from '../schema/names.js';
import { LAKE_STORE } from './lake/store.js';
import { attachedStore, PRIVATE_STORE, TEMPORARY_STORE } from './private/store.js';
import type { Store } from './store.js';

const STORES: ReadonlyMap<string, Store> = new Map([
  [PRIVATE_CATALOG, PRIVATE_STORE],
  [TEMP_CATALOG, TEMPORARY_STORE],
  [LAKE_CATALOG, LAKE_STORE],
]);

export const storeOfCatalog = (catalog: string): Store => STORES.get(catalog) ?? attachedStore(catalog);

export const storeOf = (object: SchemaObject): Store => storeOfCatalog(catalogOf(object));
