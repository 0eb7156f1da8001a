import type { Relation } from '../schema/model.js';
import type { TransactionHooks } from '../store/transaction.js';
import type { Execution } from '../translate/plan.js';
import type { Definition } from './definition.js';

/** The temporary tables that end with their transaction. */
class ShortLived implements TransactionHooks {
  readonly drops: (() => Promise<void>)[] = [];

  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    for (const drop of this.drops) await drop();
    await commit();
  }
}

async function drop({ schemas, session }: Execution, oid: number): Promise<void> {
  const schema = await schemas.current();
  const table = schema.relationWithOid(oid);
  if (!table) return;
  await session.connection.run(`DROP TABLE ${table.sql}`);
  const owned = schema.sequences.filter(({ ownedBy }) => ownedBy?.table === oid);
  await schemas.apply([table, ...owned].map((object) => ({ action: 'remove', object })));
}

/** The schema's tracker sees to ON COMMIT DELETE ROWS, since that outlasts the transaction. */
export function keepCommitAction(ddl: Definition, { oid, onCommit }: Relation): void {
  if (onCommit === 'drop')
    ddl.steps.push(
      async (execution) => void execution.transactionState(ShortLived).drops.push(() => drop(execution, oid)),
    );
}
