/** DDL is worked out when it runs, against the schema of that moment, as PostgreSQL does. */

import { withSequencesOf } from '../functions/sequences.js';
import type { SchemaTracker } from '../schema/model.js';
import type { TransactionHooks } from '../store/transaction.js';
import type { Analyzer } from '../translate/analyzer.js';
import type { Execution, ProcedurePlan } from '../translate/plan.js';
import { Definition } from './definition.js';

class ConflictCheck implements TransactionHooks {
  schemas: SchemaTracker | undefined;

  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    await this.schemas?.checkForConflicts();
    await commit();
  }
}

export function runner(analyzer: Analyzer, define: (ddl: Definition) => void): ProcedurePlan['run'] {
  // ROLLBACK TO may run it again, and later statements hold the OIDs of the first time.
  const oids: number[] = [];

  const workedOut = async (execution: Execution): Promise<Definition> => {
    const { schemas, session } = execution;
    const schema = await schemas.current();
    const ddl = await analyzer.again(session, (fresh) => {
      let taken = 0;
      fresh.suppose(schema);
      const attempt = new Definition(fresh, (catalog) => {
        if (taken === oids.length) oids.push(schemas.newOid(catalog));
        return oids[taken++] ?? 0;
      });
      define(attempt);
      return attempt;
    });
    for (const oid of ddl.locked) await execution.lockTable(oid);
    // Waiting for a lock may have brought a newer snapshot.
    return (await schemas.current()) === schema ? ddl : workedOut(execution);
  };

  return async (execution) => {
    const ddl = await workedOut(execution);
    if (ddl.edits.length > 0) {
      await execution.schemas.apply(ddl.edits);
      execution.transactionState(ConflictCheck).schemas = execution.schemas;
    }
    let rowCount: number | undefined;
    await withSequencesOf(execution.session, ddl.schema, async () => {
      for (const step of ddl.steps) rowCount = (await step(execution)) ?? rowCount;
    });
    await ddl.schema.counters.saved();
    return { rowCount };
  };
}
