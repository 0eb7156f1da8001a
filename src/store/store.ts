import type { Database } from '../engine/api.js';
import type { CatalogStore, SchemaWatcher } from '../schema/catalog-store.js';

/** All that differs between the places where a table can live. */
export interface Store extends CatalogStore {
  /** Makes the hidden tables that the store needs besides the records. */
  readonly hiddenTablesSql: string;
  /** Gives nothing where no other process changes the schema. */
  watchSchema(database: Database): SchemaWatcher | undefined;
}
