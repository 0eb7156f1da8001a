import type { Relation } from '../schema/model.js';
import type { TransactionHooks } from '../store/transaction.js';
import type { Analyzer } from '../translate/analyzer.js';
import type { Execution } from '../translate/plan.js';
import { Definition } from './definition.js';
import { dropObject } from './dependents.js';
import { settlePartitions } from './partitions/settle.js';

/** The temporary tables that end with their transaction. */
class ShortLived implements TransactionHooks {
  readonly drops: (() => Promise<void>)[] = [];

  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    for (const drop of this.drops) await drop();
    await commit();
  }
}

/** What depends on the table goes with it, without a notice. */
async function drop(execution: Execution, analyzer: Analyzer, oid: number): Promise<void> {
  const { schemas, session } = execution;
  const schema = await schemas.current();
  const table = schema.relationWithOid(oid);
  if (!table) return;
  const { edits, steps } = await analyzer.again(session, (fresh) => {
    fresh.suppose(schema);
    const ddl = new Definition(fresh, (catalog) => schemas.newOid(catalog));
    dropObject(ddl, table, true);
    settlePartitions(ddl, schema, false);
    return ddl;
  });
  await schemas.apply(edits);
  for (const step of steps) await step(execution);
}

/** The schema's tracker sees to ON COMMIT DELETE ROWS, since that outlasts the transaction. */
export function keepCommitAction(ddl: Definition, { oid, onCommit }: Relation): void {
  if (onCommit === 'drop')
    ddl.steps.push(
      async (execution) =>
        void execution.transactionState(ShortLived).drops.push(() => drop(execution, ddl.analyzer, oid)),
    );
}
