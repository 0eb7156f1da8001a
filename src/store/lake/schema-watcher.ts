import { type Database, LAKE_CATALOG } from '../../engine/api.js';
import type { SchemaWatcher } from '../../schema/catalog-store.js';
import type { Edit } from '../../schema/model.js';
import { catalogOf } from '../../schema/names.js';

/** Compares the lake's schema version with the last one seen. */
export class LakeSchemaWatcher implements SchemaWatcher {
  readonly #database: Database;
  #seen: { readonly snapshot: number; readonly schema: string } | undefined;
  /** This process's commits of edits to the lake that surely came after `#seen`. Too low a count only costs a reload. */
  #ownCommits = 0;
  /** `#seen` was read during a commit, which it may include. */
  #mayIncludeNextCommit = false;

  constructor(database: Database) {
    this.#database = database;
  }

  async poll(onChange: () => void, isCommitting: () => boolean): Promise<void> {
    const [seenAtStart, ownAtStart] = [this.#seen, this.#ownCommits];
    const version = await this.#database.lakeVersion();
    const [seen, snapshot] = [this.#seen, Number(version.snapshot)];
    this.#mayIncludeNextCommit &&= isCommitting();
    if (seen && snapshot <= seen.snapshot) return;
    const isAllOurs = seen && seen === seenAtStart && snapshot === seen.snapshot + ownAtStart;
    if (version.schema !== seen?.schema && !isAllOurs) onChange();
    this.#ownCommits = 0;
    this.#mayIncludeNextCommit = isCommitting();
    this.#seen = { snapshot, schema: version.schema };
  }

  committed(edits: readonly Edit[]): void {
    if (!this.#mayIncludeNextCommit && edits.some(({ object }) => catalogOf(object) === LAKE_CATALOG))
      this.#ownCommits++;
  }
}
