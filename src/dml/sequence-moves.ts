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

  afterRollback(): void {
    for (const [sequence, position] of this.earlier.toReversed()) this.#session.schema.counters.set(sequence, position);
  }
}

export function moveSequence(execution: Execution, sequence: Sequence, position: Position): undefined {
  const { counters } = execution.session.schema;
  execution.transactionState(Restarts).earlier.push([sequence, counters.position(sequence)]);
  counters.set(sequence, position);
}
