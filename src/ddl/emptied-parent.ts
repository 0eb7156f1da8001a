/** ON COMMIT DELETE ROWS would leave the rows that refer to its table without their parents. */
import { PgError } from '../pg/error.js';
import type { Relation } from '../schema/model.js';
import type { TransactionHooks } from '../store/transaction.js';
import type { Execution } from '../translate/plan.js';
import type { Definition } from './definition.js';

class EmptiedParents implements TransactionHooks {
  readonly checks: (() => Promise<void>)[] = [];

  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    for (const check of this.checks) await check();
    await commit();
  }
}

/** As in PostgreSQL, such a foreign key may stand until its transaction commits. */
export function refuseAtCommit(ddl: Definition, child: Relation, parent: Relation): void {
  const check = async ({ schemas }: Execution): Promise<void> => {
    if ((await schemas.current()).referencesTo(parent).some(({ table }) => table.oid === child.oid))
      throw new PgError('feature_not_supported', 'unsupported ON COMMIT and foreign key combination', {
        detail: `Table "${child.name}" references "${parent.name}", but they do not have the same ON COMMIT setting.`,
      });
  };
  ddl.perform(async (execution) => execution.transactionState(EmptiedParents).checks.push(() => check(execution)));
}
