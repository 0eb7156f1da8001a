import type { Relation } from '../../schema/model.js';
import { MAX_LOCKED_KEYS, type RowLock, rowLock } from '../../store/locks/requests.js';
import { ROW_MODES } from '../../store/locks/service.js';
import type { RowSelection } from '../../translate/plan.js';

/** The lock that FOR UPDATE or the like takes on these keys, or on all rows. */
export function selectionLock({ table, mode, policy }: RowSelection, keys?: ReadonlySet<string>): RowLock {
  return {
    ...rowLock(table, mode, keys),
    isForWrite: false,
    // A row that others have only referred to is as it was.
    staleMode: mode === ROW_MODES.update ? ROW_MODES.noKeyUpdate : mode,
    refusal: policy === 'nowait' ? `could not obtain lock on row in relation "${table.name}"` : undefined,
  };
}

/** The rows that a running statement has selected FOR UPDATE or the like. A host function notes them, since it cannot wait. */
export class SelectedRows {
  /** By the selection's number in the plan. */
  readonly #selected = new Map<number, Set<string>>();
  readonly #skipped = new Map<number, Set<string>>();

  note(selection: number, keys: readonly (string | null)[]): void {
    const selected = this.#selected.get(selection) ?? new Set();
    this.#selected.set(selection, selected);
    if (selected.size <= MAX_LOCKED_KEYS) for (const key of keys) if (key !== null) selected.add(key);
  }

  take(selection: number): ReadonlySet<string> | undefined {
    const selected = this.#selected.get(selection);
    this.#selected.delete(selection);
    return selected;
  }

  /** The keys that SKIP LOCKED leaves out. */
  skipped({ oid }: Pick<Relation, 'oid'>): Set<string> {
    const skipped = this.#skipped.get(oid) ?? new Set();
    this.#skipped.set(oid, skipped);
    return skipped;
  }
}
