import type { Connection } from '../../engine/api.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { type Action, type InsertFrom, type StagedChanges, stagedRows } from '../staged.js';
import type { RowStorage } from '../store.js';

/** An update is a delete and an insert: DuckDB does not see a conflict between an update in place and a delete. */
async function applyChanges(connection: Connection, changes: StagedChanges, insertFrom: InsertFrom): Promise<void> {
  const step = (kind: Action, statement: (rows: Sql) => Sql): Sql[] => {
    const wanted = changes.actions.filter((action) => action === kind || action === 'update');
    return wanted.length > 0 ? [statement(stagedRows(changes, `duckgres_action IN ('${wanted.join("', '")}')`))] : [];
  };
  const onlyId = changes.constants?.get('duckgres_row');
  const deleteFrom = (rows: Sql): Sql =>
    SQL`DELETE FROM ${changes.table.sql} WHERE rowid ${onlyId ? `= ${onlyId}` : SQL`IN (SELECT duckgres_row FROM ${rows})`}`;
  await connection.run(SQL.join([...step('delete', deleteFrom), ...step('insert', insertFrom)], '; '));
}

export const PRIVATE_ROWS: RowStorage = {
  supportsReturning: true,
  seesUpdateConflicts: false,
  // Each batch is a statement, and a much larger one would have left the processor's cache when DuckDB takes it.
  loadBatchBytes: 4 * 1024 * 1024,
  rowIdSql: (_, alias) => SQL`${alias}.rowid`,
  needsStaging: () => false,
  needsVerifying: () => false,
  verifyRows: async () => {},
  applyChanges,
  forcedConflict: () => undefined,
};
