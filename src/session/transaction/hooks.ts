import type { TransactionHooks } from '../../store/transaction.js';
import type { SessionView } from '../../translate/plan.js';
import type { Tables } from './commit-log.js';

/** The work that a transaction's statements have left for its end. */
export class Hooks {
  readonly #session: SessionView;
  readonly #all = new Map<unknown, TransactionHooks>();

  constructor(session: SessionView) {
    this.#session = session;
  }

  get tablesToCheck(): Tables {
    return new Set([...this.#all.values()].flatMap((hooks) => hooks.tablesToCheck?.() ?? []));
  }

  state<State extends TransactionHooks>(kind: new (session: SessionView) => State): State {
    const known = this.#all.get(kind);
    if (known instanceof kind) return known;
    const state = new kind(this.#session);
    this.#all.set(kind, state);
    return state;
  }

  /** Gives what undoes all that comes after this. */
  mark(): () => void {
    const undo = new Map([...this.#all].map(([kind, hooks]) => [kind, hooks.savepoint?.()]));
    return () => {
      for (const [kind, hooks] of this.#all) {
        undo.get(kind)?.();
        if (undo.has(kind)) continue;
        hooks.afterRollback?.();
        this.#all.delete(kind);
      }
    };
  }

  around(commit: () => Promise<void>): Promise<void> {
    let wrapped = commit;
    for (const hooks of this.#all.values()) {
      const inner = wrapped;
      wrapped = () => hooks.aroundCommit?.(inner) ?? inner();
    }
    return wrapped();
  }

  rolledBack(): void {
    for (const hooks of this.#all.values()) hooks.afterRollback?.();
  }

  clear(): void {
    this.#all.clear();
  }
}
