/** The locks that statements ask for. */

import type { Namespace, Relation, SchemaObject } from '../../schema/model.js';
import { catalogOf, isTemporary } from '../../schema/names.js';
import type { LockKind, LockMode, LockRequest } from './service.js';

/** A request, with the catalog whose store serves it. */
export interface StoreLock extends LockRequest {
  readonly catalog: string;
  /** The error to give instead of waiting. */
  readonly refusal?: string;
}

export interface RowLock extends StoreLock {
  /** The rows are to be written or referred to, which others must know of after the commit. */
  readonly isForWrite: boolean;
  /** A commit since the snapshot matters only if it conflicts with this mode. */
  readonly staleMode: LockMode;
}

/** Past this many keys of one table, a transaction locks all its rows instead. */
export const MAX_LOCKED_KEYS = 100_000;
/** A statement that only adds rows is a bulk load past this many. Its keys are not listed. */
export const BULK_ROWS = 10_000;

const lockOn = (kind: LockKind, object: SchemaObject, mode: LockMode): StoreLock => ({
  catalog: catalogOf(object),
  kind,
  id: String(object.oid),
  mode,
});

/** No other session sees a temporary object, so it needs no lock. */
export const objectLocks = (object: SchemaObject, mode: LockMode): StoreLock[] =>
  isTemporary(object) ? [] : [lockOn('relation', object, mode)];

export const nameLocks = (namespace: Namespace, name: string): StoreLock[] =>
  isTemporary(namespace)
    ? []
    : [{ ...lockOn('name', namespace, 'Exclusive'), id: `${namespace.oid} ${name.toLowerCase()}` }];

/**
 * - `RowExclusive` is for a statement that locks the rows that it writes.
 * - `Share` is for a lone statement that does not, and leaves conflicts with its like to DuckDB.
 * - `Exclusive` is for one that can do neither.
 */
export const writersLock = (table: Relation, mode: 'RowExclusive' | 'Share' | 'Exclusive'): StoreLock =>
  lockOn('writers', table, mode);

/** Without `keys`, it is for all rows. */
export function rowLock(table: Relation, mode: LockMode, keys?: ReadonlySet<string>): RowLock {
  return { ...lockOn('rows', table, mode), keys, isForWrite: true, staleMode: mode };
}

export const commitLock = (catalog: string): StoreLock => ({ catalog, kind: 'commit', id: '', mode: 'Exclusive' });
