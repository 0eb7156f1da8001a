import { unlessAborted } from '../../pg/abort.js';
import type { Relation } from '../../schema/model.js';
import { catalogOf } from '../../schema/names.js';
import type { Sharing } from '../../store/store.js';
import { storeOfCatalog } from '../../store/stores.js';
import type { Context } from '../context.js';
import type { Shared } from '../shared.js';
import type { Tables } from './commit-log.js';
import type { SideConnection } from './side-connection.js';

/** The moment whose data one of DuckDB's transactions reads, and what has been committed since. */
export class Snapshot {
  readonly #shared: Shared;
  readonly #context: Context;
  readonly #side: SideConnection;
  /** Present where other processes commit too. */
  readonly #sharing: Sharing | undefined;
  #storeId: number | undefined;
  /** In this process's commit log. */
  readonly position: number;

  constructor(shared: Shared, context: Context, side: SideConnection, position: number) {
    this.#shared = shared;
    this.#context = context;
    this.#side = side;
    this.#sharing = storeOfCatalog(shared.database.defaultCatalog).sharing;
    this.position = position;
  }

  /** Its id in the shared store. The first call must come while DuckDB's transaction is open and sound. */
  async storeId(): Promise<number> {
    this.#storeId ??= (await this.#sharing?.snapshotId(this.#context.connection)) ?? 0;
    return this.#storeId;
  }

  isShared(catalog: string): boolean {
    return this.#sharing !== undefined && catalog === this.#shared.database.defaultCatalog;
  }

  /** Whether anybody has committed anything to the shared store since. */
  async storeHasMoved(): Promise<boolean> {
    if (!this.#sharing) return false;
    return (await this.storeId()) < (await this.#latestId(this.#sharing));
  }

  /** Whether it may lack commits to these tables. */
  async mayLack(tables: Tables): Promise<boolean> {
    if (this.#shared.commits.all.anyAfter(this.position, tables)) return true;
    return this.#sharing !== undefined && this.#sharedAmong(tables).length > 0 && this.storeHasMoved();
  }

  /** Asks the shared store about each table, which is slower than `mayLack` but exact. */
  async lacksInStore(tables: Tables | readonly Relation[], testSql?: (table: Relation) => string): Promise<boolean> {
    if (!this.#sharing) return false;
    const asked = tables === 'all' || 'has' in tables ? this.#sharedAmong(tables) : tables;
    if (asked.length === 0) return false;
    const span = { after: await this.storeId(), upTo: await this.#latestId(this.#sharing) };
    if (tables === 'all' || span.upTo <= span.after) return span.upTo > span.after;
    const connection = await this.#side.get();
    for (const table of asked) {
      // It fails for a table that has been dropped or renamed.
      if (await this.#sharing.hasChanged(connection, table, span, testSql?.(table)).catch(() => true)) return true;
    }
    return false;
  }

  #latestId(sharing: Sharing): Promise<number> {
    return unlessAborted(sharing.latestSnapshotId(this.#shared.database), this.#context.interrupts.signal);
  }

  /** The committed tables of the shared store. */
  #sharedAmong(tables: Tables): Relation[] {
    const { base } = this.#context.schemas;
    const known = tables === 'all' ? base?.relations : [...tables].flatMap((oid) => base?.relationWithOid(oid) ?? []);
    return (known ?? []).filter((table) => table.kind !== 'view' && this.isShared(catalogOf(table)));
  }
}
