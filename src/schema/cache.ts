import { randomInt } from 'node:crypto';
import { type Connection, type Database, LAKE_CATALOG, PRIVATE_CATALOG, TEMP_CATALOG } from '../engine/api.js';
import { PgError } from '../pg/error.js';
import { clash, editsBetween } from './conflicts.js';
import { Counters } from './counters.js';
import { inspect } from './inspect.js';
import type { Edit, Relation, SchemaObject, SchemaTracker } from './model.js';
import { isInLake, OID_RANGES, TEMP_NAMESPACE } from './names.js';
import { prepareRecords, readRecords } from './records.js';
import { isRelation, Snapshot } from './snapshot.js';
import { Tracker } from './tracker.js';

function oidsIn(object: SchemaObject): number[] {
  return [object, ...(isRelation(object) ? [...object.constraints, ...object.indexes] : [])].map(({ oid }) => oid);
}

/** The committed schema, which all of a user's sessions share. */
export class SchemaCache {
  readonly #database: Database;
  readonly #connection: Connection;
  /** The catalogs that have records. */
  readonly #recorded: ReadonlySet<string>;
  #lastTurn: Promise<unknown> = Promise.resolve();
  #lake = { snapshot: '', schema: '' };
  /** This process's commits of edits to the lake, since `#lake` was read. */
  #lakeCommits = 0;
  /** The edits whose commits are under way. */
  readonly #committing = new Map<SchemaTracker, readonly Edit[]>();
  #changes = 0;
  #loadedAt = -1;
  #lastOid = OID_RANGES.counted;
  latest: Snapshot;

  constructor(database: Database, connection: Connection, recorded: ReadonlySet<string>, counters: Counters) {
    this.#database = database;
    this.#connection = connection;
    this.#recorded = recorded;
    this.latest = new Snapshot({ defaultCatalog: database.defaultCatalog, counters });
  }

  get #hasLake(): boolean {
    return this.#database.defaultCatalog === LAKE_CATALOG;
  }

  /** Whether `latest` can be trusted without a look. A lake is changed by other servers too. */
  get isCurrent(): boolean {
    return this.#loadedAt === this.#changes && !this.#hasLake;
  }

  track(connection: Connection): SchemaTracker {
    return new Tracker(this, connection);
  }

  async refresh(): Promise<Snapshot> {
    const version = this.#hasLake ? await this.#database.lakeVersion() : undefined;
    return this.#inTurn(async () => {
      const isNewer = version && (this.#lake.snapshot === '' || Number(version.snapshot) > Number(this.#lake.snapshot));
      if (isNewer) this.#noteLake(version);
      while (this.#loadedAt !== this.#changes) {
        const changes = this.#changes;
        this.latest = await this.load(this.#connection, []);
        this.#loadedAt = changes;
      }
      return this.latest;
    });
  }

  /** The cache's connection runs one thing at a time. */
  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#lastTurn.then(work);
    this.#lastTurn = result.catch(() => {});
    return result;
  }

  /** Reads all that a connection sees. Its session holds the records of its `temporary` objects. */
  async load(connection: Connection, temporary: readonly SchemaObject[]): Promise<Snapshot> {
    const objects = await inspect(connection, this.#database.defaultCatalog, async (catalog, namespaces) => {
      if (catalog === TEMP_CATALOG) return temporary;
      const records = this.#recorded.has(catalog) ? await readRecords(connection, catalog, namespaces) : [];
      for (const oid of records.flatMap(oidsIn))
        if (oid < OID_RANGES.drawn) this.#lastOid = Math.max(this.#lastOid, oid + (oid % 2));
      return records;
    });
    return new Snapshot(this.latest).withObjects([TEMP_NAMESPACE, ...objects.toSorted((a, b) => a.oid - b.oid)]);
  }

  /** Lets a transaction commit the edits that it made to `base`, and holds others to them until it is `released`. */
  async admit(tracker: SchemaTracker, base: Snapshot, edits: readonly Edit[]): Promise<void> {
    if (!this.isCurrent) await this.refresh();
    const rivals = [...editsBetween(base, this.latest), ...[...this.#committing.values()].flat()];
    if (rivals.some((rival) => edits.some((edit) => clash(edit, rival))))
      throw new PgError('serialization_failure', 'could not serialize access due to a concurrent change of the schema');
    this.#committing.set(tracker, edits);
  }

  async hasRows({ oid }: Relation): Promise<boolean> {
    const table = (await this.refresh()).relationWithOid(oid);
    return (
      table !== undefined &&
      (await this.#inTurn(() => this.#connection.rows(`SELECT 1 FROM ${table.sql} LIMIT 1`))).length > 0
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
    if (edits.some(({ object }) => isInLake(object))) this.#lakeCommits++;
  }

  newOid(catalog: string): number {
    if (catalog === LAKE_CATALOG) return 2 * randomInt(OID_RANGES.drawn / 2, OID_RANGES.derived / 2);
    this.#lastOid = Math.max(this.#lastOid, this.latest.counters.highestOid) + 2;
    return this.#lastOid;
  }

  #noteLake(version: { snapshot: string; schema: string }): void {
    const allOurs =
      this.#lakeCommits > 0 && Number(version.snapshot) === Number(this.#lake.snapshot) + this.#lakeCommits;
    if (version.schema !== this.#lake.schema && !allOurs) this.#changes++;
    this.#lakeCommits = 0;
    this.#lake = version;
  }
}

export async function openSchemaCache(database: Database): Promise<SchemaCache> {
  const connection = await database.connect();
  const recorded = new Set<string>();
  for (const catalog of new Set([PRIVATE_CATALOG, database.defaultCatalog])) {
    if (await prepareRecords(connection, catalog, database.readOnly)) recorded.add(catalog);
  }
  const counters = new Counters();
  const cache = new SchemaCache(database, connection, recorded, counters);
  if (recorded.has(PRIVATE_CATALOG)) await counters.load(await database.connect());
  if (!database.readOnly)
    database.beforeClose(() =>
      counters.close((oid) => cache.latest.objects.size === 0 || cache.latest.objects.has(oid)),
    );
  return cache;
}
