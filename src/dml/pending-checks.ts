import type { Constraint, Index, Relation } from '../schema/model.js';
import { deferrableKeys, duplicateKey } from '../store/keys.js';
import type { TransactionHooks } from '../store/transaction.js';
import type { Execution, SessionView } from '../translate/plan.js';
import { linksFrom, validate } from './foreign-key.js';
import { requireUnique } from './unique-checks.js';

interface Postponed {
  readonly key: Constraint;
  readonly table: Relation;
}

/** What a transaction owes its deferred keys before it may commit. */
export class PendingChecks implements TransactionHooks {
  readonly #session: SessionView;
  /** Deferred keys that some statement left violated. */
  #violated = new Map<number, Postponed>();
  /** What SET CONSTRAINTS said, by constraint or for all. */
  #deferred = new Map<number | 'all', boolean>();

  constructor(session: SessionView) {
    this.#session = session;
  }

  static of(execution: Execution): PendingChecks {
    return execution.transactionState(PendingChecks);
  }

  /** Whether a violation of one of the table's keys can wait. If so, it is checked again later. */
  postpone(key: Constraint, table: Relation): boolean {
    if (!this.#isDeferred(key)) return false;
    this.#violated.set(key.oid, { key, table });
    return true;
  }

  async setDeferred(constraints: readonly number[] | 'all', deferred: boolean): Promise<void> {
    if (constraints === 'all') this.#deferred.clear();
    for (const constraint of constraints === 'all' ? [constraints] : constraints)
      this.#deferred.set(constraint, deferred);
    await this.#recheck((key) => !this.#isDeferred(key));
  }

  savepoint(): () => void {
    const [violated, deferred] = [new Map(this.#violated), new Map(this.#deferred)];
    return () => {
      [this.#violated, this.#deferred] = [new Map(violated), new Map(deferred)];
    };
  }

  tablesToCheck(): number[] {
    return [...this.#violated.values()].flatMap(({ key, table }) => [
      table.oid,
      ...(key.kind === 'foreign' ? [key.referencedTable] : []),
    ]);
  }

  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    await this.#recheck(() => true);
    await commit();
  }

  #isDeferred({ oid, deferrable, initiallyDeferred }: Constraint): boolean {
    return deferrable && (this.#deferred.get(oid) ?? this.#deferred.get('all') ?? initiallyDeferred);
  }

  async #recheck(isDue: (key: Constraint) => boolean): Promise<void> {
    const { schema, connection } = this.#session;
    for (const { key, table: then } of [...this.#violated.values()].filter((postponed) => isDue(postponed.key))) {
      // The table may have been altered or dropped since.
      const table = schema.relationWithOid(then.oid);
      const link = table && linksFrom(schema, table).find((current) => current.key.oid === key.oid);
      if (link) await validate(connection, link);
      const index = table && deferrableKeys(table).find(({ constraint }) => constraint === key.oid);
      if (index) await requireUnique(connection, table, index);
      this.#violated.delete(key.oid);
    }
  }
}

/** After a write to `table`. `repeated` gives the values of a key that several rows have. */
export async function checkDeferrableKeys(
  execution: Execution,
  table: Relation,
  repeated: (index: Index) => Promise<string | undefined>,
): Promise<void> {
  for (const index of deferrableKeys(table)) {
    const values = await repeated(index);
    const key = table.constraints.find(({ oid }) => oid === index.constraint);
    if (values !== undefined && !(key && PendingChecks.of(execution).postpone(key, table)))
      throw duplicateKey(table, index, values);
  }
}
