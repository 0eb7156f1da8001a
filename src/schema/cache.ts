import { type Connection, TEMP_CATALOG } from '../engine/api.js';
import type { SchemaWatcher, StoreLookup } from './catalog-store.js';
import { editsBetween, refuseClashes } from './conflicts.js';
import { inspect } from './inspect.js';
import type { Counters, Edit, Relation, SchemaObject } from './model.js';
import { OID_RANGES, TEMP_NAMESPACE } from './names.js';
import { readRecords } from './records.js';
import { isRelation, Snapshot } from './snapshot.js';
import type { SchemaTracker } from './tracking.js';

export interface SchemaSource {
  readonly defaultCatalog: string;
  /** For the cache's use alone. */
  readonly connection: Connection;
  /** The catalogs that have records. */
  readonly recorded: ReadonlySet<string>;
  readonly counters: Counters;
  readonly lakeEnforcesConstraints: boolean;
  readonly storeOf: StoreLookup;
  /** Absent where only this process changes the schema. */
  readonly watcher?: SchemaWatcher;
}

function oidsIn(object: SchemaObject): number[] {
  return [object, ...(isRelation(object) ? [...object.constraints, ...object.indexes] : [])].map(({ oid }) => oid);
}

/** The committed schema, which all of a user's sessions share. */
export class SchemaCache {
  readonly #source: SchemaSource;
  #lastUse: Promise<unknown> = Promise.resolve();
  /** The edits whose commits are under way. */
  readonly #committing = new Map<SchemaTracker, readonly Edit[]>();
  #changes = 0;
  #loadedAt = -1;
  #lastOid = OID_RANGES.counted;
  readonly storeOf: StoreLookup;
  latest: Snapshot;

  constructor(source: SchemaSource) {
    this.#source = source;
    this.storeOf = source.storeOf;
    this.latest = new Snapshot(source);
  }

  /** Whether `latest` can be trusted without a look. */
  get isCurrent(): boolean {
    return this.#loadedAt === this.#changes && !this.#source.watcher;
  }

  async refresh(): Promise<Snapshot> {
    await this.#source.watcher?.poll(
      () => this.#changes++,
      () => this.#committing.size > 0,
    );
    return this.#withConnection(async (connection) => {
      while (this.#loadedAt !== this.#changes) {
        const changes = this.#changes;
        this.latest = await this.#loadCommitted(connection);
        this.#loadedAt = changes;
      }
      return this.latest;
    });
  }

  /** In one transaction, so that another process's DDL is seen whole or not at all. `begin` is for writers. */
  async #loadCommitted(connection: Connection): Promise<Snapshot> {
    if (!this.#source.watcher) return this.load(connection, []);
    await connection.run('BEGIN');
    return this.load(connection, []).finally(() => connection.rollback());
  }

  /** The cache's connection runs one thing at a time. */
  #withConnection<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    const result = this.#lastUse.then(() => work(this.#source.connection));
    this.#lastUse = result.catch(() => {});
    return result;
  }

  /** Reads all that a connection sees. Its session holds the records of its `temporary` objects. */
  async load(connection: Connection, temporary: readonly SchemaObject[]): Promise<Snapshot> {
    const { defaultCatalog, recorded, storeOf } = this.#source;
    const objects = await inspect(connection, defaultCatalog, storeOf, async (catalog, namespaces) => {
      if (catalog === TEMP_CATALOG) return temporary;
      const records = recorded.has(catalog) ? await readRecords(connection, catalog, namespaces) : [];
      for (const oid of records.flatMap(oidsIn))
        if (oid < OID_RANGES.drawn) this.#lastOid = Math.max(this.#lastOid, oid + (oid % 2));
      return records;
    });
    return new Snapshot(this.latest).withObjects([TEMP_NAMESPACE, ...objects.toSorted((a, b) => a.oid - b.oid)]);
  }

  /** Lets a transaction commit the edits that it made to `base`, and holds others to them until it is `released`. */
  async admit(tracker: SchemaTracker, base: Snapshot, edits: readonly Edit[]): Promise<void> {
    if (!this.isCurrent) await this.refresh();
    refuseClashes(edits, [...editsBetween(base, this.latest), ...[...this.#committing.values()].flat()]);
    this.#committing.set(tracker, edits);
  }

  async hasRows({ oid }: Relation): Promise<boolean> {
    const table = (await this.refresh()).relationWithOid(oid);
    return (
      table !== undefined &&
      (await this.#withConnection((connection) => connection.rows(`SELECT 1 FROM ${table.sql} LIMIT 1`))).length > 0
    );
  }

  released(tracker: SchemaTracker): void {
    this.#committing.delete(tracker);
  }

  /** Takes what a transaction committed: its edits, or none where they are not known. */
  publish(edits: readonly Edit[] | undefined): void {
    const wasLoaded = this.#loadedAt === this.#changes;
    this.#changes++;
    if (!edits || !wasLoaded) return;
    this.latest = this.latest.with(edits);
    this.#loadedAt = this.#changes;
    this.#source.watcher?.committed(edits);
  }

  newOid(catalog: string): number {
    return this.storeOf(catalog).newOid(() => {
      this.#lastOid = Math.max(this.#lastOid, this.latest.counters.highestOid) + 2;
      return this.#lastOid;
    });
  }
}
