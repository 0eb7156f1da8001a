/** Something outside the database that follows the transaction, such as a lock or a notification. */
export interface Pending {
  /** Of those that share one, only the first is carried out. */
  readonly identity?: string;
  commit?(): void;
  rollback?(): void;
}

export function settle(all: readonly Pending[], committed: boolean): void {
  const done = new Set<string | Pending>();
  for (const pending of all) {
    if (done.has(pending.identity ?? pending)) continue;
    done.add(pending.identity ?? pending);
    if (committed) pending.commit?.();
    else pending.rollback?.();
  }
}
