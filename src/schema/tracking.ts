import type { Edit, Relation, Schema } from './model.js';

/** What a transaction had done to the schema at one moment. */
export interface SchemaMark {
  readonly base: Schema | undefined;
  /** Does it again, in a new transaction of DuckDB's. It throws if another transaction's edits clash with it. */
  resume(): void;
}

/** One session's way to the schema. Its methods may query the session's connection. */
export interface SchemaTracker {
  /** The same object for as long as nothing has changed, so plans can be cached under it. */
  current(): Promise<Schema>;
  /** Whether `current` would answer without using the connection. */
  readonly isFresh: boolean;
  /** The committed schema that the open transaction began with. */
  readonly base: Schema | undefined;
  /** Records edits in the open transaction, once DuckDB's own objects match them. */
  apply(edits: readonly Edit[]): Promise<void>;
  newOid(catalog: string): number;
  /** Looks past the transaction, at what is committed now. */
  hasCommittedRows(table: Relation): Promise<boolean>;
  /** Call it just before committing edits. It throws if another transaction's edits clash with them. */
  checkForConflicts(): Promise<void>;
  /** Whether others have changed the schema since the open transaction began. */
  isBehind(): Promise<boolean>;
  /** The old and new names of what they have changed; `any` where names do not tell. */
  namesChanged(): readonly string[] | 'any';
  mark(): SchemaMark;
  /** This session changed objects in a way that the tracker cannot follow, as DuckDB's dialect does. */
  invalidate(): void;
  /** The session calls these as DuckDB's transaction starts and ends; `committed` also after an autocommit. */
  began(): void;
  committed(): void;
  rolledBack(): void;
}
