/** What DuckDB's dialect makes gets an owner, once roles are in use. That costs one more reading of the schema. */

import { withRights } from '../../ddl/access/new-rights.js';
import { Authority } from '../../schema/authority.js';
import type { Edit, Relation } from '../../schema/model.js';
import type { Execution, SessionView } from '../../translate/plan.js';
import { type NativeAnalysis, type TableUse, useOf } from './analysis.js';

/** The table or view that the statement makes, if it is to have an owner. */
export function newlyOwned({ kind, writes, replaces }: NativeAnalysis, session: SessionView): TableUse | undefined {
  const [target] = writes === 'any' ? [] : writes;
  if (kind !== 'CREATE' || !target || (target.relation && !replaces)) return undefined;
  return new Authority(session).rules && target;
}

/** Call it once DuckDB has made `made`. The records of what it has replaced go, and a view keeps only its rights. */
export async function renewRecords(
  execution: Execution,
  replaced: readonly Relation[],
  made: TableUse | undefined,
): Promise<void> {
  const { schemas, session } = execution;
  const apply = (edits: Edit[]): Promise<void> => execution.redefine([], () => schemas.apply(edits));
  if (replaced.length > 0) await apply(replaced.map((object) => ({ action: 'remove', object })));
  if (replaced.length > 0 || made) schemas.invalidate();
  if (!made) return;
  const schema = await schemas.current();
  const { relation } = useOf(schema, made);
  const oldView = replaced.find(({ kind, rights }) => kind === 'view' && rights);
  if (relation) await apply([{ action: 'put', object: withRights(new Authority(session, schema), relation, oldView) }]);
}
