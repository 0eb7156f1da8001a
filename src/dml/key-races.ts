import { PgError } from '../pg/error.js';

/** Past this many keys in a statement or a transaction, it counts as having used every key. */
export const TRACKED_KEYS = 1000;
const REMEMBERED_KEYS = 50_000;

export type KeyUse = 'referenced' | 'removed';

/** The keys of one foreign key that a transaction used in one way. */
export interface KeyClaim {
  readonly constraint: number;
  readonly use: KeyUse;
  keys: Set<string> | 'all';
}

/** When each key was last used by a committed transaction. */
class KeyHistory {
  readonly #times = new Map<string, number>();
  #anyKey = 0;
  #everyKey = 0;

  usedSince(keys: KeyClaim['keys'], time: number): boolean {
    if (keys === 'all') return this.#anyKey > time;
    return this.#everyKey > time || [...keys].some((key) => (this.#times.get(key) ?? 0) > time);
  }

  record(keys: KeyClaim['keys']): void {
    this.#anyKey = performance.now();
    if (keys === 'all' || this.#times.size > REMEMBERED_KEYS) {
      this.#everyKey = this.#anyKey;
      this.#times.clear();
    } else {
      for (const key of keys) this.#times.set(key, this.#anyKey);
    }
  }
}

// Only this process writes to the tables whose foreign keys are enforced.
const histories = new Map<string, KeyHistory>();
let lastCommit: Promise<unknown> = Promise.resolve();

function historyOf(constraint: number, use: KeyUse): KeyHistory {
  const name = `${constraint} ${use}`;
  const history = histories.get(name) ?? new KeyHistory();
  histories.set(name, history);
  return history;
}

/**
 * One transaction may refer to a key while another removes it, and each passes its own check.
 * PostgreSQL prevents that with row locks; here the later of the two to commit fails.
 */
export function commitUnlessRaced(
  claims: readonly KeyClaim[],
  snapshotTime: number,
  commit: () => Promise<void>,
): Promise<void> {
  const turn = lastCommit.then(async () => {
    for (const { constraint, use, keys } of claims) {
      if (historyOf(constraint, use === 'removed' ? 'referenced' : 'removed').usedSince(keys, snapshotTime)) {
        throw new PgError('serialization_failure', 'could not serialize access due to concurrent use of a foreign key');
      }
    }
    await commit();
    for (const { constraint, use, keys } of claims) historyOf(constraint, use).record(keys);
  });
  lastCommit = turn.catch(() => {});
  return turn;
}
