/** What the schema needs from whatever holds a catalog. `store/` has the implementations. */

import type { Connection } from '../engine/api.js';
import type { Edit, Relation } from './model.js';

export interface CatalogStore {
  /** Whether a table's definition can carry its OID. Where it cannot, a record finds its table by name. */
  readonly marksTables: boolean;
  /** Whether DuckDB itself keeps the keys and checks that it lists for a table. */
  readonly hasNativeConstraints: boolean;
  /** Whether `duckdb_tables()` is cheap. It visits every catalog, and gives only the comments of tables with no record. */
  readonly listsTablesCheaply: boolean;
  /** Is shown each table that is found in the catalog, and adds what follows from its being there. */
  adoptTable?(table: Relation): Relation;
  /** `countUp` gives the next OID of this process's own series. */
  newOid(countUp: () => number): number;
  /** Saves edits, one for each object, in the open transaction. `existed` says whether an OID may have a record already. */
  writeRecords(connection: Connection, edits: readonly Edit[], existed: (oid: number) => boolean): Promise<void>;
}

export type StoreLookup = (catalog: string) => CatalogStore;

/** Notices the changes that other processes make to the schema. */
export interface SchemaWatcher {
  /** Calls `onChange` if there was one since the last poll. `isCommitting` says whether `committed` may be about to be called. */
  poll(onChange: () => void, isCommitting: () => boolean): Promise<void>;
  /** This process committed these edits, and its cache has them already. */
  committed(edits: readonly Edit[]): void;
}
