import type { ForeignKey } from '../schema/model.js';
import type { TransactionHooks } from '../store/transaction.js';
import type { Execution, SessionView } from '../translate/plan.js';
import { type Link, linksFrom, validate } from './foreign-key.js';
import { commitUnlessRaced, type KeyClaim, type KeyUse, TRACKED_KEYS } from './key-races.js';

/** What a transaction owes its foreign keys before it may commit. */
export class PendingChecks implements TransactionHooks {
  readonly #session: SessionView;
  readonly #claims: KeyClaim[] = [];
  /** Deferred keys that some statement left violated. */
  readonly #violated = new Map<number, Link>();
  /** What SET CONSTRAINTS said, by constraint or for all. */
  readonly #deferred = new Map<number | 'all', boolean>();
  #snapshotTime = 0;

  constructor(session: SessionView) {
    this.#session = session;
  }

  static of(execution: Execution): PendingChecks {
    const pending = execution.transactionState(PendingChecks);
    pending.#snapshotTime = execution.snapshotTime;
    return pending;
  }

  claim({ oid: constraint }: ForeignKey, use: KeyUse, keys: readonly string[] | 'all'): void {
    let claim = this.#claims.find((other) => other.constraint === constraint && other.use === use);
    if (!claim) {
      claim = { constraint, use, keys: new Set() };
      this.#claims.push(claim);
    }
    if (claim.keys === 'all') return;
    if (keys === 'all' || claim.keys.size + keys.length > TRACKED_KEYS) claim.keys = 'all';
    else for (const key of keys) claim.keys.add(key);
  }

  /** Whether a violation of the link can wait. If so, it is checked again later. */
  postpone(link: Link): boolean {
    if (!this.#isDeferred(link.key)) return false;
    this.#violated.set(link.key.oid, link);
    return true;
  }

  async setDeferred(constraints: readonly number[] | 'all', deferred: boolean): Promise<void> {
    if (constraints === 'all') this.#deferred.clear();
    for (const constraint of constraints === 'all' ? [constraints] : constraints)
      this.#deferred.set(constraint, deferred);
    await this.#recheck((key) => !this.#isDeferred(key));
  }

  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    await this.#recheck(() => true);
    await commitUnlessRaced(this.#claims, this.#snapshotTime, commit);
  }

  #isDeferred({ oid, deferrable, initiallyDeferred }: ForeignKey): boolean {
    return deferrable && (this.#deferred.get(oid) ?? this.#deferred.get('all') ?? initiallyDeferred);
  }

  async #recheck(isDue: (key: ForeignKey) => boolean): Promise<void> {
    const { schema, connection } = this.#session;
    for (const { key, child } of [...this.#violated.values()].filter((link) => isDue(link.key))) {
      // The table may have been altered or dropped since.
      const table = schema.relationWithOid(child.oid);
      const link = table && linksFrom(schema, table).find((current) => current.key.oid === key.oid);
      if (link) await validate(connection, link);
      this.#violated.delete(key.oid);
    }
  }
}
