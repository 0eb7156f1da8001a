import { toPgError } from '../pg/error.js';
import type { Position, Sequence } from '../schema/model.js';
import type { TransactionHooks } from '../store/transaction.js';
import type { Execution, SessionView } from '../translate/plan.js';

/** Unlike `setval`, a restart is undone with its transaction. */
class Restarts implements TransactionHooks {
  readonly #session: SessionView;
  readonly earlier: [Sequence, Position][] = [];

  constructor(session: SessionView) {
    this.#session = session;
  }

  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    await commit();
    await this.#session.schema.counters.saved();
  }

  savepoint(): () => void {
    const { length } = this.earlier;
    return () => this.#undoSince(length);
  }

  afterRollback(): void {
    this.#undoSince(0);
  }

  #undoSince(length: number): void {
    const { counters } = this.#session.schema;
    try {
      for (const [sequence, position] of this.earlier.splice(length).reverse()) counters.set(sequence, position);
    } catch (error) {
      // A rollback must not fail.
      const message = `a sequence stays restarted: ${toPgError(error).message}`;
      this.#session.notify({ severity: 'WARNING', condition: 'warning', message });
    }
  }
}

export function moveSequence(execution: Execution, sequence: Sequence, position: Position): undefined {
  const { counters } = execution.session.schema;
  execution.transactionState(Restarts).earlier.push([sequence, counters.position(sequence)]);
  counters.set(sequence, position);
}
