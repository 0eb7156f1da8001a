import { PgError } from '../pg/error.js';
import type { Relation, SchemaTracker } from '../schema/model.js';
import type { Execution, SessionView, TransactionHooks } from '../translate/plan.js';
import { lakeSnapshot, rescueLateRows, type TableCopy } from './late-rows.js';

const writtenMeanwhile = ({ name }: Relation): PgError =>
  new PgError('serialization_failure', `could not serialize access: "${name}" was written while it was being altered`);

/** What a transaction has done to the definitions of lake tables. */
export class LakeChanges implements TransactionHooks {
  readonly #session: SessionView;
  /** Copied tables that had no row to delete, so the lake will not notice another's insert into them. */
  readonly #empty = new Map<number, TableCopy>();
  #schemas: SchemaTracker | undefined;
  /** The OIDs of the tables that were altered in place. */
  readonly altered = new Set<number>();
  /** Work on a table, by its OID, that must wait until all the transaction's statements are known. */
  readonly lastSteps = new Map<number, () => Promise<void>>();

  constructor(session: SessionView) {
    this.#session = session;
  }

  static of(execution: Execution): LakeChanges {
    const changes = execution.transactionState(LakeChanges);
    changes.#schemas = execution.schemas;
    return changes;
  }

  async noteCopy(copy: TableCopy, wasWritten: boolean): Promise<void> {
    const table = copy.before;
    const rows = await this.#session.connection.rows(`SELECT 1 FROM ${table.sql} LIMIT 1`);
    if (rows.length === 0) {
      if (!(await this.#schemas?.hasCommittedRows(table))) this.#empty.set(table.oid, copy);
      else if (!wasWritten) throw writtenMeanwhile(table);
      return;
    }
    const message = `the lake cannot make this change in place, so "${table.name}" was copied: its history and partitioning start anew`;
    this.#session.notify({ severity: 'NOTICE', condition: 'successful_completion', message });
  }

  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    for (const step of this.lastSteps.values()) await step();
    const schemas = this.#schemas;
    if (!schemas?.base || this.#empty.size === 0) return commit();
    const span = { start: await lakeSnapshot(this.#session), was: schemas.base, is: await schemas.current() };
    for (const { before } of this.#empty.values()) {
      if (await schemas.hasCommittedRows(before)) throw writtenMeanwhile(before);
    }
    await commit();
    for (const copy of this.#empty.values()) await rescueLateRows(this.#session, copy, span);
  }
}
