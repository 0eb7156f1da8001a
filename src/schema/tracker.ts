import { type Connection, LAKE_CATALOG, PRIVATE_CATALOG, TEMP_CATALOG } from '../engine/api.js';
import { unsupported } from '../pg/error.js';
import type { SchemaCache } from './cache.js';
import type { Edit, Schema, SchemaObject, SchemaTracker } from './model.js';
import { catalogOf, isTemporary } from './names.js';
import { writeRecords } from './records.js';
import type { Snapshot } from './snapshot.js';

const temporaryIn = (schema: Snapshot): SchemaObject[] =>
  [...schema.objects.values()].filter((object) => object.kind !== 'schema' && isTemporary(object));

/** One session's schema: what is committed, with its temporary objects and its transaction's edits. */
export class Tracker implements SchemaTracker {
  readonly #cache: SchemaCache;
  readonly #connection: Connection;
  #temporary: readonly SchemaObject[] = [];
  /** The committed schema that `#view` was made from. */
  #base: Snapshot | undefined;
  #view: Snapshot | undefined;
  #edits: Edit[] = [];
  #inTransaction = false;
  /** DuckDB's dialect changed something: `unread` until the view shows it, `untracked` until the transaction ends. */
  #unread = false;
  #untracked = false;

  constructor(cache: SchemaCache, connection: Connection) {
    this.#cache = cache;
    this.#connection = connection;
  }

  get isFresh(): boolean {
    return !this.#unread;
  }

  async current(): Promise<Schema> {
    if (this.#unread) {
      this.#view = await this.#cache.load(this.#connection, this.#view ? temporaryIn(this.#view) : this.#temporary);
      this.#unread = false;
      if (!this.#inTransaction) this.#temporary = temporaryIn(this.#view);
    }
    if (this.#view && this.#inTransaction) return this.#view;
    const base = this.#cache.isCurrent ? this.#cache.latest : await this.#cache.refresh();
    if (!this.#view || base !== this.#base) {
      this.#base = base;
      this.#view =
        this.#temporary.length === 0 ? base : base.with(this.#temporary.map((object) => ({ action: 'put', object })));
    }
    return this.#view;
  }

  async apply(edits: readonly Edit[]): Promise<void> {
    await this.current();
    const before = this.#view;
    for (const catalog of new Set(edits.map(({ object }) => catalogOf(object)))) {
      if (catalog === TEMP_CATALOG) continue;
      if (catalog !== PRIVATE_CATALOG && catalog !== LAKE_CATALOG)
        throw unsupported(`changing the schema of the attached database "${catalog}"`);
      await writeRecords(this.#connection, catalog, edits, (oid) => before?.objects.has(oid) ?? true);
    }
    this.#edits.push(...edits);
    this.#view = before?.with(edits);
  }

  newOid(catalog: string): number {
    return this.#cache.newOid(catalog);
  }

  invalidate(): void {
    this.#unread = true;
    this.#untracked = true;
    if (!this.#inTransaction) this.committed();
  }

  began(): void {
    this.#inTransaction = true;
  }

  committed(): void {
    const shared = this.#edits.filter(({ object }) => !isTemporary(object));
    if (this.#untracked || shared.length > 0) this.#cache.publish(this.#untracked ? undefined : shared);
    if (this.#view && (this.#untracked || this.#edits.length > 0)) this.#temporary = temporaryIn(this.#view);
    this.#end();
  }

  rolledBack(): void {
    if (this.#untracked) this.#unread = false;
    this.#end();
  }

  #end(): void {
    if (this.#untracked || this.#edits.length > 0) this.#view = undefined;
    this.#edits = [];
    this.#untracked = false;
    this.#inTransaction = false;
  }
}
