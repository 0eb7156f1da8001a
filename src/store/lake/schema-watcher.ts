import { type Database, LAKE_CATALOG } from '../../engine/api.js';
import type { SchemaWatcher } from '../../schema/catalog-store.js';
import type { Edit } from '../../schema/model.js';
import { catalogOf } from '../../schema/names.js';

/** Compares the lake's schema version with the last one seen. */
export class LakeSchemaWatcher implements SchemaWatcher {
  readonly #database: Database;
  #seen: { readonly snapshot: number; readonly schema: string } | undefined;
  /** This process's commits of edits to the lake, since `#seen` was read. */
  #ownCommits = 0;

  constructor(database: Database) {
    this.#database = database;
  }

  async poll(onChange: () => void): Promise<void> {
    const version = await this.#database.lakeVersion();
    const [seen, snapshot] = [this.#seen, Number(version.snapshot)];
    if (seen && snapshot <= seen.snapshot) return;
    const isAllOurs = seen && snapshot === seen.snapshot + this.#ownCommits;
    if (version.schema !== seen?.schema && !isAllOurs) onChange();
    this.#ownCommits = 0;
    this.#seen = { snapshot, schema: version.schema };
  }

  committed(edits: readonly Edit[]): void {
    if (edits.some(({ object }) => catalogOf(object) === LAKE_CATALOG)) this.#ownCommits++;
  }
}
