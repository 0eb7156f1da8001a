/** DDL is worked out when it runs, against the schema of that moment, as PostgreSQL does. */

import { withSequencesOf } from '../functions/sequences.js';
import { isTemporary } from '../schema/names.js';
import type { SchemaTracker } from '../schema/tracking.js';
import type { TransactionHooks } from '../store/transaction.js';
import type { Analyzer } from '../translate/analyzer.js';
import type { ProcedurePlan } from '../translate/plan.js';
import { Definition } from './definition.js';
import { locksOf, tablesRedefined } from './locks.js';

class ConflictCheck implements TransactionHooks {
  schemas: SchemaTracker | undefined;

  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    await this.schemas?.checkForConflicts();
    await commit();
  }
}

export function runner(analyzer: Analyzer, define: (ddl: Definition) => void): ProcedurePlan['run'] {
  return async (execution) => {
    const { schemas, session } = execution;
    const schema = await schemas.current();
    const ddl = await analyzer.again(session, (fresh) => {
      fresh.suppose(schema);
      const attempt = new Definition(fresh, (catalog) => schemas.newOid(catalog));
      define(attempt);
      return attempt;
    });
    await execution.lockTables(locksOf(ddl, schema));
    let rowCount: number | undefined;
    await execution.redefine(tablesRedefined(ddl, schema), async () => {
      if (ddl.edits.length > 0) {
        await schemas.apply(ddl.edits);
        // A temporary function has nothing in DuckDB, and a transaction that has logged nothing counts as empty.
        if (ddl.steps.length === 0 && ddl.edits.every(({ object }) => isTemporary(object)))
          await session.connection.run('SELECT 1');
        execution.transactionState(ConflictCheck).schemas = schemas;
      }
      await withSequencesOf(session, ddl.schema, async () => {
        for (const step of ddl.steps) rowCount = (await step(execution)) ?? rowCount;
      });
    });
    await ddl.schema.counters.saved();
    return { rowCount };
  };
}
