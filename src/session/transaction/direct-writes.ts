/** Writes that are one DuckDB statement, whose rows the server does not see beforehand. */

import { quoteName } from '../../pg/quote.js';
import type { Relation } from '../../schema/model.js';
import { isTemporary } from '../../schema/names.js';
import { deferrableKeys, enforcedKeys } from '../../store/keys.js';
import { BULK_ROWS, objectLocks, rowLock, type StoreLock, writersLock } from '../../store/locks/requests.js';
import { keyHash } from '../../store/locks/row-keys.js';
import { ROW_MODES } from '../../store/locks/service.js';
import { storeOf } from '../../store/stores.js';
import type { DirectWrite, Plan } from '../../translate/plan.js';
import type { Context } from '../context.js';
import type { Shared } from '../shared.js';
import type { EngineTransaction } from './engine-transaction.js';

/** A way to run a plan. */
export interface Route {
  readonly plan: Plan;
  readonly locks: readonly StoreLock[];
  /** A table whose new keys must be locked once they are written. */
  readonly lockKeysAfter?: Relation;
}

export interface Circumstances {
  /** The statement ends its transaction. */
  readonly commits: boolean;
  /** It is also the first, and can be run again. */
  readonly isAlone: boolean;
  readonly prefersStaging: boolean;
}

const allRows = (table: Relation): StoreLock[] => [writersLock(table, 'Exclusive'), rowLock(table, ROW_MODES.update)];

const hasKeysToList = (table: Relation): boolean =>
  enforcedKeys(table).length > 0 && !isTemporary(table) && !storeOf(table).sharing;

/**
 * A change to unknown rows is kept as the whole table, so nobody else may add to that until the commit. These locks come
 * before the plan's weaker ones, or two such writers would each wait for the other.
 */
export function tableLocksOf({ access, staged }: Plan, commits: boolean): StoreLock[] {
  if (commits || staged) return [];
  return (access?.direct ?? []).flatMap(({ table, onlyAdds }) =>
    onlyAdds ? [] : objectLocks(table, 'ShareRowExclusive'),
  );
}

/** What a write needs if it cannot be staged. */
function locksWithoutStaging({ table, onlyAdds }: DirectWrite): StoreLock[] {
  if (isTemporary(table)) return [];
  if (!onlyAdds || deferrableKeys(table).length > 0) return allRows(table);
  if (enforcedKeys(table).length === 0) return [];
  return storeOf(table).sharing ? allRows(table) : [writersLock(table, 'RowExclusive')];
}

/** Picks for each write the fastest way that is safe beside the other sessions' work. */
export class DirectWrites {
  readonly #shared: Shared;
  readonly #context: Context;
  readonly #engine: EngineTransaction;
  /** The id after the last row whose keys were locked, so that the next search is short. */
  #listed: { readonly table: Relation; readonly snapshot: unknown; readonly nextId: bigint } | undefined;

  constructor(shared: Shared, context: Context, engine: EngineTransaction) {
    this.#shared = shared;
    this.#context = context;
    this.#engine = engine;
  }

  async route(plan: Plan, { commits, isAlone, prefersStaging }: Circumstances): Promise<Route> {
    if (isAlone && plan.alone && !plan.routines && (await this.#tryAlone(plan.alone)))
      return { plan: plan.alone.plan, locks: [] };
    const direct = plan.access?.direct ?? [];
    const [write] = direct;
    const staged = plan.staged && { plan: plan.staged, locks: plan.staged.access?.locks ?? [] };
    const asItIs = {
      plan,
      locks: direct.flatMap(locksWithoutStaging),
      lockKeysAfter: write?.onlyAdds && hasKeysToList(write.table) ? write.table : undefined,
    };
    if (!write || !staged) return asItIs;
    const { table, onlyAdds } = write;
    if (plan.access?.selections?.length) return staged;
    if (!storeOf(table).ownRows(table)) return asItIs;
    if (prefersStaging) return staged;
    if (isTemporary(table)) return onlyAdds || commits ? asItIs : staged;
    if (onlyAdds && enforcedKeys(table).length === 0) return this.#engine.kept.wantsStaging(table) ? staged : asItIs;
    if (isAlone && (await this.#tryUnlocked(write))) return { plan, locks: [] };
    const rows = rowLock(table, ROW_MODES.update);
    const isUndisturbed = asItIs.lockKeysAfter && !this.#context.locks.of(rows.catalog).hasRivals(rows);
    return isUndisturbed ? asItIs : staged;
  }

  /** Whether DuckDB's snapshot still has rows whose keys have been given up since, and would call them duplicates. */
  hasStaleKeys({ lockKeysAfter: table }: Route): boolean {
    const { snapshot } = this.#engine;
    if (!table || !snapshot) return false;
    return this.#shared.commits.conflictsAfter(snapshot.position, rowLock(table, ROW_MODES.keyShare));
  }

  /** Locks the keys of a table's last `count` rows. `start` is where the commit log stood before they were written. */
  async lockNewKeys(table: Relation, count: number, start: number): Promise<void> {
    const { locks, snapshot } = this.#engine;
    const firstId = storeOf(table).ownRows(table)?.firstId;
    if (firstId === undefined || count === 0 || count > BULK_ROWS) return;
    if (!locks.hasRoomFor(rowLock(table, ROW_MODES.noKeyUpdate, new Set()))) return;
    const listed = this.#listed?.table === table && this.#listed.snapshot === snapshot ? this.#listed : undefined;
    const hashes = enforcedKeys(table).map(
      (index) => keyHash(table, index, ({ name }) => `own.${quoteName(name)}`).text,
    );
    const rows = await this.#context.connection.rows(`
      SELECT ${['rowid', ...hashes].map((value) => `CAST(${value} AS VARCHAR)`).join(', ')}
      FROM ${table.sql} AS own WHERE rowid >= ${listed?.nextId ?? firstId}`);
    const added = rows.slice(-count);
    this.#listed = { table, snapshot, nextId: BigInt(String(added.at(-1)?.[0] ?? firstId - 1n)) + 1n };
    const values = added.flatMap((row) => row.slice(1).flatMap((hash) => (hash === null ? [] : String(hash))));
    const lock = rowLock(table, ROW_MODES.noKeyUpdate, new Set(values));
    await locks.acquire(lock);
    // If a rival has committed one of the keys meanwhile, writing the rows again finds the duplicate.
    if (this.#shared.commits.conflictsAfter(start, lock)) await this.#engine.catchUp();
  }

  /** It keeps all the parents' rows in place of the one that it refers to, or else leaves no lock behind. */
  async #tryAlone({ plan, parents }: NonNullable<Plan['alone']>): Promise<boolean> {
    const [write] = plan.access?.direct ?? [];
    const { locks } = this.#engine;
    const { mark } = locks;
    if (write && isTemporary(write.table)) return true;
    if (!write || (parents.length > 0 && this.#shared.commits.repeatable.size > 0)) return false;
    let isFree = true;
    for (const parent of parents) isFree &&= await locks.tryAcquire(rowLock(parent, ROW_MODES.keyShare));
    if (isFree && (await this.#tryUnlocked(write))) return true;
    locks.releaseSince(mark);
    return false;
  }

  /** While nobody locks the table's rows, a lone statement need not either. */
  async #tryUnlocked({ table, onlyAdds }: DirectWrite): Promise<boolean> {
    // Such a transaction must learn which rows have changed.
    if (!onlyAdds && this.#shared.commits.repeatable.size > 0) return false;
    const { locks } = this.#engine;
    if (!(await locks.tryAcquire(writersLock(table, storeOf(table).sharing ? 'Exclusive' : 'Share')))) return false;
    if (!onlyAdds) locks.noteWritten(rowLock(table, ROW_MODES.update));
    return true;
  }
}
