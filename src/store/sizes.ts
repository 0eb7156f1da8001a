/** The sizes that the catalog shows. A host function cannot wait for a query, so they are measured before their statement runs. */

import type { Connection } from '../engine/api.js';
import { PgError, unsupported } from '../pg/error.js';
import type { Relation, Schema } from '../schema/model.js';
import { catalogOf, isTemporary } from '../schema/names.js';
import { storeOf, storeOfCatalog } from './stores.js';

/** Sizes are whole pages of PostgreSQL's, as tools that divide by `block_size` expect. */
const PAGE_BYTES = 8192;

const inPages = (bytes: number): number => Math.ceil(bytes / PAGE_BYTES) * PAGE_BYTES;

/** A partition's rows lie in its root. */
const holdsRows = ({ kind, partitionOf }: Relation): boolean => kind !== 'view' && !partitionOf;

/** What one session has last measured. */
export class Sizes {
  readonly #tables = new Map<number, number | undefined>();
  #database: number | undefined;

  async measureTables(connection: Connection, relations: readonly Relation[]): Promise<void> {
    for (const table of relations.filter(holdsRows)) {
      const bytes = await storeOf(table)
        .tableBytes(connection, table)
        .catch((error: unknown) => {
          // Another session has just dropped it.
          if (!(error instanceof PgError) || error.condition !== 'undefined_table') throw error;
        });
      this.#tables.set(table.oid, typeof bytes === 'number' ? inPages(bytes) : undefined);
    }
  }

  async measureAll(connection: Connection, schema: Schema): Promise<void> {
    this.#tables.clear();
    await this.measureTables(connection, schema.relations);
    let total = 0;
    for (const catalog of new Set(schema.namespaces.filter((one) => !isTemporary(one)).map(catalogOf))) {
      const tables = schema.relations.filter((table) => catalogOf(table) === catalog);
      const inTables = tables.reduce((sum, { oid }) => sum + (this.#tables.get(oid) ?? 0), 0);
      total += Math.max(inTables, await storeOfCatalog(catalog).fileBytes(connection, catalog));
    }
    this.#database = Math.max(inPages(total), PAGE_BYTES);
  }

  ofRelation(relation: Relation): number | undefined {
    if (!holdsRows(relation)) return 0;
    if (!this.#tables.has(relation.oid)) throw unsupported('asking for a size in this place');
    return this.#tables.get(relation.oid);
  }

  get ofDatabase(): number {
    if (this.#database === undefined) throw unsupported('asking for a size in this place');
    return this.#database;
  }
}

const sizesBySession = new WeakMap<object, Sizes>();

export function sizesOf({ connection }: { readonly connection: Connection }): Sizes {
  const sizes = sizesBySession.get(connection) ?? new Sizes();
  sizesBySession.set(connection, sizes);
  return sizes;
}

/** The host function that reads them. */
export const SIZE_FUNCTION = 'duckgres_size';
