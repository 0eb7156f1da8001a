import type { Connection } from '../engine/api.js';
import { unlessAborted } from '../pg/abort.js';
import type { SchemaCache } from './cache.js';
import { editsBetween, refuseClashes } from './conflicts.js';
import type { Edit, Relation, Schema, SchemaObject } from './model.js';
import { catalogOf, isTemporary } from './names.js';
import { rowsOfSql } from './partitions.js';
import { isRelation, namesIn, type Snapshot } from './snapshot.js';
import type { SchemaMark, SchemaTracker } from './tracking.js';

const temporaryIn = (schema: Snapshot): SchemaObject[] =>
  [...schema.objects.values()].filter((object) => object.kind !== 'schema' && isTemporary(object));

/** One session's schema: what is committed, with its temporary objects and its transaction's edits. */
export class Tracker implements SchemaTracker {
  readonly #cache: SchemaCache;
  readonly #connection: Connection;
  readonly #interrupts: { readonly signal: AbortSignal };
  #temporary: readonly SchemaObject[] = [];
  /** The committed schema that `#view` was made from. */
  #base: Snapshot | undefined;
  #view: Snapshot | undefined;
  #edits: Edit[] = [];
  #inTransaction = false;
  /** DuckDB's dialect changed something: `unread` until the view shows it, `untracked` until the transaction ends. */
  #unread = false;
  #untracked = false;
  /** Temporary tables with ON COMMIT DELETE ROWS, which are emptied before the statement after a commit. */
  #toEmpty: string[] = [];

  constructor(cache: SchemaCache, connection: Connection, interrupts: { readonly signal: AbortSignal }) {
    this.#interrupts = interrupts;
    this.#cache = cache;
    this.#connection = connection;
  }

  get isFresh(): boolean {
    return !this.#unread && this.#toEmpty.length === 0;
  }

  get base(): Schema | undefined {
    return this.#base;
  }

  async current(): Promise<Schema> {
    for (const table of this.#toEmpty.splice(0)) await this.#connection.run(`DELETE FROM ${table}`);
    if (this.#unread) {
      this.#view = await this.#cache.load(this.#connection, this.#view ? temporaryIn(this.#view) : this.#temporary);
      this.#unread = false;
      if (!this.#inTransaction) this.#temporary = temporaryIn(this.#view);
    }
    if (this.#view && this.#inTransaction) return this.#view;
    return this.#rebase(this.#cache.isCurrent ? this.#cache.latest : await this.#refresh());
  }

  /** Other sessions share the work, so a cancel only stops the wait for it. */
  #refresh(): Promise<Snapshot> {
    return unlessAborted(this.#cache.refresh(), this.#interrupts.signal);
  }

  #rebase(base: Snapshot): Snapshot {
    if (!this.#view || base !== this.#base) this.#view = base.withObjects(this.#temporary);
    this.#base = base;
    return this.#view;
  }

  async apply(edits: readonly Edit[]): Promise<void> {
    await this.current();
    const before = this.#view;
    const latest = [...new Map(edits.map((edit) => [edit.object.oid, edit])).values()];
    for (const catalog of new Set(latest.map(({ object }) => catalogOf(object)))) {
      const own = latest.filter(({ object }) => catalogOf(object) === catalog);
      await this.#cache.storeOf(catalog).writeRecords(this.#connection, own, (oid) => before?.objects.has(oid) ?? true);
    }
    this.#edits.push(...edits);
    this.#view = before?.with(edits);
  }

  newOid(catalog: string): number {
    return this.#cache.newOid(catalog);
  }

  hasCommittedRows(table: Relation): Promise<boolean> {
    return this.#cache.hasRows(table);
  }

  async checkForConflicts(): Promise<void> {
    const shared = this.#sharedEdits;
    if (this.#base && shared.length > 0) await this.#cache.admit(this, this.#base, shared);
  }

  get #sharedEdits(): Edit[] {
    return this.#edits.filter(({ object }) => !isTemporary(object));
  }

  async isBehind(): Promise<boolean> {
    return this.#base !== (this.#cache.isCurrent ? this.#cache.latest : await this.#refresh());
  }

  namesChanged(): readonly string[] | 'any' {
    const base = this.#base;
    const edits = base ? editsBetween(base, this.#cache.latest) : [];
    const objects = edits.flatMap(({ object }) => [object, base?.objectWithOid(object.oid) ?? object]);
    const members = objects.filter((object) => object.kind !== 'schema');
    return objects.length === 0 || members.length < objects.length ? 'any' : members.flatMap(namesIn);
  }

  mark(): SchemaMark {
    const [base, edits, { length }, untracked] = [this.#base, this.#edits, this.#edits, this.#untracked];
    const resume = (): void => {
      this.#edits = edits.slice(0, length);
      if (base && length > 0) refuseClashes(this.#sharedEdits, editsBetween(base, this.#cache.latest));
      if (length > 0) this.#view = this.#view?.with(this.#edits);
      this.#untracked = untracked;
      this.#unread = untracked;
    };
    return { base, resume };
  }

  invalidate(): void {
    this.#unread = true;
    this.#untracked = true;
    if (!this.#inTransaction) this.committed();
  }

  began(): void {
    this.#inTransaction = true;
    if (this.#view) this.#rebase(this.#cache.latest);
  }

  committed(): void {
    const shared = this.#sharedEdits;
    if (this.#untracked || shared.length > 0) this.#cache.publish(this.#untracked ? undefined : shared);
    if (this.#view && (this.#untracked || this.#edits.length > 0)) this.#temporary = temporaryIn(this.#view);
    this.#toEmpty = this.#temporary.flatMap((table) =>
      // A partitioned table has no rows of its own.
      isRelation(table) && table.onCommit === 'delete rows' && !table.partitioning && this.#view
        ? rowsOfSql(this.#view, table)
        : [],
    );
    this.#end();
  }

  rolledBack(): void {
    if (this.#untracked) this.#unread = false;
    this.#end();
  }

  #end(): void {
    if (this.#untracked || this.#edits.length > 0) this.#view = undefined;
    this.#cache.released(this);
    this.#edits = [];
    this.#untracked = false;
    this.#inTransaction = false;
  }
}
