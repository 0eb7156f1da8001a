/** An action outside DuckDB that waits for the transaction's end, such as releasing a lock or sending a notification. */
export interface Pending {
  /** Of several actions with the same identity, only the first is carried out. */
  readonly identity?: string;
  commit?(): void;
  rollback?(): void;
}

export function finishPending(all: readonly Pending[], committed: boolean): void {
  const done = new Set<string | Pending>();
  for (const pending of all) {
    if (done.has(pending.identity ?? pending)) continue;
    done.add(pending.identity ?? pending);
    if (committed) pending.commit?.();
    else pending.rollback?.();
  }
}
