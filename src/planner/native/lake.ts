/** What a lake needs done after a statement in DuckDB's dialect. */

import { LakeChanges } from '../../ddl/lake-changes.js';
import { deleteNeedsToken, takeToken } from '../../dml/lake-writes.js';
import type { Relation } from '../../schema/model.js';
import { isInLake } from '../../schema/names.js';
import type { Execution, Outcome, SessionView } from '../../translate/plan.js';

/** The kinds that may delete rows and insert none. */
const DELETES = new Set(['DELETE', 'MERGE_INTO', 'EXECUTE']);

export type FollowUp = (execution: Execution, outcome: Outcome) => Promise<void>;

/** Gives nothing if a statement of this kind, on these tables, leaves nothing to do. */
export function lakeFollowUp(
  kind: string,
  written: readonly Relation[],
  { connection }: SessionView,
): FollowUp | undefined {
  const altered = kind === 'ALTER' ? written.filter(isInLake) : [];
  const deletedFrom = DELETES.has(kind) ? written.filter((table) => deleteNeedsToken(connection, table)) : [];
  if (altered.length + deletedFrom.length === 0) return undefined;
  return async (execution, { rowCount }) => {
    for (const { oid } of altered) LakeChanges.of(execution).altered.add(oid);
    if (rowCount !== 0) for (const table of deletedFrom) await takeToken(execution.session.connection, table);
  };
}
