import { PgError } from '../../pg/error.js';
import type { Relation, SchemaTracker } from '../../schema/model.js';
import type { Execution, SessionView, TransactionHooks } from '../plan.js';

const writtenMeanwhile = ({ name }: Relation): PgError =>
  new PgError('serialization_failure', `could not serialize access: "${name}" was written while it was being altered`);

/** What a transaction has done to the definitions of lake tables. */
export class LakeChanges implements TransactionHooks {
  readonly #session: SessionView;
  /** Copied tables that had no row to delete, so the lake will not notice another's insert into them. */
  readonly #empty: Relation[] = [];
  #schemas: SchemaTracker | undefined;
  /** The OIDs of the tables that were altered in place. */
  readonly altered = new Set<number>();

  constructor(session: SessionView) {
    this.#session = session;
  }

  static of(execution: Execution): LakeChanges {
    const changes = execution.transactionState(LakeChanges);
    changes.#schemas = execution.schemas;
    return changes;
  }

  async noteCopy(table: Relation, wasWritten: boolean): Promise<void> {
    const rows = await this.#session.connection.rows(`SELECT 1 FROM ${table.sql} LIMIT 1`);
    if (rows.length === 0) {
      if (!(await this.#schemas?.hasCommittedRows(table))) this.#empty.push(table);
      else if (!wasWritten) throw writtenMeanwhile(table);
      return;
    }
    const message = `the lake cannot make this change in place, so "${table.name}" was copied: its history and partitioning start anew`;
    this.#session.notify({ severity: 'NOTICE', condition: 'successful_completion', message });
  }

  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    for (const table of this.#empty) {
      if (await this.#schemas?.hasCommittedRows(table)) throw writtenMeanwhile(table);
    }
    await commit();
  }
}
