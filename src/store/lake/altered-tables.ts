import { PgError } from '../../pg/error.js';
import type { Relation } from '../../schema/model.js';
import type { SchemaTracker } from '../../schema/tracking.js';
import type { TableChange } from '../table-change.js';
import type { StoreSession, StoreTransaction, TransactionHooks } from '../transaction.js';
import { rescueLateRows } from './late-rows.js';
import { snapshotId } from './snapshot-id.js';

const writtenMeanwhile = ({ name }: Relation): PgError =>
  new PgError('serialization_failure', `could not serialize access: "${name}" was written while it was being altered`);

/** What a transaction has done to the definitions of lake tables. */
export class AlteredTables implements TransactionHooks {
  readonly #session: StoreSession;
  /** Copied tables that had no row to delete, so the lake will not notice another's insert into them. */
  readonly #emptyCopies = new Map<number, TableChange>();
  #schemas: SchemaTracker | undefined;
  /** The OIDs of the tables that were altered in place. */
  readonly inPlace = new Set<number>();
  /** Work on a table, by its OID, that must wait until all the transaction's statements are known. */
  readonly beforeCommit = new Map<number, () => Promise<void>>();

  constructor(session: StoreSession) {
    this.#session = session;
  }

  static of(transaction: StoreTransaction): AlteredTables {
    const altered = transaction.transactionState(AlteredTables);
    altered.#schemas = transaction.schemas;
    return altered;
  }

  async noteCopy(copy: TableChange, wasWritten: boolean): Promise<void> {
    const table = copy.before;
    const rows = await this.#session.connection.rows(`SELECT 1 FROM ${table.sql} LIMIT 1`);
    if (rows.length === 0) {
      if (!(await this.#schemas?.hasCommittedRows(table))) this.#emptyCopies.set(table.oid, copy);
      else if (!wasWritten) throw writtenMeanwhile(table);
      return;
    }
    const message = `the lake cannot make this change in place, so "${table.name}" was copied: its history and partitioning start anew`;
    this.#session.notify({ severity: 'NOTICE', condition: 'successful_completion', message });
  }

  savepoint(): () => void {
    const [emptyCopies, beforeCommit] = [[...this.#emptyCopies], [...this.beforeCommit]];
    return () => {
      this.#emptyCopies.clear();
      this.beforeCommit.clear();
      for (const [oid, copy] of emptyCopies) this.#emptyCopies.set(oid, copy);
      for (const [oid, step] of beforeCommit) this.beforeCommit.set(oid, step);
    };
  }

  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    for (const step of this.beforeCommit.values()) await step();
    const schemas = this.#schemas;
    if (!schemas?.base || this.#emptyCopies.size === 0) return commit();
    const span = { start: await snapshotId(this.#session.connection), was: schemas.base, is: await schemas.current() };
    for (const { before } of this.#emptyCopies.values()) {
      if (await schemas.hasCommittedRows(before)) throw writtenMeanwhile(before);
    }
    await commit();
    for (const copy of this.#emptyCopies.values()) await rescueLateRows(this.#session, copy, span);
  }
}
