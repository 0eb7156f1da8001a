/** The row locks that staged changes need before they are applied. */

import type { Connection } from '../engine/api.js';
import type { Relation, Schema } from '../schema/model.js';
import { isTemporary } from '../schema/names.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { comparedAs, deferrableKeys, enforcedKeys } from '../store/keys.js';
import { BULK_ROWS, MAX_LOCKED_KEYS, type RowLock, rowLock } from '../store/locks/requests.js';
import {
  type ColumnSql,
  hashOfKey,
  inTableOrder,
  keyHash,
  keyTag,
  uniqueKeys,
  wholeRowHashes,
} from '../store/locks/row-keys.js';
import { type LockMode, ROW_MODES } from '../store/locks/service.js';
import { newName, oldName, removesRows } from '../store/staged.js';
import { storeOf } from '../store/stores.js';
import type { Value } from '../types/sql-type.js';
import type { Changes, Staged } from './changes.js';
import { type Link, linksFrom } from './foreign-key.js';

/** Gathers keys into one request for each table and mode. */
class Keys {
  readonly #locks = new Map<string, { table: Relation; mode: LockMode; keys: Set<string> }>();

  add(table: Relation, mode: LockMode, hash: Value | undefined): void {
    if (hash === null || hash === undefined) return;
    const name = `${table.oid} ${mode}`;
    const lock = this.#locks.get(name) ?? { table, mode, keys: new Set() };
    this.#locks.set(name, lock);
    lock.keys.add(String(hash));
  }

  get locks(): RowLock[] {
    return [...this.#locks.values()].map(({ table, mode, keys }) => rowLock(table, mode, keys));
  }
}

/** A hash of a row's old and new values, and the locks that follow from the pair. A side that the row lacks is NULL. */
interface Source {
  hash(sqlOf: ColumnSql): Sql;
  lock(keys: Keys, before: Value | undefined, after: Value | undefined): void;
}

function keySources(table: Relation): Source[] {
  return uniqueKeys(table).map((index) => ({
    hash: (sqlOf) => keyHash(table, index, sqlOf),
    lock(keys, before, after) {
      if (before !== after) keys.add(table, ROW_MODES.update, before);
      keys.add(table, ROW_MODES.noKeyUpdate, after);
    },
  }));
}

function wholeRowSources(table: Relation): Source[] {
  return wholeRowHashes(table, oldName).map((sql) => ({
    hash: (sqlOf) => (sqlOf === oldName ? sql : SQL`0`),
    lock: (keys, before, after) => keys.add(table, after === null ? ROW_MODES.update : ROW_MODES.noKeyUpdate, before),
  }));
}

function parentSource({ parent, parentColumns, childColumns }: Link): Source {
  return {
    hash(sqlOf) {
      const values = inTableOrder(parentColumns).flatMap((column) => {
        const own = childColumns[parentColumns.indexOf(column)];
        return own ? comparedAs(column, SQL`TRY_CAST(${sqlOf(own)} AS ${column.type.storage})`) : [];
      });
      return hashOfKey([keyTag(parentColumns), ...values]);
    },
    lock: (keys, before, after) => keys.add(parent, ROW_MODES.keyShare, before === after ? null : after),
  };
}

/** Whether DuckDB itself finds a duplicate of any committed key, whatever the snapshot. */
const engineChecksKeys = (table: Relation): boolean => !storeOf(table).sharing && deferrableKeys(table).length === 0;

/** For rows that are too many to list. Two loads of one key then meet when the second commits, if DuckDB checks it. */
export function bulkLocks(schema: Schema, table: Relation, onlyAdds: boolean): RowLock[] {
  if (isTemporary(table)) return [];
  const parents = linksFrom(schema, table).map(({ parent }) => rowLock(parent, ROW_MODES.keyShare));
  if (!onlyAdds) return [...parents, rowLock(table, ROW_MODES.update)];
  const hasKeys = enforcedKeys(table).length > 0 || deferrableKeys(table).length > 0;
  return hasKeys && !engineChecksKeys(table) ? [...parents, rowLock(table, ROW_MODES.noKeyUpdate)] : parents;
}

const isPlainInsert = (changes: Staged | Changes): boolean => !removesRows(changes) && !changes.safeKeys;

export interface LockHashes {
  /** A select list over the changes. */
  readonly list: readonly (Sql | string)[];
  /** Takes rows that begin with the values of `list`. */
  locksOf(rows: readonly Value[][]): RowLock[];
}

export function lockHashes(schema: Schema, changes: Staged | Changes): LockHashes {
  const { table } = changes;
  const hasOld = removesRows(changes);
  const sources = isTemporary(table)
    ? []
    : [...keySources(table), ...(hasOld ? wholeRowSources(table) : []), ...linksFrom(schema, table).map(parentSource)];
  const side = (hash: Sql, unless: string): Sql =>
    SQL`CASE WHEN duckgres_action <> '${unless}' THEN CAST(${hash} AS VARCHAR) END`;
  // DuckDB finds a key that has come since the snapshot, but not one that has gone.
  const needsOnlyRemovals = isPlainInsert(changes) && engineChecksKeys(table);
  return {
    list: sources.flatMap(({ hash }) => [
      hasOld ? side(hash(oldName), 'insert') : 'NULL::VARCHAR',
      side(hash(newName), 'delete'),
    ]),
    locksOf(rows) {
      const keys = new Keys();
      for (const row of rows)
        for (const [index, { lock }] of sources.entries()) lock(keys, row[2 * index], row[2 * index + 1]);
      return keys.locks.map((lock) => (needsOnlyRemovals ? { ...lock, staleMode: ROW_MODES.keyShare } : lock));
    },
  };
}

export async function rowLocksOf(
  connection: Connection,
  schema: Schema,
  staged: Staged,
  count: number,
): Promise<RowLock[]> {
  const onlyAdds = isPlainInsert(staged);
  if (count > (onlyAdds ? BULK_ROWS : MAX_LOCKED_KEYS)) return bulkLocks(schema, staged.table, onlyAdds);
  const { list, locksOf } = lockHashes(schema, staged);
  return list.length === 0 ? [] : locksOf(await connection.rows(SQL`SELECT ${SQL.join(list)} FROM ${staged.stage}`));
}
